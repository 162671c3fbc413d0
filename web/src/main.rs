//! The `upright` command: the web server, the grading worker and the offline tools.

mod access;
mod accounts;
mod api;
mod app;
mod assignments;
mod audit;
mod authoring;
mod cli;
mod courses;
mod cpu;
mod data;
mod db;
mod demo;
mod gradebook;
mod grading;
mod groups;
mod http;
mod lab;
mod logging;
mod mail;
mod marks;
mod metrics;
mod offline;
mod paging;
mod policy;
mod regrades;
mod reports;
mod review;
mod roster;
mod server;
mod site_admin;
mod submissions;
mod term_copy;
mod viewer;
mod workbench;

use std::process::ExitCode;

fn main() -> ExitCode {
    match cli::run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

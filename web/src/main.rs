//! The `upright` command: the web server, the grading worker and the offline tools.
//!
//! The modules are layers, which `docs/architecture.md` lists in order.

mod accounts;
mod cli;
mod course;
mod lab;
mod platform;
mod server;
mod staff;
mod work;
mod worker;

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

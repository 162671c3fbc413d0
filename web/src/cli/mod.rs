//! The command line, and the runtime that the database commands share.

mod admin;
mod data;
mod demo;
mod doctor;
mod lms;
mod offline;
mod serve;

use clap::{Parser, Subcommand};

use crate::platform::{logging, pdf};

/// Personal firmware, verified logs and marks for the rotary inverted pendulum kit.
#[derive(Parser)]
#[command(name = "upright", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve a sample course on this machine and print its logins
    Demo(demo::Options),
    /// Serve the site and grade submissions
    Serve(serve::ServeOptions),
    /// Grade submissions without serving pages
    Worker(serve::WorkerOptions),
    /// Manage accounts, backups and students' data
    Admin(admin::Options),
    /// Check the settings of `serve`, and the services that they name, without changing anything
    Doctor(doctor::Options),
    /// Draw a page of the PDF on standard input, as the server asks of itself
    #[command(name = pdf::COMMAND, hide = true)]
    DrawPdf { page: Option<usize> },
    #[command(flatten)]
    Offline(offline::Command),
}

pub(crate) fn run() -> anyhow::Result<()> {
    let command = Cli::parse().command;
    match &command {
        Command::Serve(options) => options.grading.logging.start()?,
        Command::Worker(options) => options.logging.start()?,
        _ => logging::Options::quiet().start()?,
    }
    match command {
        Command::Demo(options) => block_on(demo::run(options)),
        Command::Serve(options) => block_on(serve::serve(options)),
        Command::Worker(options) => block_on(serve::work(options)),
        Command::Admin(options) => block_on(admin::run(options)),
        Command::Doctor(options) => block_on(doctor::run(options)),
        Command::DrawPdf { page } => pdf::child::run(page),
        Command::Offline(command) => offline::run(command),
    }
}

fn block_on(command: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    tokio::runtime::Runtime::new()?.block_on(command)
}

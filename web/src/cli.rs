//! The command line, and the runtime that the database commands share.

use std::io::IsTerminal;

use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::{accounts, demo, offline, server};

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
    Serve(server::ServeOptions),
    /// Grade submissions without serving pages
    Worker(server::WorkerOptions),
    /// Manage accounts
    Admin(accounts::admin::Options),
    #[command(flatten)]
    Offline(offline::Command),
}

pub(crate) fn run() -> anyhow::Result<()> {
    match Cli::parse().command {
        Command::Demo(options) => block_on(demo::run(options)),
        Command::Serve(options) => block_on(server::serve(options)),
        Command::Worker(options) => block_on(server::work(options)),
        Command::Admin(options) => block_on(accounts::admin::run(options)),
        Command::Offline(command) => offline::run(command),
    }
}

fn block_on(command: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| "warn,upright=info".into());
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .init();
    tokio::runtime::Runtime::new()?.block_on(command)
}

//! `upright serve` and `upright worker`: their settings, start and stop.

use std::net::{SocketAddr, TcpListener};

use anyhow::Context;
use tokio::sync::Notify;

use crate::platform::db::{Database, Location, Purpose};
use crate::platform::http::Settings;
use crate::platform::stop::Stop;
use crate::platform::{cpu, mailer, oidc};
use crate::server::{self, Setup};
use crate::worker::grading::Workers;
use crate::worker::passback::Sender;

pub(crate) const DEFAULT_ADDRESS: &str = "127.0.0.1:8080";

#[derive(clap::Args)]
pub(crate) struct PublicUrl {
    /// Address that users type, for links; with https, cookies are sent only over HTTPS
    #[arg(long, env = "UPRIGHT_PUBLIC_URL", global = true, value_name = "URL")]
    #[arg(value_parser = parse_public_url)]
    pub public_url: Option<String>,
}

fn parse_public_url(text: &str) -> Result<String, &'static str> {
    let url = text.trim_end_matches('/');
    match url.split_once("://") {
        Some(("http" | "https", host)) if !host.contains('/') => Ok(url.to_owned()),
        _ => Err("give a scheme and a host with no path, such as https://lab.example.edu"),
    }
}

#[derive(clap::Args)]
pub(crate) struct WorkerOptions {
    #[command(flatten)]
    pub location: Location,
    /// Logs to grade at once; by default one a core, up to 8
    #[arg(long, env = "UPRIGHT_WORKERS", value_name = "N")]
    workers: Option<usize>,
    #[command(flatten)]
    pub logging: crate::platform::logging::Options,
}

#[derive(clap::Args)]
pub(crate) struct ServeOptions {
    /// Address and port to listen on
    #[arg(long, env = "UPRIGHT_LISTEN", default_value = DEFAULT_ADDRESS, value_name = "ADDRESS")]
    listen: SocketAddr,
    #[command(flatten)]
    pub url: PublicUrl,
    #[command(flatten)]
    pub mail: mailer::Options,
    #[command(flatten)]
    pub grading: WorkerOptions,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub sign_on: Box<oidc::Options>,
}

pub(crate) fn default_workers() -> usize {
    cpu::cores().min(8)
}

pub(crate) async fn serve(options: ServeOptions) -> anyhow::Result<()> {
    let stop = Stop::on_signal()?;
    options.settings.check()?;
    let mailer = options.mail.mailer(options.url.public_url.is_some())?;
    let sign_on = options.sign_on.provider()?;
    let listener = listen(options.listen, "--listen")?;
    let database = Database::open(options.grading.location, Purpose::Production).await?;
    let workers = options.grading.workers.unwrap_or_else(default_workers);
    println!("Upright is listening on http://{}", listener.local_addr()?);
    let setup = Setup {
        public_url: options.url.public_url,
        mailer,
        sign_on,
        worker_count: workers,
        settings: options.settings,
        demo_accounts: Default::default(),
    };
    server::run(&database, listener, setup, stop).await
}

pub(crate) async fn work(options: WorkerOptions) -> anyhow::Result<()> {
    let stop = Stop::on_signal()?;
    let count = options.workers.unwrap_or_else(default_workers);
    anyhow::ensure!(count > 0, "--workers must be at least 1");
    let database = Database::open(options.location, Purpose::Production).await?;
    println!("Upright is grading, {count} at a time");
    let workers = Workers::new(&database, count)?;
    let (sender, never_woken) = (Sender::new(&database)?, Notify::new());
    tokio::join!(workers.run(&never_woken, &stop), sender.run(&stop));
    Ok(())
}

pub(crate) fn listen(address: SocketAddr, flag: &str) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address)
        .with_context(|| format!("cannot listen on {address}; choose another with {flag}"))
}

//! `upright serve` and `upright worker`: their settings, the routes, start and stop.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use actix_web::HttpServer;
use actix_web::middleware::from_fn;
use actix_web::web::{self, PathConfig, QueryConfig, ServiceConfig};
use anyhow::Context;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Notify, watch};

use crate::app::{App, AppData};
use crate::db::{Database, Location, Purpose};
use crate::grading::Workers;
use crate::http::{self, BodyLimits, Error, Response, Settings};
use crate::mail::{self, Mailer};
use crate::{
    accounts, assignments, authoring, courses, cpu, gradebook, lab, review, roster, submissions,
};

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
    location: Location,
    /// Logs to grade at once; by default one a core, up to 8
    #[arg(long, env = "UPRIGHT_WORKERS", value_name = "N")]
    workers: Option<usize>,
    #[command(flatten)]
    pub logging: crate::logging::Options,
}

#[derive(clap::Args)]
pub(crate) struct ServeOptions {
    /// Address and port to listen on
    #[arg(long, env = "UPRIGHT_LISTEN", default_value = DEFAULT_ADDRESS, value_name = "ADDRESS")]
    listen: SocketAddr,
    #[command(flatten)]
    url: PublicUrl,
    #[command(flatten)]
    mail: mail::Options,
    #[command(flatten)]
    pub grading: WorkerOptions,
    #[command(flatten)]
    settings: Settings,
}

pub(crate) fn default_workers() -> usize {
    cpu::cores().min(8)
}

pub(crate) async fn serve(options: ServeOptions) -> anyhow::Result<()> {
    let stop = Stop::on_signal()?;
    options.settings.check()?;
    let mailer = options.mail.mailer(options.url.public_url.is_some())?;
    let listener = listen(options.listen, "--listen")?;
    let database = Database::open(options.grading.location, Purpose::Production).await?;
    let workers = options.grading.workers.unwrap_or_else(default_workers);
    println!("Upright is listening on http://{}", listener.local_addr()?);
    run(
        &database,
        listener,
        options.url.public_url,
        mailer,
        workers,
        options.settings,
        stop,
    )
    .await
}

pub(crate) async fn work(options: WorkerOptions) -> anyhow::Result<()> {
    let stop = Stop::on_signal()?;
    let count = options.workers.unwrap_or_else(default_workers);
    anyhow::ensure!(count > 0, "--workers must be at least 1");
    let database = Database::open(options.location, Purpose::Production).await?;
    println!("Upright is grading, {count} at a time");
    let workers = Workers::new(&database, count)?;
    workers.run(&Notify::new(), &stop).await;
    Ok(())
}

pub(crate) fn listen(address: SocketAddr, flag: &str) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address)
        .with_context(|| format!("cannot listen on {address}; choose another with {flag}"))
}

/// Serves and grades until `stop`, then lets requests and jobs under way finish.
pub(crate) async fn run(
    database: &Database,
    listener: TcpListener,
    public_url: Option<String>,
    mailer: Option<Mailer>,
    worker_count: usize,
    settings: Settings,
    stop: Stop,
) -> anyhow::Result<()> {
    let job_queued = Arc::new(Notify::new());
    let read_timeout = Duration::from_secs(settings.read_timeout_s.into());
    let upload_bytes = usize::from(settings.upload_memory_mib) << 20;
    let stop_timeout_s = settings.stop_timeout_s.into();
    let app = AppData::new(App {
        pool: database.pool(settings.connections.into())?,
        runtime: tokio::runtime::Handle::current(),
        site: database.site.clone(),
        public_url: public_url.unwrap_or(format!("http://{}", listener.local_addr()?)),
        mailer,
        job_queued: job_queued.clone(),
        body_limits: BodyLimits::new(upload_bytes, read_timeout),
        requests: Default::default(),
        settings,
    });
    let mail_app = app.clone();
    let stop_serving = stop.clone();
    let server = HttpServer::new(move || {
        let site = actix_web::App::new().app_data(app.clone());
        site.wrap(http::headers(&app))
            .wrap(from_fn(http::supervise))
            .configure(routes)
    })
    .client_request_timeout(read_timeout)
    .shutdown_signal(async move { stop_serving.requested().await })
    .shutdown_timeout(stop_timeout_s)
    .listen(listener)?
    .run();
    let workers = Workers::new(database, worker_count)?;
    let reports = authoring::fairness::work(database.pool(2)?, &stop);
    let grading = async {
        tokio::join!(
            workers.run(&job_queued, &stop),
            mail::work(&mail_app, &stop),
            reports
        );
        Ok(())
    };
    tokio::try_join!(server, grading)?;
    Ok(())
}

fn routes(config: &mut ServiceConfig) {
    let bad_query = || Error::Invalid("The address is malformed. Start from the home page.".into());
    config
        .app_data(PathConfig::default().error_handler(|_, _| Error::NotFound.into()))
        .app_data(QueryConfig::default().error_handler(move |_, _| bad_query().into()))
        .configure(crate::metrics::configure)
        .route("/static/{path:.*}", web::get().to(http::static_file))
        .configure(accounts::routes::configure)
        .configure(courses::routes::configure)
        .configure(roster::routes::configure)
        .configure(crate::site_admin::configure)
        .configure(assignments::routes::configure)
        .configure(authoring::configure)
        .configure(lab::routes::configure)
        .configure(crate::viewer::configure)
        .configure(lab::starter::configure)
        .configure(crate::policy::routes::configure)
        .configure(crate::marks::routes::configure)
        .configure(submissions::routes::configure)
        .configure(crate::workbench::configure)
        .configure(review::configure)
        .configure(crate::regrades::configure)
        .configure(crate::reports::configure)
        .configure(crate::audit::routes::configure)
        .configure(crate::term_copy::configure)
        .configure(gradebook::routes::configure)
        .configure(crate::api::configure)
        .default_service(web::to(async || Response::Err(Error::NotFound)));
}

/// Set by SIGINT or SIGTERM. Made before PostgreSQL starts, so that neither can orphan it.
#[derive(Clone)]
pub(crate) struct Stop(watch::Receiver<bool>);

impl Stop {
    pub(crate) fn on_signal() -> std::io::Result<Self> {
        let (sender, receiver) = watch::channel(false);
        let kinds = [SignalKind::interrupt(), SignalKind::terminate()];
        for kind in kinds {
            let (mut signal, sender) = (signal(kind)?, sender.clone());
            tokio::spawn(async move {
                signal.recv().await;
                sender.send_replace(true);
            });
        }
        Ok(Self(receiver))
    }

    pub(crate) fn is_requested(&self) -> bool {
        *self.0.borrow()
    }

    pub(crate) async fn requested(&self) {
        // An error means that the runtime is closing, which is a stop too.
        let _ = self.0.clone().wait_for(|&stop| stop).await;
    }
}

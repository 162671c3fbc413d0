//! The site as a whole: the router, the JSON API, and what an operator watches.

mod api;
mod health;
mod lti;
mod metrics;
mod sign_on;

use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use actix_web::HttpServer;
use actix_web::middleware::from_fn;
use actix_web::web::{self, PathConfig, PayloadConfig, QueryConfig, ServiceConfig};
use tokio::sync::Notify;

use crate::platform::app::{App, AppData, DemoAccounts};
use crate::platform::db::Database;
use crate::platform::error::Error;
use crate::platform::http::{self, Response, Settings, UploadMemory};
use crate::platform::mailer::Mailer;
use crate::platform::oidc::Provider;
use crate::platform::stop::Stop;
use crate::worker::grading::Workers;
use crate::worker::passback::Sender;
use crate::worker::{fairness, mail, notices};
use crate::{accounts, lab, staff};

/// A page of marked answers, each with the longest comment in any script, fits.
const MAX_FORM_BYTES: usize = 1 << 20;

/// What `serve` and `demo` choose differently.
pub(crate) struct Setup {
    pub public_url: Option<String>,
    pub mailer: Option<Mailer>,
    pub sign_on: Option<Provider>,
    pub worker_count: usize,
    pub settings: Settings,
    pub demo_accounts: DemoAccounts,
}

/// Serves and grades until `stop`, then lets requests and jobs under way finish.
pub(crate) async fn run(
    database: &Database,
    listener: TcpListener,
    setup: Setup,
    stop: Stop,
) -> anyhow::Result<()> {
    let Setup {
        public_url,
        mailer,
        sign_on,
        worker_count,
        settings,
        demo_accounts,
    } = setup;
    let job_queued = Arc::new(Notify::new());
    let read_timeout = Duration::from_secs(settings.read_timeout_s.into());

    let stop_timeout_s = settings.stop_timeout_s.into();
    let app = AppData::new(App {
        pool: database.pool(settings.connections.into())?,
        runtime: tokio::runtime::Handle::current(),
        site: database.site.clone(),
        public_url: public_url.unwrap_or(format!("http://{}", listener.local_addr()?)),
        mailer,
        sign_on,
        job_queued: job_queued.clone(),
        upload_memory: UploadMemory::new(settings.upload_memory_mib),
        passes: Default::default(),
        requests: Default::default(),
        demo_accounts,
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
    let reports = fairness::work(database.pool(2)?, &stop);
    let sweeps = notices::work(database.pool(1)?, &stop);
    let sender = Sender::new(database)?;
    let sending = async {
        if worker_count > 0 {
            sender.run(&stop).await;
        }
    };
    let grading = async {
        tokio::join!(
            workers.run(&job_queued, &stop),
            mail::work(&mail_app, &stop),
            reports,
            sweeps,
            sending
        );
        Ok(())
    };
    tokio::try_join!(server, grading)?;
    Ok(())
}

fn routes(config: &mut ServiceConfig) {
    let bad_query = || Error::Invalid("The address is malformed. Start from the home page.".into());
    config
        .app_data(PayloadConfig::new(MAX_FORM_BYTES))
        .app_data(PathConfig::default().error_handler(|_, _| Error::NotFound.into()))
        .app_data(QueryConfig::default().error_handler(move |_, _| bad_query().into()))
        .configure(metrics::configure)
        .route("/static/{path:.*}", web::get().to(http::static_file))
        .configure(accounts::routes::configure)
        .configure(sign_on::configure)
        .configure(lti::configure)
        .configure(lab::configure)
        .configure(staff::configure)
        .configure(api::configure)
        .default_service(web::to(async || Response::Err(Error::NotFound)));
}

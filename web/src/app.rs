//! What every request handler shares.

use std::sync::Arc;

use tokio::sync::Notify;

use crate::db::{Pool, PooledConn, Site};
use crate::http::{BodyLimits, Settings};

pub(crate) type AppData = actix_web::web::Data<App>;

pub(crate) struct App {
    pub pool: Pool,
    pub site: Arc<Site>,
    /// The address that users type, with no trailing slash. Never taken from a request.
    pub public_url: String,
    pub mailer: Option<crate::mail::Mailer>,
    /// Wakes this process's workers at once. Other processes find the job by polling.
    pub job_queued: Arc<Notify>,
    pub settings: Settings,
    pub body_limits: BodyLimits,
    pub requests: crate::metrics::Requests,
}

impl App {
    /// Hold one connection at a time: requests that each wait for a second can drain the pool.
    pub(crate) async fn conn(&self) -> anyhow::Result<PooledConn> {
        Ok(self.pool.get().await?)
    }

    pub(crate) fn is_https(&self) -> bool {
        self.public_url.starts_with("https://")
    }
}

//! What every request handler shares.

use std::sync::Arc;

use tokio::sync::Notify;

use super::db::{Pool, PooledConn, Site};
use super::http::{Passes, Settings, UploadMemory};

pub(crate) type AppData = actix_web::web::Data<App>;

pub(crate) struct App {
    pub pool: Pool,
    /// The main runtime, which outlives every request thread.
    pub runtime: tokio::runtime::Handle,
    pub site: Arc<Site>,
    /// The address that users type, with no trailing slash. Never taken from a request.
    pub public_url: String,
    pub mailer: Option<super::mailer::Mailer>,
    /// The identity provider, if single sign-on is set up.
    pub sign_on: Option<super::oidc::Provider>,
    /// Wakes this process's workers at once. Other processes find the job by polling.
    pub job_queued: Arc<Notify>,
    pub demo_accounts: DemoAccounts,
    pub settings: Settings,
    pub upload_memory: UploadMemory,
    pub passes: Passes,
    pub requests: super::http::tally::Requests,
}

/// What the sign-in page offers. Outside the demo there are no logins.
#[derive(Default)]
pub(crate) struct DemoAccounts {
    /// Each with a description.
    pub logins: Vec<(&'static str, &'static str)>,
    pub password: &'static str,
}

impl App {
    /// Hold one connection at a time: requests that each wait for a second can drain the pool.
    pub(crate) async fn conn(&self) -> anyhow::Result<PooledConn> {
        // A connection dies with the runtime that opened it. At a stop, idle request threads end
        // first, and would take with them connections that an upload on another is using.
        let pool = self.pool.clone();
        Ok(self
            .runtime
            .spawn(async move { pool.get().await })
            .await??)
    }

    /// Whether passwords sign people in. If not, no page may offer one.
    pub(crate) fn has_passwords(&self) -> bool {
        let provider = self.sign_on.as_ref();
        provider.is_none_or(|provider| !provider.replaces_passwords)
    }

    pub(crate) fn is_https(&self) -> bool {
        self.public_url.starts_with("https://")
    }
}

//! Where PostgreSQL is, and how each connection to it is made.

use std::sync::Weak;
use std::time::Duration;

use anyhow::Context;
use diesel_async::{AsyncConnection, SimpleAsyncConnection};

use super::Conn;
use super::cluster::Cluster;

/// A machine that is down never answers, and each try takes up a place in the pool.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Compiling a query takes longer than any of ours runs. The keepalives free a job's lock
/// within a minute of its worker's machine vanishing, where the system would wait two hours.
const SETTINGS: &str = "SET jit = off; SET tcp_keepalives_idle = 30; \
    SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3";

#[derive(Clone)]
pub(super) enum Endpoint {
    Url(String),
    /// Weak, so that a pool which outlives the database cannot keep the server from stopping.
    Private(Weak<Cluster>),
}

impl Endpoint {
    /// Nobody else watches over a private PostgreSQL, so this starts it again if it has died.
    pub(super) async fn connect(&self) -> anyhow::Result<Conn> {
        let cluster = match self {
            Self::Url(url) => return establish(url).await,
            Self::Private(cluster) => cluster.upgrade().context("the database is closed")?,
        };
        if let Ok(conn) = establish(&cluster.url()).await {
            return Ok(conn);
        }
        let revived = tokio::task::spawn_blocking(move || cluster.revive().map(|()| cluster.url()));
        establish(&revived.await??).await
    }
}

async fn establish(url: &str) -> anyhow::Result<Conn> {
    let connecting = async {
        let mut conn = tokio::time::timeout(CONNECT_TIMEOUT, Conn::establish(url)).await??;
        conn.batch_execute(SETTINGS).await?;
        anyhow::Ok(conn)
    };
    connecting
        .await
        .context("cannot connect to PostgreSQL; check that it is running, and check DATABASE_URL")
}

//! Where PostgreSQL is, and how each connection to it is made.

use std::sync::{Arc, Weak};
use std::time::Duration;

use anyhow::Context;
use diesel_async::{AsyncConnection, SimpleAsyncConnection};

use super::Conn;
use super::cluster::Cluster;
use super::remote::Remote;

/// A machine that is down never answers, and each try takes up a place in the pool.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Compiling a query takes longer than any of ours runs. The keepalives free a job's lock
/// within a minute of its worker's machine vanishing, where the system would wait two hours.
const SETTINGS: &str = "SET jit = off; SET tcp_keepalives_idle = 30; \
    SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3";

#[derive(Clone)]
pub(super) enum Endpoint {
    Url(Arc<Remote>),
    /// Weak, so that a pool which outlives the database cannot keep the server from stopping.
    Private(Weak<Cluster>),
}

impl Endpoint {
    /// Nobody else watches over a private PostgreSQL, so this starts it again if it has died.
    pub(super) async fn connect(&self) -> anyhow::Result<Conn> {
        let cluster = match self {
            Self::Url(remote) => return by_url(remote).await,
            Self::Private(cluster) => cluster.upgrade().context("the database is closed")?,
        };
        if let Ok(conn) = by_socket(&cluster.url()).await {
            return Ok(conn);
        }
        let revived = tokio::task::spawn_blocking(move || cluster.revive().map(|()| cluster.url()));
        by_socket(&revived.await??).await
    }
}

async fn by_url(remote: &Remote) -> anyhow::Result<Conn> {
    establish(async {
        let (client, connection) = remote.connect().await?;
        Ok(Conn::try_from_client_and_connection(client, connection).await?)
    })
    .await
}

async fn by_socket(url: &str) -> anyhow::Result<Conn> {
    let conn = establish(async { Ok(Conn::establish(url).await?) }).await;
    conn.context("cannot connect to the private PostgreSQL; see postgres.log in the data folder")
}

async fn establish(connect: impl Future<Output = anyhow::Result<Conn>>) -> anyhow::Result<Conn> {
    let conn = tokio::time::timeout(CONNECT_TIMEOUT, connect).await;
    let mut conn = conn.ok().context("PostgreSQL did not answer in time")??;
    conn.batch_execute(SETTINGS).await?;
    Ok(conn)
}

//! Notices a pooler that lends one server connection to several clients.
//!
//! Prepared statements, settings and the migration lock all belong to a server connection, so
//! Upright needs each to itself.

use std::time::Duration;

use anyhow::{Context, ensure};
use tokio_postgres::{Client, SimpleQueryMessage};

use super::Remote;

/// A pool that hands out its newest connection gives both clients the same one. A pool that takes
/// them in turn gives one client two.
const TURNS: [usize; 6] = [0, 0, 1, 1, 0, 1];
const PATIENCE: Duration = Duration::from_secs(20);

impl Remote {
    /// It leaves nothing behind on the server, whatever is in between.
    pub(in super::super) async fn refuse_shared_sessions(&self) -> anyhow::Result<()> {
        let is_shared = tokio::time::timeout(PATIENCE, self.shares_sessions()).await;
        let is_shared = is_shared.ok().context(
            "PostgreSQL did not answer on two connections at once; check its host and port, \
             and the size of any pool in between",
        )??;
        ensure!(
            !is_shared,
            "DATABASE_URL leads to a pooler, such as PgBouncer, in transaction or statement mode, \
             and Upright needs each connection to itself; set pool_mode = session for this \
             database, or connect to PostgreSQL directly"
        );
        Ok(())
    }

    async fn shares_sessions(&self) -> anyhow::Result<bool> {
        let clients = match (self.client().await?, self.client().await) {
            (_, Err(_)) if self.is_for_backup => return Ok(false),
            (first, second) => [first, second?],
        };
        let mut backends = [None, None];
        for turn in TURNS {
            let backend = backend(&clients[turn]).await?;
            let before = backends[turn].replace(backend.clone());
            if before.is_some_and(|before| before != backend) || backends[0] == backends[1] {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn client(&self) -> anyhow::Result<Client> {
        let (client, connection) = self.connect().await?;
        tokio::spawn(connection);
        Ok(client)
    }
}

async fn backend(client: &Client) -> anyhow::Result<String> {
    let answer = client.simple_query("SELECT pg_backend_pid()").await?;
    let pid = answer.iter().find_map(|message| match message {
        SimpleQueryMessage::Row(row) => row.try_get(0).ok()?,
        _ => None,
    });
    Ok(pid.context("the server is not PostgreSQL")?.to_owned())
}

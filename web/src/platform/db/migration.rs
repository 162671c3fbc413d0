//! Updates the tables. Processes that start together take turns, under one lock.

use std::time::Duration;

use anyhow::anyhow;
use diesel_async::{AsyncMigrationHarness, SimpleAsyncConnection};
use diesel_migrations::MigrationHarness;

use super::{Conn, MIGRATIONS, catalog};

/// "upright" in ASCII.
const KEY: &str = "x'75707269676874'::bigint";
const POLL: Duration = Duration::from_millis(50);
const POLLS_BEFORE_WARNING: u32 = 100;

pub(super) async fn run(mut conn: Conn) -> anyhow::Result<Conn> {
    let lock = format!("SELECT pg_try_advisory_lock({KEY})");
    let mut polls = 0;
    while catalog::select::<bool>(&mut conn, &lock).await? != [true] {
        polls += 1;
        if polls == POLLS_BEFORE_WARNING
            && let Some(holder) = lock_holder(&mut conn).await?
        {
            tracing::warn!("waiting to update the tables: {holder}");
        }
        tokio::time::sleep(POLL).await;
    }
    let mut harness = AsyncMigrationHarness::new(conn);
    let outcome = harness.run_pending_migrations(MIGRATIONS).map(drop);
    let mut conn = harness.into_inner();
    // Behind a pooler, the server's connection outlives ours.
    let unlock = format!("SELECT pg_advisory_unlock({KEY})");
    let unlocked = conn.batch_execute(&unlock).await;
    outcome.map_err(|error| anyhow!("cannot update the database's tables: {error}"))?;
    unlocked?;
    Ok(conn)
}

/// Who holds the lock, and what to do if they never let go.
pub(crate) async fn lock_holder(conn: &mut Conn) -> anyhow::Result<Option<String>> {
    let holders = format!(
        "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 1
            AND (classid::bigint << 32 | objid::bigint) = {KEY}
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
    );
    let holder = catalog::select::<i32>(conn, &holders).await?.pop();
    Ok(holder.map(|pid| {
        format!(
            "PostgreSQL's process {pid} holds the migration lock; if no Upright is starting, \
             a pooler has kept it, so run `SELECT pg_terminate_backend({pid})`"
        )
    }))
}

//! A bulk regrade's jobs. They are claimed and retried like uploads, but each result is kept in
//! its own row, so the submission's stays in force.

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::Workers;
use super::grade::{self, Occasion};
use super::queue::{self, Ending, Job};
use crate::platform::db::Conn;
use crate::platform::db::schema::regrade_results as results;
use crate::work::submissions::State;

const CLAIM: &str = "\
    UPDATE regrade_results
    SET tries = tries + 1, run_after = now() + interval '1 second' * 2 ^ least(tries, 6)
    WHERE submission_id = (
        SELECT submission_id FROM regrade_results WHERE state = 'queued' AND run_after <= now()
        ORDER BY run_after LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING submission_id, tries";

/// False if no job was due.
pub(super) async fn run_next(conn: &mut Conn, workers: &Workers) -> anyhow::Result<bool> {
    let claimed = diesel::sql_query(CLAIM).get_result::<Job>(conn).await;
    let Some(job) = claimed.optional()? else {
        return Ok(false);
    };
    let tried = conn.transaction(async |conn| try_job(conn, workers, job).await);
    if let Err(error) = tried.await {
        let error = format!("{error:#}");
        tracing::error!(job.submission_id, job.tries, "regrading failed: {error}");
        diesel::update(results::table.find(job.submission_id))
            .set(results::message.eq(queue::storable(&error)))
            .execute(conn)
            .await?;
    }
    Ok(true)
}

async fn try_job(conn: &mut Conn, workers: &Workers, job: Job) -> anyhow::Result<()> {
    let row = results::table.find(job.submission_id);
    let locked = row
        .filter(results::tries.eq(job.tries))
        .filter(results::state.eq(State::Queued))
        .select(results::message)
        .for_update();
    let Some(last_error) = locked.get_result::<Option<String>>(conn).await.optional()? else {
        return Ok(());
    };
    let (ending, fingerprint, source_variant_id) = if job.is_out_of_tries(last_error.as_deref()) {
        (Ending::out_of_tries(last_error.as_deref()), None, None)
    } else {
        let graded = grade::submission(conn, workers, job.submission_id, Occasion::Regrade).await?;
        (graded.ending, graded.fingerprint, graded.source_variant_id)
    };
    let fingerprint = fingerprint.unwrap_or_default();
    diesel::update(row)
        .set((
            results::state.eq(ending.state),
            results::message.eq(ending.message),
            results::score.eq(ending.score),
            results::report_json.eq(ending.report_json),
            results::verdict.eq(ending.verdict),
            results::board.eq(fingerprint.board),
            results::samples.eq(fingerprint.samples),
            results::source_variant_id.eq(source_variant_id),
        ))
        .execute(conn)
        .await?;
    Ok(())
}

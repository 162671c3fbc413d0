//! Putting a submission in the queue to be graded.

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::State;
use crate::platform::db::Conn;
use crate::platform::db::schema::{jobs, submissions};

/// Call it inside the transaction that stores the submission.
pub(crate) async fn push(conn: &mut Conn, submission_id: i64) -> QueryResult<()> {
    diesel::insert_into(jobs::table)
        .values(jobs::submission_id.eq(submission_id))
        .execute(conn)
        .await
        .map(drop)
}

/// Queues a failed submission afresh. Does nothing to any other.
pub(crate) async fn retry_failed(conn: &mut Conn, submission_id: i64) -> QueryResult<()> {
    conn.transaction(async |conn| {
        let changed = diesel::update(submissions::table.find(submission_id))
            .filter(submissions::state.eq(State::Failed))
            .set(submissions::state.eq(State::Queued))
            .execute(conn)
            .await?;
        if changed > 0 {
            push(conn, submission_id).await?;
        }
        Ok(())
    })
    .await
}

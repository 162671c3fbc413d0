//! Putting a submission in the queue to be graded.

use chrono::TimeDelta;
use diesel::dsl::now;
use diesel::prelude::*;
use diesel::sql_types::{Interval, Timestamptz};
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::State;
use super::intake::lock_attempts;
use crate::course::assignments::StoredAssignment;
use crate::platform::db::Conn;
use crate::platform::db::schema::{credits, jobs, submissions};
use crate::work::standing;

/// Call it inside the transaction that stores the submission.
pub(super) async fn push(conn: &mut Conn, submission_id: i64, delay: TimeDelta) -> QueryResult<()> {
    let due = now.into_sql::<Timestamptz>() + delay.into_sql::<Interval>();
    diesel::insert_into(jobs::table)
        .values((
            jobs::submission_id.eq(submission_id),
            jobs::run_after.eq(due),
        ))
        .execute(conn)
        .await
        .map(drop)
}

/// Queues a failed submission afresh, and does nothing to any other.
///
/// The failure gave its attempt back. It takes that attempt again only from those who still have
/// one, since the fault was ours.
pub(crate) async fn retry_failed(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    submission_id: i64,
) -> QueryResult<()> {
    conn.transaction(async |conn| {
        let failed = submissions::table
            .find(submission_id)
            .filter(submissions::state.eq(State::Failed));
        if failed.count().get_result::<i64>(conn).await? == 0 {
            return Ok(());
        }
        let credited = credits::table.filter(credits::submission_id.eq(submission_id));
        let user_ids: Vec<i64> = credited.select(credits::user_id).load(conn).await?;
        lock_attempts(conn, assignment.course_id, &user_ids).await?;
        let standings = standing::of_each(conn, assignment, &user_ids).await?;
        let requeue = diesel::update(failed).set(submissions::state.eq(State::Queued));
        if requeue.execute(conn).await? == 0 {
            return Ok(());
        }
        for (user_id, standing) in user_ids.into_iter().zip(standings) {
            let has_one_left = standing
                .terms
                .attempt_limit
                .is_none_or(|limit| standing.attempts < limit);
            diesel::update(credits::table.find((submission_id, user_id)))
                .set(credits::uses_attempt.eq(has_one_left))
                .execute(conn)
                .await?;
        }
        push(conn, submission_id, TimeDelta::zero()).await
    })
    .await
}

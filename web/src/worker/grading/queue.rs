//! The job queue. A job is graded exactly once because its result is stored, and its row
//! deleted, in one transaction that holds the row's lock.
//!
//! Each try is counted in a transaction of its own beforehand. So a log that kills its worker
//! still runs out of tries, and cannot take down every worker in turn.

use diesel::dsl::now;
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Integer};
use diesel_async::RunQueryDsl;

use crate::platform::db::Conn;
use crate::platform::db::schema::{gradings, jobs};
use crate::work::submissions::State;

const MAX_TRIES: i32 = 4;
/// For a job that has been cut short each time, with no error of its own. A worker or a
/// database that keeps restarting is seldom the log's fault.
const MAX_INTERRUPTED_TRIES: i32 = 10;

/// Putting `run_after` off by 1, 2, 4… seconds is the back-off after a failure, and also gives
/// the claimer time to lock the row again. From then on the lock keeps others away.
const CLAIM: &str = "\
    UPDATE jobs SET tries = tries + 1, run_after = now() + interval '1 second' * 2 ^ least(tries, 6)
    WHERE submission_id = (
        SELECT submission_id FROM jobs WHERE run_after <= now()
        ORDER BY run_after LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING submission_id, tries";

#[derive(QueryableByName, Clone, Copy)]
pub(super) struct Job {
    #[diesel(sql_type = BigInt)]
    pub submission_id: i64,
    /// Counting this one.
    #[diesel(sql_type = Integer)]
    pub tries: i32,
}

/// How a job ended.
#[derive(AsChangeset)]
#[diesel(table_name = gradings, treat_none_as_null = true)]
pub(super) struct Ending {
    pub state: State,
    pub message: Option<String>,
    pub score: Option<f64>,
    pub out_of: Option<f64>,
    pub report_json: Option<String>,
    pub verdict: Option<String>,
    pub graded_revision: Option<i32>,
}

impl Ending {
    pub(super) fn without_mark(state: State, message: &str) -> Self {
        Self {
            state,
            message: Some(storable(message)),
            score: None,
            out_of: None,
            report_json: None,
            verdict: None,
            graded_revision: None,
        }
    }

    pub(super) fn out_of_tries(last_error: Option<&str>) -> Self {
        let cause = last_error.unwrap_or("the worker stopped each time it tried");
        Self::without_mark(State::Failed, cause)
    }
}

/// A message may quote a file, and PostgreSQL cannot store a NUL in text.
pub(super) fn storable(message: &str) -> String {
    message.replace('\0', "\u{fffd}")
}

pub(super) async fn claim(conn: &mut Conn) -> QueryResult<Option<Job>> {
    diesel::sql_query(CLAIM).get_result(conn).await.optional()
}

impl Job {
    pub(super) fn is_out_of_tries(self, last_error: Option<&str>) -> bool {
        self.tries > last_error.map_or(MAX_INTERRUPTED_TRIES, |_| MAX_TRIES)
    }

    /// Locks the job until the transaction ends, and returns the last try's error.
    /// The outer `None` means that another worker has claimed it since.
    pub(super) async fn lock(self, conn: &mut Conn) -> QueryResult<Option<Option<String>>> {
        jobs::table
            .find(self.submission_id)
            .filter(jobs::tries.eq(self.tries))
            .select(jobs::last_error)
            .for_update()
            .get_result(conn)
            .await
            .optional()
    }

    /// Call it in the transaction that locked the job.
    pub(super) async fn finish(self, conn: &mut Conn, ending: Ending) -> QueryResult<()> {
        diesel::update(gradings::table.find(self.submission_id))
            .set((ending, gradings::finished_at.eq(now)))
            .execute(conn)
            .await?;
        let job = jobs::table.find(self.submission_id);
        diesel::delete(job).execute(conn).await.map(drop)
    }

    pub(super) async fn note_error(self, conn: &mut Conn, error: &str) -> QueryResult<()> {
        diesel::update(jobs::table.find(self.submission_id))
            .set(jobs::last_error.eq(storable(error)))
            .execute(conn)
            .await
            .map(drop)
    }
}

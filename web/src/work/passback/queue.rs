//! Hands out the marks to send, and notes how each try ended.
//!
//! A try holds a lease, not a lock, so that nothing waits for a slow LMS. Its timestamp is stored
//! before it is sent, and the next is at least a second later. So even a request that a killed worker
//! left on its way is known to the LMS as the older one.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool, Double, Integer, Nullable, Text, Timestamptz};
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::{AFRESH, Delivery, wanted};
use crate::course::lms::columns::Column;
use crate::course::lms::services::{Failure, Score};
use crate::platform::db::Conn;
use crate::platform::db::schema::lms::lms_marks;
use crate::platform::outbound::{self, Fault};

/// Sent at once. Canvas slows down a tool that has many more requests under way.
const BATCH: i64 = 8;
/// Long enough to fetch a token and send a score, even if both run out of time.
const LEASE_S: u64 = 2 * outbound::TIMEOUT.as_secs() + 5;
/// A mark is shown as failed once the LMS has refused it this often.
const REFUSALS_TO_FAIL: i32 = 3;
/// It is still tried, ever more rarely, for about two days: the LMS may only be waiting to be published.
const REFUSALS_TO_STOP: i32 = 20;
const LONGEST_WAIT_S: i32 = 5 * 60;
const LONGEST_WAIT_AFTER_REFUSAL_S: i32 = 6 * 60 * 60;

const IS_DUE: &str = "m.run_after <= now() AND m.busy_until <= now()";

/// One try at one cell.
#[derive(QueryableByName)]
#[diesel(table_name = lms_marks)]
pub(crate) struct Job {
    pub subject: String,
    score: Option<f64>,
    out_of: Option<f64>,
    submitted_at: Option<DateTime<Utc>>,
    sent_for: Option<DateTime<Utc>>,
    version: i32,
    tries: i32,
    refusals: i32,
    #[diesel(sql_type = Timestamptz)]
    pub stamp: DateTime<Utc>,
}

#[derive(QueryableByName)]
#[diesel(table_name = lms_marks)]
struct Due {
    subject: String,
}

/// Some marks of the column that has waited longest. Each is decided again first, so that one which
/// has been withheld since it was queued does not leave.
pub(crate) async fn claim(conn: &mut Conn) -> anyhow::Result<Option<(Column, Vec<Job>)>> {
    conn.transaction(async |conn| {
        let next = diesel::sql_query(format!(
            "SELECT c.id, c.course_id, c.assignment_id, c.url, c.label FROM lms_columns c
             JOIN lms_courses l USING (course_id) JOIN lms_platforms p ON p.id = l.platform_id
             JOIN live_lms_marks m ON m.column_id = c.id
             WHERE {IS_DUE} AND c.paused_until <= now() AND l.is_sending AND p.is_on
             ORDER BY m.run_after LIMIT 1 FOR NO KEY UPDATE OF c SKIP LOCKED"
        ));
        let Some(column) = next.get_result::<Column>(conn).await.optional()? else {
            return Ok(None);
        };
        let due = diesel::sql_query(format!(
            "SELECT subject FROM live_lms_marks m WHERE column_id = $1 AND {IS_DUE} ORDER BY run_after LIMIT {BATCH}"
        ));
        let due: Vec<Due> = due.bind::<BigInt, _>(column.id).load(conn).await?;
        let subjects: Vec<String> = due.into_iter().map(|due| due.subject).collect();
        let compared = conn.transaction(async |conn| wanted::compare(conn, &column, Some(&subjects)).await);
        if let Err(error) = compared.await {
            tracing::error!("cannot decide the marks of assignment {}: {error:#}", column.assignment_id);
            pause(conn, column.id, Some(0)).await?;
            return Ok(None);
        }
        let lease = diesel::sql_query(format!(
            "UPDATE lms_marks m SET tries = tries + 1, busy_until = now() + interval '{LEASE_S} s',
                 stamp = date_trunc('milliseconds', greatest(clock_timestamp(), stamp + interval '1 s'))
             WHERE column_id = $1 AND subject = ANY($2) AND {IS_DUE} RETURNING m.*"
        ));
        let lease = lease.bind::<BigInt, _>(column.id).bind::<Array<Text>, _>(subjects);
        Ok(Some((column, lease.load(conn).await?)))
    })
    .await
}

/// Whether the LMS turned down this one mark, as opposed to being unable to take any.
fn is_refusal(failure: &Failure) -> bool {
    matches!(
        failure,
        Failure::Call(Fault::Refused {
            status: 300..500,
            ..
        })
    ) && wait_asked(failure).is_none()
}

/// For a fault that passes, the seconds for which the LMS asked to be left alone.
fn wait_asked(failure: &Failure) -> Option<u32> {
    match failure {
        Failure::Call(Fault::Refused {
            status,
            words,
            retry_after_s,
            ..
        }) => {
            let is_throttled = *status == 403 && words.to_lowercase().contains("rate limit");
            (is_throttled || matches!(status, 401 | 408 | 429 | 500..))
                .then(|| retry_after_s.unwrap_or(0))
        }
        _ => Some(0),
    }
}

/// Where a job stands after a failed try, and the seconds until the next.
fn after(failure: &Failure, tries: i32, refusals: i32) -> (Delivery, i32, Option<i32>) {
    let doubled = |times: i32| 1_i32 << times.clamp(0, 20);
    let (refusals, wait_s) = match is_refusal(failure) {
        true => (
            refusals + 1,
            doubled(refusals + 1).min(LONGEST_WAIT_AFTER_REFUSAL_S),
        ),
        false => (refusals, doubled(tries).min(LONGEST_WAIT_S)),
    };
    let delivery = if refusals < REFUSALS_TO_FAIL {
        Delivery::Queued
    } else {
        Delivery::Failed
    };
    (
        delivery,
        refusals,
        (refusals < REFUSALS_TO_STOP).then_some(wait_s),
    )
}

impl Job {
    /// `None` empties the cell.
    pub(crate) fn score(&self) -> Option<Score> {
        Some(Score {
            points: self.score?,
            out_of: self.out_of?,
            submitted_at: self.submitted_at?,
        })
    }

    /// The mark rests on other work than the last one that the LMS took.
    pub(crate) fn is_new_work(&self) -> bool {
        self.submitted_at.is_some() && self.submitted_at != self.sent_for
    }

    async fn finish(
        &self,
        conn: &mut Conn,
        column_id: i64,
        failure: Option<&Failure>,
    ) -> QueryResult<()> {
        let (delivery, refusals, wait_s) = match failure {
            Some(failure) => after(failure, self.tries, self.refusals),
            None => (Delivery::Sent, 0, None),
        };
        // Without an answer the request may still be on its way, so the lease runs its course.
        let is_over = !matches!(
            failure,
            Some(Failure::Call(Fault::Unreachable {
                is_timeout: true,
                ..
            }))
        );
        diesel::sql_query(
            "UPDATE lms_marks SET
                 state = CASE WHEN version = $4 THEN $5 ELSE state END,
                 refusals = CASE WHEN version = $4 THEN $6 ELSE refusals END,
                 run_after = CASE WHEN version = $4 THEN now() + $7 * interval '1 s' ELSE run_after END,
                 error = $8,
                 sent_score = CASE WHEN $8 IS NULL THEN $9 ELSE sent_score END,
                 sent_at = CASE WHEN $8 IS NULL THEN now() ELSE sent_at END,
                 sent_for = CASE WHEN $8 IS NULL THEN coalesce($11, sent_for) ELSE sent_for END,
                 busy_until = CASE WHEN $10 THEN greatest(now(), stamp) + interval '1 s' ELSE busy_until END
             WHERE column_id = $1 AND subject = $2 AND stamp = $3",
        )
        .bind::<BigInt, _>(column_id)
        .bind::<Text, _>(&self.subject)
        .bind::<Timestamptz, _>(self.stamp)
        .bind::<Integer, _>(self.version)
        .bind::<Text, _>(delivery)
        .bind::<Integer, _>(refusals)
        .bind::<Nullable<Integer>, _>(wait_s)
        .bind::<Nullable<Text>, _>(failure.map(Failure::to_string))
        .bind::<Nullable<Double>, _>(self.score)
        .bind::<Bool, _>(is_over)
        .bind::<Nullable<Timestamptz>, _>(self.submitted_at)
        .execute(conn)
        .await
        .map(drop)
    }
}

/// Notes how each job ended. While the LMS takes nothing, the column pauses, so that a class's
/// worth of marks is not thrown at it.
pub(crate) async fn finish(
    conn: &mut Conn,
    column_id: i64,
    ended: &[(Job, Option<Failure>)],
) -> QueryResult<()> {
    let waits = ended
        .iter()
        .map(|(_, failure)| wait_asked(failure.as_ref()?));
    let waits: Vec<Option<u32>> = waits.collect();
    let asked_s = waits.iter().flatten().max().copied();
    let asked_s = asked_s.filter(|&seconds| seconds > 0 || waits.iter().all(Option::is_some));
    conn.transaction(async |conn| {
        // First, because every writer of a column's rows holds its lock.
        pause(conn, column_id, asked_s).await?;
        for (job, failure) in ended {
            job.finish(conn, column_id, failure.as_ref()).await?;
        }
        Ok(())
    })
    .await
}

/// Pauses for an eighth of the time that the column has been failing, or as asked. `None` ends that.
async fn pause(conn: &mut Conn, column_id: i64, asked_s: Option<u32>) -> QueryResult<()> {
    diesel::sql_query(format!(
        "UPDATE lms_columns SET failing_since = CASE WHEN $2 IS NOT NULL THEN coalesce(failing_since, now()) END,
             paused_until = CASE WHEN $2 IS NULL THEN now() ELSE now() + least(interval '{LONGEST_WAIT_S} s',
                 greatest(interval '1 s', $2 * interval '1 s', (now() - failing_since) / 8)) END
         WHERE id = $1"
    ))
    .bind::<BigInt, _>(column_id)
    .bind::<Nullable<BigInt>, _>(asked_s.map(i64::from))
    .execute(conn)
    .await
    .map(drop)
}

/// Which of a course's marks staff want sent again.
#[derive(Clone, Copy, Default, serde::Deserialize)]
#[serde(default)]
pub(crate) struct Choice {
    pub assignment: Option<i64>,
    pub user: Option<i64>,
    /// Leaves out those that have been sent.
    pub unsent: bool,
}

/// Says how many were queued.
pub(crate) async fn send_again(
    conn: &mut Conn,
    course_id: i64,
    choice: Choice,
) -> QueryResult<usize> {
    diesel::sql_query(format!(
        "WITH woken AS (
             UPDATE lms_columns SET paused_until = now(), failing_since = NULL, look_at = now()
             WHERE course_id = $1 AND ($2 IS NULL OR assignment_id = $2) AND NOT is_forgotten RETURNING id)
         UPDATE lms_marks SET {AFRESH}
         WHERE column_id IN (SELECT id FROM woken) AND ($3 IS NULL OR user_id = $3)
             -- A cell that has been emptied may since have been filled in by hand.
             AND (state <> 'sent' OR (NOT $4 AND (score IS NOT NULL OR $3 IS NOT NULL)))"
    ))
    .bind::<BigInt, _>(course_id)
    .bind::<Nullable<BigInt>, _>(choice.assignment)
    .bind::<Nullable<BigInt>, _>(choice.user)
    .bind::<Bool, _>(choice.unsent)
    .execute(conn)
    .await
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answered(status: u16, words: &str) -> Failure {
        Failure::Call(Fault::Refused {
            host: "https://lms.example.edu".into(),
            status,
            words: words.into(),
            retry_after_s: None,
        })
    }

    #[test]
    fn a_fault_that_passes_is_tried_for_ever_and_a_refusal_for_about_two_days() {
        let passing = [
            (401, ""),
            (403, ": 403 Forbidden (Rate Limit Exceeded)"),
            (429, ""),
            (503, ""),
        ];
        let passing = passing.map(|(status, words)| answered(status, words));
        for failure in passing.iter().chain([&Failure::NoToken(String::new())]) {
            assert_eq!(after(failure, 1, 0), (Delivery::Queued, 0, Some(2)));
            assert_eq!(
                after(failure, i32::MAX, 0),
                (Delivery::Queued, 0, Some(300))
            );
        }
        for status in [302, 400, 403, 404, 409, 422] {
            let tries: Vec<_> = (0..REFUSALS_TO_STOP)
                .map(|n| after(&answered(status, ""), n + 1, n))
                .collect();
            assert_eq!(
                [tries[1].0, tries[2].0],
                [Delivery::Queued, Delivery::Failed]
            );
            assert_eq!(tries.last().unwrap().2, None);
            let hours = tries.iter().filter_map(|one| one.2).sum::<i32>() / 3600;
            assert!((36..=48).contains(&hours), "{hours}");
        }
    }
}

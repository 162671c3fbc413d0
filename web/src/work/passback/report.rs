//! What has been sent to the LMS and what has not, for staff and operators.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bool, Nullable, Text};
use diesel_async::RunQueryDsl;

use super::Delivery;
use crate::platform::db::schema::lms::lms_marks;
use crate::platform::db::{Conn, Count};
use crate::platform::paging::Pager;

/// It has failed, or has waited so long that something is wrong. A cell that the LMS will not empty is
/// let go in the end, since its person is probably gone.
const NEEDS_STAFF: &str = "((state = 'failed' AND (score IS NOT NULL OR run_after IS NOT NULL)) OR (state = 'queued' AND queued_at < now() - interval '15 minutes'))";

/// The cells of one assignment.
#[derive(Clone, Copy, Default, QueryableByName)]
#[diesel(check_for_backend(diesel::pg::Pg))]
pub(crate) struct Tally {
    #[diesel(sql_type = BigInt)]
    pub assignment_id: i64,
    #[diesel(sql_type = BigInt)]
    pub sent: i64,
    #[diesel(sql_type = BigInt)]
    pub queued: i64,
    #[diesel(sql_type = BigInt)]
    pub failed: i64,
}

pub(crate) async fn tallies(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Tally>> {
    let tallies = diesel::sql_query(
        "SELECT assignment_id, count(*) FILTER (WHERE state = 'sent' AND score IS NOT NULL) AS sent,
             count(*) FILTER (WHERE state = 'queued') AS queued, count(*) FILTER (WHERE state = 'failed') AS failed
         FROM live_lms_marks WHERE course_id = $1 GROUP BY assignment_id",
    );
    tallies.bind::<BigInt, _>(course_id).load(conn).await
}

/// How many marks staff should look into, in one course or on the whole site. A paused course counts
/// only for its own staff, who may not know that a restore has paused it.
pub(crate) async fn stuck(conn: &mut Conn, course_id: Option<i64>) -> QueryResult<i64> {
    let stuck = diesel::sql_query(format!(
        "SELECT count(*) FROM live_lms_marks JOIN lms_courses USING (course_id)
         WHERE ($1 IS NULL OR course_id = $1) AND (is_sending OR $1 IS NOT NULL) AND {NEEDS_STAFF}"
    ));
    let stuck: Count = stuck
        .bind::<Nullable<BigInt>, _>(course_id)
        .get_result(conn)
        .await?;
    Ok(stuck.count)
}

/// One cell, and what became of it.
#[derive(QueryableByName)]
#[diesel(table_name = lms_marks)]
pub(crate) struct Line {
    pub user_id: i64,
    #[diesel(sql_type = Text)]
    pub name: String,
    #[diesel(sql_type = Text)]
    pub login: String,
    #[diesel(sql_type = BigInt)]
    pub assignment_id: i64,
    #[diesel(sql_type = Text)]
    pub title: String,
    pub score: Option<f64>,
    pub out_of: Option<f64>,
    pub state: Delivery,
    pub error: Option<String>,
    pub run_after: Option<DateTime<Utc>>,
    pub sent_score: Option<f64>,
    pub sent_at: Option<DateTime<Utc>>,
}

/// Which lines to list.
#[derive(Clone, Copy)]
pub(crate) struct Filter<'a> {
    pub course_id: i64,
    pub assignment_id: Option<i64>,
    /// Part of a name or a login.
    pub search: &'a str,
    pub is_unsent: bool,
}

impl Filter<'_> {
    async fn select<T>(self, conn: &mut Conn, columns: &str, ending: &str) -> QueryResult<Vec<T>>
    where
        T: QueryableByName<diesel::pg::Pg> + Send + 'static,
    {
        diesel::sql_query(format!(
            "SELECT {columns} FROM live_lms_marks m
             JOIN users u ON u.id = m.user_id JOIN assignments a ON a.id = m.assignment_id
             WHERE m.course_id = $1 AND ($2 IS NULL OR a.id = $2) AND (state <> 'sent' OR NOT $4)
                 AND strpos(lower(u.name || ' ' || u.login), lower($3)) > 0 {ending}"
        ))
        .bind::<BigInt, _>(self.course_id)
        .bind::<Nullable<BigInt>, _>(self.assignment_id)
        .bind::<Text, _>(self.search.trim().replace('\0', ""))
        .bind::<Bool, _>(self.is_unsent)
        .load(conn)
        .await
    }

    pub(crate) async fn count(self, conn: &mut Conn) -> QueryResult<i64> {
        let counts: Vec<Count> = self.select(conn, "count(*)", "").await?;
        Ok(counts.iter().map(|found| found.count).sum())
    }

    /// Those that have failed come first, then those that wait, then the latest to be sent.
    pub(crate) async fn lines(self, conn: &mut Conn, pager: &Pager) -> QueryResult<Vec<Line>> {
        let ending = format!(
            "ORDER BY state, error IS NULL, sent_at DESC, u.login, column_id LIMIT {} OFFSET {}",
            Pager::LIMIT,
            pager.offset()
        );
        self.select(conn, "m.*, u.name, u.login, a.title", &ending)
            .await
    }
}

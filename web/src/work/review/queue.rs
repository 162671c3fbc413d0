//! A course's held and decided submissions. Staff's own trial runs stay out of it.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Double, Nullable, Text, Timestamptz};
use diesel_async::RunQueryDsl;

use super::decisions::Ruling;
use crate::platform::db::{Conn, Count};
use crate::platform::paging::{Page, Pager};

const CASES: &str = "\
    FROM submissions s JOIN variants v ON v.id = s.variant_id
    JOIN assignments a ON a.id = v.assignment_id JOIN users u ON u.id = v.user_id
    JOIN enrolments e ON e.course_id = a.course_id AND e.user_id = u.id AND e.role = 'student'
    LEFT JOIN decisions d ON d.id = s.decision_id
    WHERE a.course_id = $1 AND (s.state = 'held' OR (s.state = 'marked' AND coalesce(d.id, s.upheld_twin_id) IS NOT NULL))";

#[derive(QueryableByName)]
pub(crate) struct Row {
    #[diesel(sql_type = BigInt)]
    pub id: i64,
    #[diesel(sql_type = BigInt)]
    pub user_id: i64,
    #[diesel(sql_type = Text)]
    pub login: String,
    #[diesel(sql_type = Text)]
    pub name: String,
    #[diesel(sql_type = Text)]
    pub title: String,
    #[diesel(sql_type = Timestamptz)]
    pub received_at: DateTime<Utc>,
    #[diesel(sql_type = Double)]
    pub score: f64,
    #[diesel(sql_type = Text)]
    pub verdict: String,
    #[diesel(sql_type = Nullable<Text>)]
    pub ruling: Option<Ruling>,
}

/// Open ones first, the longest waiting at the top. Then the latest decided.
pub(crate) async fn load(
    conn: &mut Conn,
    course_id: i64,
    page: Page,
) -> QueryResult<(Vec<Row>, Pager)> {
    let counting =
        diesel::sql_query(format!("SELECT count(*) {CASES}")).bind::<BigInt, _>(course_id);
    let pager = page.among(counting.get_result::<Count>(conn).await?.count, "");
    let query = format!(
        "SELECT s.id, v.user_id, u.login, u.name, a.title, s.received_at, s.score, s.verdict, d.ruling
         {CASES} ORDER BY d.id DESC NULLS FIRST, s.id LIMIT $2 OFFSET $3"
    );
    let query = diesel::sql_query(query).bind::<BigInt, _>(course_id);
    let query = query.bind::<BigInt, _>(Pager::LIMIT);
    let rows = query.bind::<BigInt, _>(pager.offset()).load(conn).await?;
    Ok((rows, pager))
}

pub(crate) async fn open_count(conn: &mut Conn, course_id: i64) -> QueryResult<i64> {
    let query = diesel::sql_query(format!("SELECT count(*) {CASES} AND d.id IS NULL"));
    let row: Count = query.bind::<BigInt, _>(course_id).get_result(conn).await?;
    Ok(row.count)
}

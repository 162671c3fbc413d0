//! A course's held and decided submissions. Staff's own trial runs stay out of it.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Double, Nullable, Text, Timestamptz};
use diesel_async::RunQueryDsl;

use super::decisions::Ruling;
use crate::platform::db::Conn;
use crate::platform::paging::Page;

const CASES: &str = "\
    FROM submissions s JOIN variants v ON v.id = s.variant_id
    JOIN assignments a ON a.id = v.assignment_id JOIN users u ON u.id = v.user_id
    JOIN enrolments e ON e.course_id = a.course_id AND e.user_id = u.id AND e.role = 'student'
    LEFT JOIN (
        SELECT DISTINCT ON (variant_id, log_sha256) * FROM decisions
        ORDER BY variant_id, log_sha256, id DESC
    ) d ON d.variant_id = v.id AND d.log_sha256 = s.log_sha256
    WHERE a.course_id = $1 AND (s.state = 'held' OR (s.state = 'marked' AND d.id IS NOT NULL))";

#[derive(QueryableByName)]
pub(crate) struct Row {
    #[diesel(sql_type = BigInt)]
    pub id: i64,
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
pub(crate) async fn load(conn: &mut Conn, course_id: i64, page: Page) -> QueryResult<Vec<Row>> {
    let query = format!(
        "SELECT s.id, u.login, u.name, a.title, s.received_at, s.score, s.verdict, d.ruling
         {CASES} ORDER BY d.id DESC NULLS FIRST, s.id LIMIT $2 OFFSET $3"
    );
    let query = diesel::sql_query(query).bind::<BigInt, _>(course_id);
    let query = query.bind::<BigInt, _>(Page::LIMIT);
    query.bind::<BigInt, _>(page.offset()).load(conn).await
}

#[derive(QueryableByName)]
struct Count {
    #[diesel(sql_type = BigInt)]
    count: i64,
}

pub(crate) async fn open_count(conn: &mut Conn, course_id: i64) -> QueryResult<i64> {
    let query = diesel::sql_query(format!("SELECT count(*) {CASES} AND d.id IS NULL"));
    let row: Count = query.bind::<BigInt, _>(course_id).get_result(conn).await?;
    Ok(row.count)
}

//! The students of a course, gathered by what can give them deadlines of their own.

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool};
use diesel_async::RunQueryDsl;

use crate::platform::db::Conn;

const COHORTS: &str = "\
    SELECT x.user_id IS NOT NULL AS is_extended,
        min(e.user_id) AS sample_id, array_agg(e.user_id) AS user_ids
    FROM enrolments e LEFT JOIN extensions x ON x.assignment_id = $2 AND x.user_id = e.user_id
    WHERE e.course_id = $1 AND e.role = 'student' AND e.dropped_at IS NULL
    GROUP BY e.section, x.user_id";

/// Students who are sure to have the same terms: a section less those who have an extension, or
/// one student who has.
#[derive(QueryableByName)]
pub(crate) struct Cohort {
    #[diesel(sql_type = Bool)]
    pub is_extended: bool,
    /// One of them.
    #[diesel(sql_type = BigInt)]
    pub sample_id: i64,
    #[diesel(sql_type = Array<BigInt>)]
    pub user_ids: Vec<i64>,
}

pub(crate) async fn of(
    conn: &mut Conn,
    course_id: i64,
    assignment_id: i64,
) -> QueryResult<Vec<Cohort>> {
    let query = diesel::sql_query(COHORTS).bind::<BigInt, _>(course_id);
    query.bind::<BigInt, _>(assignment_id).load(conn).await
}

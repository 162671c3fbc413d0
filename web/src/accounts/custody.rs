//! Which accounts an instructor may hand out or amend.
//!
//! A link or a new email address hands over the account, so an instructor has that power only
//! over accounts that could open nothing which the instructor cannot open already.

use std::collections::HashSet;

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool};
use diesel_async::RunQueryDsl;

use crate::platform::db::Conn;
use crate::platform::db::schema::users;

#[derive(QueryableByName)]
#[diesel(table_name = users)]
struct Found {
    id: i64,
}

/// Those of `user_ids` that a course made, and that were never in a course that `keeper_id` does
/// not teach. A site admin counts as teaching every course.
pub(crate) async fn held_by(
    conn: &mut Conn,
    keeper_id: i64,
    user_ids: &[i64],
) -> QueryResult<HashSet<i64>> {
    find(conn, keeper_id, user_ids, true).await
}

/// As [`held_by`], but leaving aside courses that they have yet to join, which a password chosen at
/// the keeper's link does not open.
pub(crate) async fn invitable_by(
    conn: &mut Conn,
    keeper_id: i64,
    user_ids: &[i64],
) -> QueryResult<HashSet<i64>> {
    find(conn, keeper_id, user_ids, false).await
}

async fn find(
    conn: &mut Conn,
    keeper_id: i64,
    user_ids: &[i64],
    counts_shut_courses: bool,
) -> QueryResult<HashSet<i64>> {
    let found: Vec<Found> = diesel::sql_query(
        "SELECT id FROM users
         WHERE id = ANY($2) AND site_role = 'member' AND home_course_id IS NOT NULL
           AND (EXISTS (SELECT FROM users WHERE id = $1 AND site_role = 'admin')
             OR NOT EXISTS (SELECT FROM enrolments WHERE user_id = users.id AND ($3 OR proof IS NULL) AND course_id NOT IN (
                 SELECT course_id FROM enrolments
                 WHERE user_id = $1 AND role = 'instructor' AND dropped_at IS NULL AND proof IS NULL)))",
    )
    .bind::<BigInt, _>(keeper_id)
    .bind::<Array<BigInt>, _>(user_ids)
    .bind::<Bool, _>(counts_shut_courses)
    .load(conn)
    .await?;
    Ok(found.into_iter().map(|user| user.id).collect())
}

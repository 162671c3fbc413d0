//! Whom each submission counts for.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::User;
use crate::course::assignments::StoredAssignment;
use crate::course::groups::member_ids;
use crate::platform::db::Conn;
use crate::platform::db::schema::{credits, submissions, users, variants};

/// False if it was theirs already.
pub(crate) async fn credit(conn: &mut Conn, submission_id: i64, user_id: i64) -> QueryResult<bool> {
    let added = diesel::insert_into(credits::table)
        .values((
            credits::submission_id.eq(submission_id),
            credits::user_id.eq(user_id),
        ))
        .on_conflict_do_nothing();
    Ok(added.execute(conn).await? > 0)
}

pub(crate) async fn is_credited(
    conn: &mut Conn,
    submission_id: i64,
    user_id: i64,
) -> QueryResult<bool> {
    let row = credits::table.find((submission_id, user_id));
    Ok(row.count().get_result::<i64>(conn).await? > 0)
}

/// False if it was not theirs.
pub(crate) async fn uncredit(
    conn: &mut Conn,
    submission_id: i64,
    user_id: i64,
) -> QueryResult<bool> {
    let row = credits::table.find((submission_id, user_id));
    Ok(diesel::delete(row).execute(conn).await? > 0)
}

/// Everyone that these submissions count for, by login, each with the submission's id.
pub(crate) async fn credited(conn: &mut Conn, ids: &[i64]) -> QueryResult<Vec<(i64, User)>> {
    credits::table
        .inner_join(users::table)
        .filter(credits::submission_id.eq_any(ids))
        .order(users::login)
        .select((credits::submission_id, User::as_select()))
        .load(conn)
        .await
}

pub(crate) struct Credited {
    pub submission_id: i64,
    pub author_name: String,
    pub people: Vec<User>,
}

/// The submissions that the user or their present group made or are credited with, newest first.
pub(crate) async fn credits_around(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Vec<Credited>> {
    let members = member_ids(conn, assignment, user_id).await?;
    let theirs = credits::table
        .filter(credits::user_id.eq_any(&members))
        .select(credits::submission_id);
    let rows: Vec<(i64, String)> = submissions::table
        .inner_join(variants::table.inner_join(users::table))
        .filter(variants::assignment_id.eq(assignment.id))
        .filter((variants::user_id.eq_any(&members)).or(submissions::id.eq_any(theirs)))
        .order(submissions::id.desc())
        .select((submissions::id, users::name))
        .load(conn)
        .await?;
    let ids: Vec<i64> = rows.iter().map(|row| row.0).collect();
    let mut people = credited(conn, &ids).await?;
    let with_people = |(submission_id, author_name)| Credited {
        submission_id,
        author_name,
        people: (people.extract_if(.., |credit| credit.0 == submission_id))
            .map(|credit| credit.1)
            .collect(),
    };
    Ok(rows.into_iter().map(with_people).collect())
}

//! Who works together, and whom each submission is credited to.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::class::roster::groups::key;

use crate::accounts::User;
use crate::assignments::StoredAssignment;
use crate::db::Conn;
use crate::db::schema::{credits, submissions, users, variants};
use crate::roster;

/// The user and, in a group lab, the rest of their group as it is now, by id.
pub(crate) async fn member_ids(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Vec<i64>> {
    if !assignment.lab.spec.is_per_group() {
        return Ok(vec![user_id]);
    }
    let names = roster::groups(conn, assignment.course_id).await?;
    let group_of = |id: &i64| key(&assignment.lab, names.get(id).map(String::as_str));
    let Some(own) = group_of(&user_id) else {
        return Ok(vec![user_id]);
    };
    let mut ids: Vec<i64> = names.keys().copied().collect();
    ids.retain(|id| group_of(id).as_ref() == Some(&own));
    ids.sort_unstable();
    Ok(ids)
}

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

/// The others in the user's group, by login.
pub(crate) async fn mates(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Vec<User>> {
    users::table
        .filter(users::id.eq_any(member_ids(conn, assignment, user_id).await?))
        .filter(users::id.ne(user_id))
        .order(users::login)
        .select(User::as_select())
        .load(conn)
        .await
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
        people: (people.extract_if(.., |it| it.0 == submission_id))
            .map(|it| it.1)
            .collect(),
    };
    Ok(rows.into_iter().map(with_people).collect())
}

//! Who works together.

use std::collections::BTreeSet;

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::class::roster::groups::key;

use super::assignments::StoredAssignment;
use super::roster;
use crate::accounts::User;
use crate::platform::db::Conn;
use crate::platform::db::schema::users;

/// The user and, in a group lab, the rest of their group as it is now, by id.
pub(crate) async fn member_ids(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Vec<i64>> {
    Ok(with_mates(conn, assignment, [user_id].into())
        .await?
        .into_iter()
        .collect())
}

/// These users and, in a group lab, the rest of their groups.
pub(crate) async fn with_mates(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    mut ids: BTreeSet<i64>,
) -> QueryResult<BTreeSet<i64>> {
    if assignment.lab.spec.is_per_group() {
        let names = roster::groups(conn, assignment.course_id).await?;
        let group_of = |id: &i64| key(&assignment.lab, names.get(id).map(String::as_str));
        let theirs: BTreeSet<_> = ids.iter().filter_map(group_of).collect();
        let is_mate = |id: &&i64| group_of(id).is_some_and(|group| theirs.contains(&group));
        ids.extend(names.keys().filter(is_mate));
    }
    Ok(ids)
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

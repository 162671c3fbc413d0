//! Who works together.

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

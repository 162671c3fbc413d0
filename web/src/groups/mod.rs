//! Who works together, and whom each submission is credited to.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::roster::groups::key;

use crate::assignments::StoredAssignment;
use crate::db::Conn;
use crate::db::schema::credits;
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

//! Courses, and opening one with the caller's rights checked.

pub(crate) mod routes;

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use crate::access::{Action, Role, Standing};
use crate::accounts::User;
use crate::db::Conn;
use crate::db::schema::courses;
use crate::http::{Error, Result};
use crate::roster;

#[derive(Queryable, Selectable)]
pub(crate) struct Course {
    pub id: i64,
    pub title: String,
    pub term: String,
}

/// The course, if `user` may do `action` in it.
pub(crate) async fn open(
    conn: &mut Conn,
    user: &User,
    id: i64,
    action: Action,
) -> Result<(Course, Standing)> {
    let standing = Standing::in_course(conn, user, id).await?;
    standing.require(action)?;
    let course = courses::table.find(id).first(conn).await.optional()?;
    Ok((course.ok_or(Error::NotFound)?, standing))
}

pub(crate) async fn create(
    conn: &mut Conn,
    instructor_id: i64,
    title: &str,
    term: &str,
) -> QueryResult<i64> {
    conn.transaction(async |conn| {
        let id = diesel::insert_into(courses::table)
            .values((courses::title.eq(title), courses::term.eq(term)))
            .returning(courses::id)
            .get_result(conn)
            .await?;
        roster::set_role(conn, id, instructor_id, Role::Instructor).await?;
        Ok(id)
    })
    .await
}

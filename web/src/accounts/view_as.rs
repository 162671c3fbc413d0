//! Staff looking at one course through a student's eyes, unable to change anything.

use actix_web::HttpRequest;
use actix_web::http::Method;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::access::{Action, Rights, Role};
use super::{Caller, SiteRole, User};
use crate::platform::db::Conn;
use crate::platform::db::schema::{
    assignments, enrolments, sessions, submissions, users, variants,
};
use crate::platform::error::{Error, Result};
use crate::platform::http::StudentView;

const LEAVE: &str = "/view-as/leave";

pub(crate) async fn student(
    conn: &mut Conn,
    course_id: i64,
    user_id: i64,
) -> QueryResult<Option<User>> {
    enrolments::table
        .find((course_id, user_id))
        .filter(
            enrolments::role
                .eq(Role::Student)
                .and(enrolments::dropped_at.is_null()),
        )
        .inner_join(users::table)
        .select(User::as_select())
        .first(conn)
        .await
        .optional()
}

/// Turns `caller` into the student, for a request that the view allows. Rights are checked on
/// each request, so the view lapses when either person leaves the course.
pub(super) async fn apply(
    conn: &mut Conn,
    request: &HttpRequest,
    mut caller: Caller,
    (course_id, student_id): (i64, i64),
) -> Result<Caller> {
    let rights = Rights::in_course(conn, &caller.user, course_id).await?;
    let student = student(conn, course_id, student_id).await?;
    let Some(student) = student.filter(|_| rights.allows(Action::Review)) else {
        store(conn, &caller, None).await?;
        return Ok(caller);
    };
    caller.view = Some(StudentView {
        course_id,
        student_name: student.name.clone(),
    });
    let pattern = request.match_pattern().unwrap_or_default();
    if pattern == LEAVE {
        return Ok(caller);
    }
    if pattern == "/" {
        return Err(Error::SeeOther(format!("/courses/{course_id}")));
    }
    // An image holds the key that seals the student's logs.
    let is_reading = request.method() == Method::GET && !pattern.ends_with("/image");
    if !is_reading || course_of(conn, request, &pattern).await? != Some(course_id) {
        return Err(Error::OutsideView(Box::new(caller.frame())));
    }
    caller.user = User {
        site_role: SiteRole::Member,
        ..student
    };
    Ok(caller)
}

/// The course that a page belongs to. A kind of page not listed here is closed to the view.
async fn course_of(
    conn: &mut Conn,
    request: &HttpRequest,
    pattern: &str,
) -> QueryResult<Option<i64>> {
    let id = request
        .match_info()
        .get("id")
        .and_then(|id| id.parse::<i64>().ok());
    let (Some(id), Some((kind, _))) = (id, pattern.split_once("/{id}")) else {
        return Ok(None);
    };
    let assignment_id = match kind {
        "/courses" => return Ok(Some(id)),
        "/assignments" => Some(id),
        "/submissions" => {
            let owner = submissions::table.find(id).inner_join(variants::table);
            owner
                .select(variants::assignment_id)
                .first(conn)
                .await
                .optional()?
        }
        _ => None,
    };
    let Some(assignment_id) = assignment_id else {
        return Ok(None);
    };
    let course = assignments::table
        .find(assignment_id)
        .select(assignments::course_id);
    course.first(conn).await.optional()
}

pub(crate) async fn store(
    conn: &mut Conn,
    caller: &Caller,
    view: Option<(i64, i64)>,
) -> QueryResult<()> {
    let (course_id, user_id) = view.unzip();
    diesel::update(sessions::table.find(caller.token.hash()))
        .set((
            sessions::viewed_course_id.eq(course_id),
            sessions::viewed_user_id.eq(user_id),
        ))
        .execute(conn)
        .await
        .map(drop)
}

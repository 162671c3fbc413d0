//! The page that asks before someone is dropped.

use actix_web::web::Path;
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::refuse_own;
use crate::accounts::Caller;
use crate::accounts::access::{Action, Role};
use crate::course::courses::{self, Course};
use crate::course::roster::Member;
use crate::platform::app::AppData;
use crate::platform::db::schema::{enrolments, users};
use crate::platform::error::Error;
use crate::platform::http::{Frame, Response, page};

#[derive(Template)]
#[template(path = "roster/drop.html")]
struct DropPage {
    frame: Frame,
    course: Course,
    member: Member,
    /// Why the caller cannot drop them.
    refusal: Option<String>,
}

pub(super) async fn ask(app: AppData, caller: Caller, path: Path<(i64, i64)>) -> Response {
    let ((course_id, user_id), conn) = (*path, &mut app.conn().await?);
    let (course, _) = courses::open(conn, &caller.user, course_id, Action::Manage).await?;
    let enrolled = enrolments::table.find((course_id, user_id));
    let member = enrolled
        .inner_join(users::table)
        .select(Member::as_select());
    let member: Member = member
        .first(conn)
        .await
        .optional()?
        .ok_or(Error::NotFound)?;
    let refusal = match member.is_dropped {
        true => Some(format!("{} has already been dropped.", member.user.name)),
        false => refuse_own(&caller.user, &member.user.login)
            .err()
            .map(|why| why.to_string()),
    };
    page(&DropPage {
        frame: caller.frame(),
        course,
        member,
        refusal,
    })
}

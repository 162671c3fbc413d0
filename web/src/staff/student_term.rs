//! Staff's page for one student's whole term.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::courses::{self, Course};
use crate::lab::term::Term;
use crate::platform::app::AppData;
use crate::platform::db::schema::{enrolments, users};
use crate::platform::error::Error;
use crate::platform::http::{Frame, Response, page};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config.route("/courses/{id}/students/{user}", web::get().to(show));
}

#[derive(Queryable)]
struct Place {
    student: User,
    section: Option<String>,
    group: Option<String>,
    is_dropped: bool,
}

#[derive(Template)]
#[template(path = "marks/term.html")]
struct TermPage {
    frame: Frame,
    course: Course,
    place: Place,
    term: Term,
}

/// Someone who has been dropped can still be opened, since their work is kept.
async fn show(app: AppData, caller: Caller, ids: Path<(i64, i64)>) -> Response {
    let conn = &mut app.conn().await?;
    let (course_id, user_id) = *ids;
    let (course, rights) = courses::open(conn, &caller.user, course_id, Action::Review).await?;
    let place = enrolments::table
        .find((course_id, user_id))
        .inner_join(users::table)
        .select((
            User::as_select(),
            enrolments::section,
            enrolments::group_name,
            enrolments::dropped_at.is_not_null(),
        ));
    let place = place.first(conn).await.optional()?;
    page(&TermPage {
        frame: caller.frame(),
        place: place.ok_or(Error::NotFound)?,
        term: Term::load(conn, &course, rights, user_id).await?,
        course,
    })
}

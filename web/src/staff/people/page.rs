//! The People page: one page of a search through a course's members.

use std::collections::HashSet;

use actix_web::web::{Path, Query};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::access::{Action, Role};
use crate::accounts::outbox::LatestMail;
use crate::accounts::search::{PAGE_SIZE, Pages, Search};
use crate::accounts::{Caller, custody};
use crate::course::courses::{self, Course};
use crate::course::roster::{self, Member};
use crate::platform::app::{App, AppData};
use crate::platform::db::schema::{enrolments, outbox, users};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Response, form_page};

#[derive(Template)]
#[template(path = "roster/people.html")]
struct PeoplePage {
    frame: Frame,
    course: Course,
    search: Search,
    pages: Pages,
    sections: Vec<String>,
    members: Vec<(Member, Option<LatestMail>)>,
    without_password: usize,
    /// Those of them whose links the caller may download.
    invitable: HashSet<i64>,
    has_mail: bool,
    may_manage: bool,
    notice: Option<String>,
    problem: Option<String>,
}

pub(super) async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    search: Query<Search>,
) -> Response {
    people_page(&app, &caller, *id, search.0, None).await
}

/// The page after a form: what became of it, above the people who match `words`.
pub(super) async fn outcome_page(
    app: &App,
    caller: &Caller,
    course_id: i64,
    words: &str,
    outcome: Result<String>,
) -> Response {
    people_page(app, caller, course_id, Search::of(words), Some(outcome)).await
}

async fn people_page(
    app: &App,
    caller: &Caller,
    course_id: i64,
    search: Search,
    outcome: Option<Result<String>>,
) -> Response {
    let (notice, problem) = Error::split(outcome)?;
    let conn = &mut app.conn().await?;
    let (course, rights) = courses::open(conn, &caller.user, course_id, Action::Review).await?;
    let enrolled = enrolments::table.filter(enrolments::course_id.eq(course_id));
    let found = || {
        let all = enrolled
            .inner_join(users::table.left_join(outbox::table))
            .into_boxed();
        let found = all.filter(search.occurs_in("login, name, email, student_id, group_name"));
        match search.section.replace('\0', "") {
            section if section.is_empty() => found,
            section => found.filter(enrolments::section.eq(section)),
        }
    };
    let path = format!("/courses/{course_id}/people");
    let pages = search.pages(&path, found().count().get_result(conn).await?);
    let members = found()
        .select((Member::as_select(), Option::<LatestMail>::as_select()))
        .order((
            enrolments::dropped_at.is_not_null(),
            enrolments::role.eq(Role::Student),
            outbox::error.is_null(),
            users::login,
        ))
        .offset(pages.offset())
        .limit(PAGE_SIZE)
        .load(conn)
        .await?;
    let sections = enrolled
        .select(enrolments::section)
        .distinct()
        .order(enrolments::section);
    let sections: Vec<Option<String>> = sections.load(conn).await?;
    let waiting = roster::without_password(conn, course_id).await?;
    let page = PeoplePage {
        frame: caller.frame(),
        course,
        search,
        pages,
        sections: sections.into_iter().flatten().collect(),
        members,
        without_password: waiting.len(),
        invitable: custody::held_by(conn, caller.user.id, &waiting).await?,
        has_mail: app.mailer.is_some(),
        may_manage: rights.allows(Action::Manage),
        notice,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

//! The People page: one page of a search through a course's members.

use std::collections::HashSet;

use actix_web::web::{Path, Query};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::access::{Action, Role};
use crate::accounts::outbox::LatestMail;
use crate::accounts::search::Search;
use crate::accounts::{Caller, custody, joining};
use crate::course::courses::{self, Course};
use crate::course::roster::{self, Member};
use crate::platform::app::{App, AppData};
use crate::platform::db::schema::{enrolments, outbox, users};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Response, form_page};
use crate::platform::paging::{Page, Pager};

#[derive(Template)]
#[template(path = "roster/people.html")]
struct PeoplePage {
    frame: Frame,
    course: Course,
    search: Search,
    pager: Pager,
    sections: Vec<String>,
    members: Vec<(Member, Option<LatestMail>)>,
    unclaimed: usize,
    /// Those of them whose links the caller may download.
    invitable: HashSet<i64>,
    /// How many have an account from another course, and have yet to join this one.
    to_join: usize,
    has_mail: bool,
    has_sign_on: bool,
    may_manage: bool,
    notice: Option<String>,
    problem: Option<String>,
}

pub(super) async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    search: Query<Search>,
    at: Query<Page>,
) -> Response {
    people_page(&app, &caller, *id, search.0, *at, None).await
}

/// The page after a form: what became of it, above the people who match `words`.
pub(super) async fn outcome_page(
    app: &App,
    caller: &Caller,
    course_id: i64,
    words: &str,
    outcome: Result<String>,
) -> Response {
    people_page(
        app,
        caller,
        course_id,
        Search::of(words),
        Page::default(),
        Some(outcome),
    )
    .await
}

async fn people_page(
    app: &App,
    caller: &Caller,
    course_id: i64,
    search: Search,
    at: Page,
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
    let count: i64 = found().count().get_result(conn).await?;
    let pager = at.among(count, &search.address(&path));
    let members = found()
        .select((Member::as_select(), Option::<LatestMail>::as_select()))
        .order((
            enrolments::dropped_at.is_not_null(),
            enrolments::role.eq(Role::Student),
            outbox::error.is_null(),
            users::login,
        ))
        .offset(pager.offset())
        .limit(Pager::LIMIT)
        .load(conn)
        .await?;
    let sections = enrolled
        .select(enrolments::section)
        .distinct()
        .order(enrolments::section);
    let sections: Vec<Option<String>> = sections.load(conn).await?;
    let waiting = roster::unclaimed(conn, course_id).await?;
    let page = PeoplePage {
        frame: caller.frame(),
        course,
        search,
        pager,
        sections: sections.into_iter().flatten().collect(),
        members,
        unclaimed: waiting.len(),
        invitable: custody::invitable_by(conn, caller.user.id, &waiting).await?,
        to_join: joining::waiting(conn, course_id).await?.len(),
        has_mail: app.mailer.is_some(),
        has_sign_on: app.sign_on.is_some(),
        may_manage: rights.allows(Action::Manage),
        notice,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

//! An assignment's extensions, and the form that gives them to many students at once.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::gradebook::filter::Filter;
use super::gradebook::table::Table;
use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::policy::Extension;
use crate::course::roster::enrolled;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::db::schema::{enrolments, extensions, users};
use crate::platform::error::Result;
use crate::platform::http::{Frame, Posted, Response, form_page, page};
use crate::platform::paging::{Page, Pager};
use crate::work::amend::bulk::{self, BulkForm, Change, Done};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/extensions", web::get().to(show))
        .route("/assignments/{id}/extensions", web::post().to(submit));
}

#[derive(Template)]
#[template(path = "policy/extensions.html")]
struct ExtensionsPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    given: Vec<(User, Extension)>,
    pager: Pager,
    form: BulkForm,
    may_extend: bool,
    may_manage: bool,
    notice: Option<String>,
    problem: Option<String>,
}

async fn load(
    conn: &mut Conn,
    caller: &Caller,
    opened: Opened,
    at: Page,
) -> Result<ExtensionsPage> {
    let students = enrolled(opened.course.id).select(enrolments::user_id);
    let mut given: Vec<(User, Extension)> = extensions::table
        .inner_join(users::table.on(users::id.eq(extensions::user_id)))
        .filter(extensions::assignment_id.eq(opened.assignment.id))
        .filter(extensions::user_id.eq_any(students))
        .order(users::login)
        .select((User::as_select(), Extension::as_select()))
        .load(conn)
        .await?;
    given.retain(|(_, extension)| *extension != Extension::default());
    let pager = at.among(given.len(), "");
    pager.keep(&mut given);
    Ok(ExtensionsPage {
        frame: caller.frame(),
        may_extend: opened.rights.allows(opened.course.extending()),
        may_manage: opened.rights.allows(Action::Manage),
        course: opened.course,
        assignment: opened.assignment,
        given,
        pager,
        form: BulkForm {
            whole_group: true,
            ..BulkForm::default()
        },
        notice: None,
        problem: None,
    })
}

/// A filter of the marks table fills in the students whom it selects.
async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    filter: Query<Filter>,
    at: Query<Page>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let mut logins = Vec::new();
    if !filter.admits_all() {
        let mut table = Table::of_one(conn, &opened).await?;
        filter.apply(&mut table);
        logins.extend(table.rows.into_iter().map(|row| row.student.login));
    }
    let mut shown = load(conn, &caller, opened, *at).await?;
    shown.form.students = logins.join("\n");
    page(&shown)
}

async fn submit(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<BulkForm>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    opened.rights.require(match form.change {
        Change::Extend | Change::Remove => opened.course.extending(),
        Change::Excuse => Action::Manage,
    })?;
    let done = bulk::apply(conn, &caller.user, &opened, &form).await;
    let mut shown = load(conn, &caller, opened, Page::default()).await?;
    match done {
        Ok(done) if done.changed > 0 => shown.notice = Some(in_words(form.change, &done)),
        Ok(done) => (shown.problem, shown.form) = (Some(in_words(form.change, &done)), form),
        Err(error) => (shown.problem, shown.form) = (Some(error.into_problem()?), form),
    }
    form_page(&shown, shown.problem.is_some())
}

fn in_words(change: Change, done: &Done) -> String {
    let students = |count| format!("{count} student{}", if count == 1 { "" } else { "s" });
    let (did, why) = match change {
        Change::Extend => (
            "Gave an extension to",
            "who already had as much, or had no such limit",
        ),
        Change::Remove => ("Removed the extension of", "who had none"),
        Change::Excuse => ("Excused", "whom staff had already excused or given a mark"),
    };
    let did = (done.changed > 0).then(|| format!("{did} {}.", students(done.changed)));
    let left =
        (done.left > 0).then(|| format!("Nothing changed for {} {why}.", students(done.left)));
    did.into_iter().chain(left).collect::<Vec<_>>().join(" ")
}

//! Staff's page for one student on one assignment.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::{groups, policy};
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::db::schema::{enrolments, users, variants};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page, redirect};
use crate::platform::points::points;
use crate::work::amend::{Amendment, Form, Kind, override_of};
use crate::work::credits::{Credited, credits_around};
use crate::work::standing::{self, Standing};

/// The assignment's id and the student's.
type Ids = Path<(i64, i64)>;

pub(crate) fn configure(config: &mut ServiceConfig) {
    let amend_with = |kind| move |app, caller, ids, form| amend(app, caller, ids, form, kind);
    config
        .route("/assignments/{id}/students/{user}", web::get().to(show))
        .route(
            "/assignments/{id}/students/{user}/override",
            web::post().to(amend_with(Kind::Override)),
        )
        .route(
            "/assignments/{id}/students/{user}/extension",
            web::post().to(amend_with(Kind::Extension)),
        )
        .route(
            "/assignments/{id}/students/{user}/credits",
            web::post().to(amend_with(Kind::Credit)),
        );
}

#[derive(Template)]
#[template(path = "marks/student.html")]
struct StudentPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    student: User,
    standing: Standing,
    override_reason: Option<String>,
    mates: Vec<User>,
    credits: Vec<Credited>,
    /// What is stored, but for the form that was just refused.
    form: Form,
    refused: Option<Kind>,
    may_extend: bool,
    may_manage: bool,
    problem: Option<String>,
}

impl StudentPage {
    fn reason_for(&self, kind: Kind) -> &str {
        match self.refused == Some(kind) {
            true => &self.form.reason,
            false => "",
        }
    }
}

/// Someone who has left the course can still be opened, since their work is kept.
async fn open(conn: &mut Conn, caller: &Caller, ids: &Ids) -> Result<(Opened, User)> {
    let (id, user_id) = **ids;
    let opened = assignments::open(conn, &caller.user, id, Action::Review).await?;
    let enrolled = enrolments::table
        .filter(enrolments::course_id.eq(opened.course.id))
        .select(enrolments::user_id);
    let issued = variants::table
        .filter(variants::assignment_id.eq(id))
        .select(variants::user_id);
    let student = users::table
        .find(user_id)
        .filter(users::id.eq_any(enrolled).or(users::id.eq_any(issued)))
        .select(User::as_select());
    let student = student.first(conn).await.optional()?;
    Ok((opened, student.ok_or(Error::NotFound)?))
}

async fn load(
    conn: &mut Conn,
    caller: &Caller,
    opened: Opened,
    student: User,
) -> Result<StudentPage> {
    let standing = standing::seen_by(conn, &opened, student.id).await?;
    let (assignment, zone) = (opened.assignment, opened.course.time_zone);
    let extension = policy::extension(conn, assignment.id, student.id).await?;
    let set = override_of(conn, assignment.id, student.id).await?;
    Ok(StudentPage {
        frame: caller.frame(),
        mates: groups::mates(conn, &assignment, student.id).await?,
        credits: credits_around(conn, &assignment, student.id).await?,
        form: Form {
            score: standing
                .score()
                .filter(|_| standing.parts.is_overridden)
                .map(points)
                .unwrap_or_default(),
            due: zone.field(extension.due_at),
            closes: zone.field(extension.closes_at),
            extra_attempts: extension.extra_attempts.to_string(),
            whole_group: true,
            ..Form::default()
        },
        override_reason: set.map(|(.., reason)| reason),
        standing,
        may_extend: opened.rights.allows(opened.course.extending()),
        course: opened.course,
        assignment,
        student,
        refused: None,
        may_manage: opened.rights.allows(Action::Manage),
        problem: None,
    })
}

async fn show(app: AppData, caller: Caller, ids: Ids) -> Response {
    let conn = &mut app.conn().await?;
    let (opened, student) = open(conn, &caller, &ids).await?;
    form_page(&load(conn, &caller, opened, student).await?, false)
}

async fn amend(
    app: AppData,
    caller: Caller,
    ids: Ids,
    Posted(form): Posted<Form>,
    kind: Kind,
) -> Response {
    let conn = &mut app.conn().await?;
    let (opened, student) = open(conn, &caller, &ids).await?;
    opened.rights.require(match kind {
        Kind::Extension => opened.course.extending(),
        Kind::Override | Kind::Credit => Action::Manage,
    })?;
    let amendment = Amendment {
        actor: &caller.user,
        opened: &opened,
        student: &student,
        form: &form,
    };
    let problem = match amendment.apply(conn, kind).await {
        Ok(()) => {
            return Ok(redirect(&format!(
                "/assignments/{}/students/{}",
                ids.0, ids.1
            )));
        }
        Err(Error::Invalid(problem)) => problem,
        Err(error) => return Err(error),
    };
    let mut page = load(conn, &caller, opened, student).await?;
    let stored = page.form;
    page.form = match kind {
        Kind::Extension => Form {
            score: stored.score,
            ..form
        },
        Kind::Override => Form {
            score: form.score,
            reason: form.reason,
            ..stored
        },
        Kind::Credit => Form {
            submission: form.submission,
            reason: form.reason,
            ..stored
        },
    };
    (page.refused, page.problem) = (Some(kind), Some(problem));
    form_page(&page, true)
}

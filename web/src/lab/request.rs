//! A regrade request's thread, as the student and staff both read it.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde::Deserialize;
use upright_grader::assess::grade::Report;

use super::result::Key;
use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page, page, redirect};
use crate::work::requests::{self, Message};
use crate::work::standing::{self, Sight, Standing};
use crate::work::submissions::{self, Submission};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/request", web::get().to(show_thread))
        .route("/assignments/{id}/request", web::post().to(send));
}

/// Staff name the student. Without one, the thread is the caller's own.
#[derive(Deserialize)]
struct Whose {
    student: Option<i64>,
}

#[derive(Template)]
#[template(path = "regrades/thread.html")]
struct ThreadPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    student: User,
    is_own: bool,
    standing: Standing,
    run: Option<MarkedRun>,
    messages: Vec<(Message, User)>,
    body: String,
    problem: Option<String>,
}

/// For staff: the run that counts or, if none does, that most deserves a look.
struct MarkedRun {
    submission: Submission,
    report: Report,
    key: Option<Key>,
}

impl MarkedRun {
    async fn of(
        (app, conn): (&App, &mut Conn),
        opened: &Opened,
        standing: &Standing,
    ) -> Result<Option<Self>> {
        let id = standing.parts.counted.or(standing.shown.map(|(id, _)| id));
        let run = standing.history.iter().find(|run| Some(run.id) == id);
        let Some(submission) = run.filter(|_| opened.rights.allows(Action::Review)) else {
            return Ok(None);
        };
        let report = submissions::report(conn, submission.id).await?;
        let seen = report.and_then(|report| Sight::of(opened).report(submission, standing, report));
        let Some(report) = seen else {
            return Ok(None);
        };
        Ok(Some(Self {
            key: Key::of((app, conn), opened, submission, &report).await?,
            submission: submission.clone(),
            report,
        }))
    }
}

impl ThreadPage {
    async fn open(
        (app, conn): (&App, &mut Conn),
        caller: &Caller,
        id: i64,
        whose: &Whose,
    ) -> Result<Self> {
        let student_id = whose.student.unwrap_or(caller.user.id);
        let is_own = student_id == caller.user.id;
        let action = if is_own {
            Action::TakePart
        } else {
            Action::Review
        };
        let opened = assignments::open(conn, &caller.user, id, action).await?;
        let messages = requests::thread(conn, id, student_id).await?;
        // Only the student can begin a thread.
        if messages.is_empty() && !is_own {
            return Err(Error::NotFound);
        }
        let student = users::table.find(student_id).select(User::as_select());
        let student = student.first(conn).await?;
        let standing = standing::seen_by(conn, &opened, student_id).await?;
        Ok(Self {
            frame: caller.frame(),
            run: MarkedRun::of((app, conn), &opened, &standing).await?,
            standing,
            course: opened.course,
            assignment: opened.assignment,
            student,
            is_own,
            messages,
            body: String::new(),
            problem: None,
        })
    }

    fn may_write(&self) -> bool {
        let standing = &self.standing;
        let has_result =
            standing.score().is_some() || standing.is_pending() || standing.attempts > 0;
        !self.messages.is_empty() || (standing.is_released && has_result)
    }

    fn status(&self) -> Option<&'static str> {
        let (message, author) = self.messages.last()?;
        Some(requests::status(
            message.resolves,
            author.id != self.student.id,
        ))
    }

    fn is_resolved(&self) -> bool {
        self.messages
            .last()
            .is_some_and(|message| message.0.resolves)
    }

    fn path(&self) -> String {
        let (id, student_id) = (self.assignment.id, self.student.id);
        format!("/assignments/{id}/request?student={student_id}")
    }
}

async fn show_thread(app: AppData, caller: Caller, id: Path<i64>, whose: Query<Whose>) -> Response {
    let conn = &mut app.conn().await?;
    page(&ThreadPage::open((&app, conn), &caller, *id, &whose).await?)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    body: String,
    resolves: bool,
}

async fn send(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    whose: Query<Whose>,
    Posted(form): Posted<Form>,
) -> Response {
    let conn = &mut app.conn().await?;
    let mut page = ThreadPage::open((&app, conn), &caller, *id, &whose).await?;
    let sent = if page.may_write() {
        let (assignment, resolves) = (&page.assignment, form.resolves && !page.is_own);
        requests::add(
            conn,
            assignment,
            &page.student,
            &caller.user,
            &form.body,
            resolves,
        )
        .await
    } else {
        Err(Error::invalid(
            "Nothing was sent, because you have no released mark to ask about.",
        ))
    };
    let Err(error) = sent else {
        return Ok(redirect(&page.path()));
    };
    (page.body, page.problem) = (form.body, Some(error.into_problem()?));
    form_page(&page, true)
}

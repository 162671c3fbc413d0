//! The home page, which lists courses, and a student's page for one course.

use actix_web::web::{self, ServiceConfig};
use askama::Template;
use serde::Deserialize;

use super::term::Term;
use crate::accounts::Caller;
use crate::accounts::access::{Action, Rights, Role};
use crate::accounts::joining::{self, Proof};
use crate::course::courses::{self, Course};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::http::{Frame, Posted, Response, form_page, page, redirect, required_text};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/", web::get().to(home))
        .route("/courses", web::post().to(create));
}

#[derive(Deserialize, Default)]
struct CourseForm {
    title: String,
    term: String,
}

#[derive(Template)]
#[template(path = "courses/home.html")]
struct HomePage {
    frame: Frame,
    courses: Vec<(Course, Option<Role>)>,
    /// The courses that they have yet to join.
    awaited: Vec<(String, Proof)>,
    has_mail: bool,
    has_sign_on: bool,
    may_create: bool,
    form: CourseForm,
    problem: Option<String>,
}

async fn home_page(
    app: &App,
    caller: &Caller,
    form: CourseForm,
    problem: Option<String>,
) -> Response {
    let rights = Rights::on_site(&caller.user);
    let conn = &mut app.conn().await?;
    let mut courses = courses::visible_to(conn, &caller.user).await?;
    courses.reverse();
    let page = HomePage {
        frame: caller.frame(),
        courses,
        awaited: joining::awaited_by(conn, caller.user.id).await?,
        has_mail: app.mailer.is_some(),
        has_sign_on: app.sign_on.is_some(),
        may_create: rights.allows(Action::CreateCourse),
        form,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn home(app: AppData, caller: Caller) -> Response {
    home_page(&app, &caller, CourseForm::default(), None).await
}

async fn create(app: AppData, caller: Caller, Posted(form): Posted<CourseForm>) -> Response {
    Rights::on_site(&caller.user).require(Action::CreateCourse)?;
    match (
        required_text("title", &form.title),
        required_text("term", &form.term),
    ) {
        (Ok(title), Ok(term)) => {
            let id = courses::create(&mut *app.conn().await?, caller.user.id, title, term).await?;
            Ok(redirect(&format!("/courses/{id}")))
        }
        (Err(problem), _) | (_, Err(problem)) => {
            home_page(&app, &caller, form, Some(problem)).await
        }
    }
}

#[derive(Template)]
#[template(path = "courses/course.html")]
struct CoursePage {
    frame: Frame,
    course: Course,
    term: Term,
}

/// The course's page as a student has it.
pub(crate) async fn own_page(
    conn: &mut Conn,
    caller: &Caller,
    course: Course,
    rights: Rights,
) -> Response {
    page(&CoursePage {
        frame: caller.frame(),
        term: Term::load(conn, &course, rights, caller.user.id).await?,
        course,
    })
}

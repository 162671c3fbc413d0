//! The home page, which lists courses, and a course's page, which lists its assignments.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use serde::Deserialize;
use upright_grader::lab::assignment::Assignment;

use crate::accounts::Caller;
use crate::accounts::access::{Action, Rights, Role};
use crate::accounts::joining::{self, Proof};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::{self, Course};
use crate::platform::app::{App, AppData};
use crate::platform::http::{Frame, Posted, Response, form_page, page, redirect, required_text};
use crate::work::review;
use crate::work::standing::{self, Sight, Standing};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/", web::get().to(home))
        .route("/courses", web::post().to(create))
        .route("/courses/{id}", web::get().to(show));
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
    /// Each with the caller's own standing.
    assignments: Vec<(StoredAssignment, Standing)>,
    may_review: bool,
    to_review: i64,
    /// The labs to choose from. Empty for those who may not add one.
    labs: Vec<Assignment>,
    /// The caller's own assignments, to copy.
    taught: Vec<(i64, String, Course)>,
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let (course, rights) = courses::open(conn, &caller.user, *id, Action::TakePart).await?;
    let mut rows = Vec::new();
    for assignment in assignments::in_course(conn, course.id).await? {
        if assignment.is_visible_to(rights) {
            let whole = standing::of(conn, &assignment, caller.user.id).await?;
            let seen = Sight::new(rights, &assignment.policy).standing(whole);
            rows.push((assignment, seen));
        }
    }
    page(&CoursePage {
        frame: caller.frame(),
        to_review: match rights.allows(Action::Review) {
            true => review::queue::open_count(conn, course.id).await?,
            false => 0,
        },
        course,
        assignments: rows,
        taught: match rights.allows(Action::Manage) {
            true => assignments::taught_by(conn, caller.user.id).await?,
            false => Vec::new(),
        },
        may_review: rights.allows(Action::Review),
        labs: match rights.allows(Action::Manage) {
            true => assignments::builtin_labs()?,
            false => Vec::new(),
        },
    })
}

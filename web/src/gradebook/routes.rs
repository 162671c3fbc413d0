//! An assignment's page for staff, with the class's marks, and the same table as CSV.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;

use super::{Mark, marks, points};
use crate::access::Action;
use crate::accounts::{Caller, User};
use crate::app::AppData;
use crate::assignments::{self, StoredAssignment};
use crate::courses::Course;
use crate::http::{Frame, Response, Spreadsheet, page};
use crate::review;

const COLUMNS: [&str; 8] = [
    "login",
    "name",
    "email",
    "mark",
    "out_of",
    "status",
    "held_mark",
    "attempts",
];

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/marks", web::get().to(show))
        .route("/assignments/{id}/marks.csv", web::get().to(export));
}

#[derive(Template)]
#[template(path = "gradebook/marks.html")]
struct MarksPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    marked: usize,
    held: usize,
    to_review: i64,
    rows: Vec<(User, Mark)>,
    may_manage: bool,
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let rows = marks(conn, &opened.assignment).await?;
    page(&MarksPage {
        frame: caller.frame(),
        to_review: review::queue::open_count(conn, opened.course.id).await?,
        course: opened.course,
        assignment: opened.assignment,
        marked: rows.iter().filter_map(|row| row.1.score).count(),
        held: rows.iter().filter_map(|row| row.1.held_score).count(),
        rows,
        may_manage: opened.standing.allows(Action::Manage),
    })
}

async fn export(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let lab = &opened.assignment.lab;
    let mut sheet = Spreadsheet::new(&COLUMNS)?;
    for (student, mark) in marks(conn, &opened.assignment).await? {
        sheet.row(&[
            &student.login,
            &student.name,
            &student.email,
            &mark.score.map(points).unwrap_or_default(),
            &points(lab.max_score()),
            mark.status(),
            &mark.held_score.map(points).unwrap_or_default(),
            &mark.attempts.to_string(),
        ])?;
    }
    sheet.download(&format!("{}-marks.csv", lab.spec.name))
}

//! The student's side of a report: upload it, get it back, and read its marking.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::db::schema::reports;
use crate::platform::error::Error;
use crate::platform::http::{Frame, Response, Upload, download, form_page, redirect};
use crate::work::marks::{self, Mark};
use crate::work::written::rubric::{self, Item};
use crate::work::written::{self, WrittenReport};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/report", web::get().to(show))
        .route("/assignments/{id}/report", web::post().to(upload))
        .route("/reports/{id}/file", web::get().to(download_pdf));
}

const MAX_MIB: usize = 20;
/// PDF readers look this far from each end of a file for its markers.
const MARKER_BYTES: usize = 1024;

#[derive(Template)]
#[template(path = "reports/own.html")]
struct OwnPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    items: Vec<Item>,
    report: Option<WrittenReport>,
    authors: Vec<User>,
    mark: Mark,
    /// Why no file is taken now.
    barred: Option<String>,
    problem: Option<String>,
}

/// An item's points and comment.
type Given<'a> = Option<(&'a f64, &'a String)>;

impl OwnPage {
    fn rows(&self) -> Vec<(&Item, Given<'_>)> {
        let report = self.report.iter();
        let mut given =
            report.flat_map(|report| report.item_points.iter().zip(&report.item_comments));
        self.items.iter().map(|item| (item, given.next())).collect()
    }
}

fn barred(opened: &Opened, mark: &Mark, at: DateTime<Utc>) -> Option<String> {
    if opened.assignment.report_points <= 0.0 {
        Some("This assignment has no report.".into())
    } else if opened.rights.allows(Action::Review) {
        Some("Students upload their report here. Staff cannot.".into())
    } else {
        // A report uses no attempt.
        let barrier = mark.terms.barrier(at, 0);
        barrier.map(|barrier| barrier.message(opened.course.time_zone))
    }
}

async fn own_page(conn: &mut Conn, caller: &Caller, id: i64, problem: Option<String>) -> Response {
    let opened = assignments::open(conn, &caller.user, id, Action::TakePart).await?;
    let mark = marks::of(conn, &opened.assignment, caller.user.id)
        .await?
        .for_student();
    let mut report = written::of_user(conn, id, caller.user.id).await?;
    if let Some(report) = report.as_mut().filter(|_| !mark.released) {
        report.item_points.clear();
        report.item_comments.clear();
        report.comment.clear();
    }
    let page = OwnPage {
        frame: caller.frame(),
        barred: barred(&opened, &mark, Utc::now()),
        course: opened.course,
        assignment: opened.assignment,
        items: rubric::load(conn, id).await?,
        authors: written::authors(conn, report.as_ref().map_or(0, |report| report.id)).await?,
        report,
        mark,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    own_page(&mut *app.conn().await?, &caller, *id, None).await
}

/// Looks at the two ends only, which catches a wrong or cut-off file.
fn check_pdf(bytes: &[u8]) -> std::result::Result<(), String> {
    let has = |part: Option<&[u8]>, marker: &[u8]| {
        part.is_some_and(|part| part.windows(marker.len()).any(|window| window == marker))
    };
    if !has(bytes.chunks(MARKER_BYTES).next(), b"%PDF-") {
        Err("That file is not a PDF. Export or print your report to PDF, and upload that.".into())
    } else if !has(bytes.rchunks(MARKER_BYTES).next(), b"%%EOF") {
        Err("That PDF is cut short. Export it again, check that it opens, and upload it.".into())
    } else {
        Ok(())
    }
}

async fn upload(app: AppData, caller: Caller, id: Path<i64>, upload: Upload) -> Response {
    let user = &caller.user;
    let opened = assignments::open(&mut *app.conn().await?, user, *id, Action::TakePart).await?;
    let file = match upload.file(MAX_MIB << 20).await {
        Ok(file) => Ok(file),
        Err(error) => Err(error.into_problem()?),
    };
    let arrived_at = Utc::now();
    let conn = &mut app.conn().await?;
    let mark = marks::of(conn, &opened.assignment, user.id).await?;
    let file = match barred(&opened, &mark, arrived_at) {
        Some(reason) => Err(format!("Not uploaded. {reason}")),
        None => file.and_then(|file| check_pdf(&file.bytes).map(|()| file)),
    };
    match file {
        Ok(file) => {
            written::store(conn, *id, user.id, (&file.name, &file.bytes), arrived_at).await?
        }
        Err(problem) => return own_page(conn, &caller, *id, Some(problem)).await,
    }
    Ok(redirect(&format!("/assignments/{id}/report")))
}

async fn download_pdf(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let report = written::find(conn, *id).await?.ok_or(Error::NotFound)?;
    let opened =
        assignments::open(conn, &caller.user, report.assignment_id, Action::TakePart).await?;
    let authors = written::authors(conn, *id).await?;
    if !opened.rights.allows(Action::Review)
        && authors.iter().all(|author| author.id != caller.user.id)
    {
        return Err(Error::NotFound);
    }
    let login = authors.first().map_or("", |author| &author.login);
    let pdf = reports::table
        .find(*id)
        .select(reports::pdf)
        .first(conn)
        .await?;
    Ok(download(&format!("report-{id}-{login}.pdf"), pdf))
}

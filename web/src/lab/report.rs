//! The student's side of a report: upload it, get it back, and read its marking.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use chrono::Utc;

use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::course::groups;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::Error;
use crate::platform::http::{Frame, Response, Upload, download, form_page, redirect};
use crate::work::standing::{self, Sight, Standing};
use crate::work::submissions::Arrival;
use crate::work::written::comments::{self, Comment};
use crate::work::written::marking::Marking;
use crate::work::written::rubric::{self, Item};
use crate::work::written::{self, MAX_MIB, WrittenReport};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/report", web::get().to(show))
        .route("/assignments/{id}/report", web::post().to(upload))
        .route("/reports/{id}/file", web::get().to(download_pdf));
}

#[derive(Template)]
#[template(path = "reports/own.html")]
struct OwnPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    items: Vec<Item>,
    /// The latest first.
    reports: Vec<WrittenReport>,
    /// The reusable comments of the marking that they may read.
    comments: Vec<Comment>,
    /// Of the latest.
    authors: Vec<User>,
    /// Group-mates whose latest report is another.
    left_out: Vec<User>,
    standing: Standing,
    /// Why no file is taken now.
    barred: Option<String>,
    problem: Option<String>,
}

/// An item's points and comment.
type Given<'a> = Option<(&'a f64, &'a String)>;

impl OwnPage {
    /// The latest report whose marking they may read.
    fn marked(&self) -> Option<&WrittenReport> {
        self.reports.iter().find(|report| report.total().is_some())
    }

    fn rows(&self) -> Vec<(&Item, Given<'_>)> {
        let report = self.marked().into_iter();
        let mut given =
            report.flat_map(|report| report.item_points.iter().zip(&report.item_comments));
        self.items.iter().map(|item| (item, given.next())).collect()
    }
}

async fn own_page(conn: &mut Conn, caller: &Caller, id: i64, problem: Option<String>) -> Response {
    let opened = assignments::open(conn, &caller.user, id, Action::TakePart).await?;
    let standing = standing::seen_by(conn, &opened, caller.user.id).await?;
    let (sight, reports) = (
        Sight::of(&opened),
        written::of_user(conn, id, caller.user.id).await?,
    );
    let mut left_out = Vec::new();
    let sent_at = |reports: &[WrittenReport]| reports.first().map(|report| report.received_at);
    for mate in groups::mates(conn, &opened.assignment, caller.user.id).await? {
        // A file that was shared after it was marked is stored again, with its first time.
        if sent_at(&written::of_user(conn, id, mate.id).await?) != sent_at(&reports) {
            left_out.push(mate);
        }
    }
    let mut page = OwnPage {
        frame: caller.frame(),
        barred: written::barred(&opened, &standing.terms, Utc::now()),
        course: opened.course,
        assignment: opened.assignment,
        items: rubric::load(conn, id).await?,
        authors: written::authors(conn, reports.first().map_or(0, |report| report.id)).await?,
        left_out,
        comments: Vec::new(),
        reports: reports
            .into_iter()
            .map(|report| sight.written(report))
            .collect(),
        standing,
        problem,
    };
    if let Some(marked) = page.marked() {
        let given = Marking::of(conn, marked).await?.comment_ids;
        page.comments = comments::load(conn, id).await?;
        page.comments.retain(|comment| given.contains(&comment.id));
    }
    form_page(&page, page.problem.is_some())
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    own_page(&mut *app.conn().await?, &caller, *id, None).await
}

async fn upload(
    arrival: Arrival,
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    upload: Upload,
) -> Response {
    let user = &caller.user;
    let opened = assignments::open(&mut *app.conn().await?, user, *id, Action::TakePart).await?;
    let handed_in = async {
        let file = upload.file(MAX_MIB << 20).await?;
        let arrived_at = arrival.time();
        written::hand_in(&mut *app.conn().await?, &opened, user.id, &file, arrived_at).await
    };
    match handed_in.await {
        Ok(()) => Ok(redirect(&format!("/assignments/{id}/report"))),
        Err(error) => {
            own_page(
                &mut *app.conn().await?,
                &caller,
                *id,
                Some(error.into_problem()?),
            )
            .await
        }
    }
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
    let pdf = written::file(conn, *id).await?;
    Ok(download(&format!("report-{id}-{login}.pdf"), pdf))
}

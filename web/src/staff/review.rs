//! The review pages and their forms. All are for staff only.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use chrono::{DateTime, Utc};
use upright_grader::lab::image;
use upright_grader::signal::log;

use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::courses::{self, Course};
use crate::course::policy::Lateness;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{
    Empty, Frame, Posted, Response, Upload, download, form_page, page, redirect,
};
use crate::platform::paging::{Page, Pager};
use crate::work::review::case::{Case, Record};
use crate::work::review::decisions::{self, Form};
use crate::work::review::queue;
use crate::work::review::spot_check::{self, SpotCheck};
use crate::work::standing;
use crate::work::submissions::{self, PackedLog, State};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/review", web::get().to(show_queue))
        .route("/submissions/{id}/review", web::get().to(show))
        .route("/submissions/{id}/evidence", web::get().to(print))
        .route("/submissions/{id}/decisions", web::post().to(decide))
        .route("/submissions/{id}/spot-checks", web::post().to(issue))
        .route("/spot-checks/{id}/image", web::get().to(download_image))
        .route("/spot-checks/{id}/submissions", web::post().to(upload))
        .route("/spot-checks/{id}/logs/{run}", web::get().to(download_log));
}

#[derive(Template)]
#[template(path = "review/queue.html")]
struct QueuePage {
    frame: Frame,
    course: Course,
    /// Each table's heading and rows.
    tables: [(&'static str, Vec<queue::Row>); 2],
    waiting: i64,
    pager: Pager,
}

async fn show_queue(app: AppData, caller: Caller, id: Path<i64>, at: Query<Page>) -> Response {
    let conn = &mut app.conn().await?;
    let (course, _) = courses::open(conn, &caller.user, *id, Action::Review).await?;
    let (rows, pager) = queue::load(conn, course.id, *at).await?;

    let (open, decided) = rows.into_iter().partition(|row| row.ruling.is_none());
    page(&QueuePage {
        frame: caller.frame(),
        waiting: queue::open_count(conn, course.id).await?,
        pager,
        course,
        tables: [("Waiting", open), ("Decided", decided)],
    })
}

#[derive(Template)]
#[template(path = "review/case.html")]
struct CasePage {
    frame: Frame,
    case: Case,
    record: Record,
    lateness: Option<Lateness>,
    to_review: i64,
    note: String,
    problem: Option<String>,
}

impl CasePage {
    fn is_grading(&self) -> bool {
        let mut runs = self
            .record
            .spot_checks
            .iter()
            .flat_map(|supervised| &supervised.runs);
        // A reload would lose the problem, and the note that came back with it.
        self.problem.is_none() && runs.any(|run| run.submission.state == State::Queued)
    }
}

async fn lateness(conn: &mut Conn, case: &Case) -> Result<Option<Lateness>> {
    let standing = standing::of(conn, &case.assignment, case.author.id).await?;
    Ok(standing.terms.lateness(case.submission.received_at))
}

async fn case_page(
    conn: &mut Conn,
    caller: &Caller,
    id: i64,
    note: String,
    problem: Option<String>,
) -> Response {
    let case = Case::open(conn, &caller.user, id).await?;
    let page = CasePage {
        frame: caller.frame(),
        record: Record::load(conn, &caller.user, &case).await?,
        lateness: lateness(conn, &case).await?,
        to_review: queue::open_count(conn, case.course.id).await?,
        case,
        note,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    case_page(&mut *app.conn().await?, &caller, *id, String::new(), None).await
}

#[derive(Template)]
#[template(path = "review/print.html")]
struct PrintPage {
    frame: Frame,
    case: Case,
    record: Record,
    lateness: Option<Lateness>,
    printed_by: User,
    printed_at: DateTime<Utc>,
}

async fn print(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let case = Case::open(conn, &caller.user, *id).await?;
    page(&PrintPage {
        frame: caller.frame(),
        record: Record::load(conn, &caller.user, &case).await?,
        lateness: lateness(conn, &case).await?,
        case,
        printed_by: caller.user,
        printed_at: Utc::now(),
    })
}

async fn decide(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    let conn = &mut app.conn().await?;
    let case = Case::open(conn, &caller.user, *id).await?;
    match decisions::decide(conn, &case, &caller.user, &form).await {
        Ok(()) => Ok(redirect(&case.path())),
        Err(error) => case_page(conn, &caller, *id, form.note, Some(error.into_problem()?)).await,
    }
}

async fn issue(app: AppData, caller: Caller, id: Path<i64>, _: Posted<Empty>) -> Response {
    let conn = &mut app.conn().await?;
    let case = Case::open(conn, &caller.user, *id).await?;
    spot_check::issue(conn, &case, &caller.user).await?;
    Ok(redirect(&case.path()))
}

async fn open_spot_check(conn: &mut Conn, caller: &Caller, id: i64) -> Result<(SpotCheck, Case)> {
    let check = spot_check::find(conn, id).await?.ok_or(Error::NotFound)?;
    let case = Case::open(conn, &caller.user, check.submission_id).await?;
    Ok((check, case))
}

async fn download_image(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let (check, case) = open_spot_check(&mut *app.conn().await?, &caller, *id).await?;
    let image = image::personalise(&check.variant()?, &app.site.secret, None)?;
    let file_name = format!("spot-check-{id}-{}.bin", case.author.login);
    Ok(download(&file_name, image))
}

async fn upload(app: AppData, caller: Caller, id: Path<i64>, upload: Upload) -> Response {
    let (check, case) = open_spot_check(&mut *app.conn().await?, &caller, *id).await?;
    let file = match upload.file(log::MAX_BYTES).await {
        Ok(file) => file,
        Err(error) => {
            let problem = error.into_problem()?;
            let (conn, id) = (&mut app.conn().await?, check.submission_id);
            return case_page(conn, &caller, id, String::new(), Some(problem)).await;
        }
    };
    let log = PackedLog::new(file.name, file.bytes).await?;
    submissions::store_supervised(&mut *app.conn().await?, check.id, &log).await?;
    app.job_queued.notify_one();
    Ok(redirect(&format!("{}#spot-checks", case.path())))
}

async fn download_log(app: AppData, caller: Caller, ids: Path<(i64, i64)>) -> Response {
    let (id, run_id) = *ids;
    let conn = &mut app.conn().await?;
    let (_, case) = open_spot_check(conn, &caller, id).await?;
    if spot_check::of_run(conn, run_id)
        .await?
        .map(|check| check.id)
        != Some(id)
    {
        return Err(Error::NotFound);
    }
    let file_name = format!("spot-check-{id}-{}-{run_id}.log", case.author.login);
    Ok(download(&file_name, submissions::log(conn, run_id).await?))
}

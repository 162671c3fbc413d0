//! Staff mark one report beside its pages and its authors' run, and move on to the next.

use actix_web::HttpResponse;
use actix_web::web::Path;
use askama::Template;
use upright_grader::assess::grade::Report;

use super::sheet::{Fields, Sheet};
use super::{open, pages};
use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::policy::Lateness;
use crate::platform::app::{App, AppData};
use crate::platform::db::{Conn, PooledConn};
use crate::platform::error::Result;
use crate::platform::http::{Empty, Frame, Posted, Response, form_page, redirect};
use crate::platform::pdf::Outline;
use crate::work::standing::{self, Sight, Standing};
use crate::work::submissions::{self, Submission};
use crate::work::written::marking::{self, Marking};
use crate::work::written::{self, WrittenReport, queue};

#[derive(Template)]
#[template(path = "reports/marking.html")]
struct MarkingPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    report: WrittenReport,
    authors: Vec<(User, Option<Lateness>)>,
    /// The other reports of its authors, the latest first.
    others: Vec<WrittenReport>,
    runs: Vec<Run>,
    /// Another marker, who has this report.
    holder: Option<User>,
    to_mark: usize,
    outline: Option<Outline>,
    sheet: Sheet,
}

/// The run that counts for some of the authors or, if none does, that most deserves a look.
struct Run {
    submission: Submission,
    graded: Option<Report>,
    counts: bool,
    lateness: Option<Lateness>,
    names: Vec<String>,
}

impl Run {
    async fn of(conn: &mut Conn, opened: &Opened, standing: &Standing) -> Result<Option<Self>> {
        let id = standing.parts.counted.or(standing.shown.map(|(id, _)| id));
        let Some(submission) = standing.history.iter().find(|run| Some(run.id) == id) else {
            return Ok(None);
        };
        let graded = submissions::report(conn, submission.id).await?;
        Ok(Some(Self {
            graded: graded
                .and_then(|graded| Sight::of(opened).report(submission, standing, graded)),
            counts: standing.parts.counted.is_some(),
            lateness: standing.terms.lateness(submission.received_at),
            submission: submission.clone(),
            names: Vec::new(),
        }))
    }
}

impl MarkingPage {
    fn is_penalised(&self) -> bool {
        let mut late = self.authors.iter().filter_map(|(_, late)| *late);
        self.assignment.policy.penalises_late_reports && late.any(|late| late.penalty_percent > 0.0)
    }
}

/// To open a report that waits is to take it, or the next marker would be given it too.
async fn marking_page(
    (app, mut conn): (&App, PooledConn),
    caller: &Caller,
    (report, opened): (WrittenReport, Opened),
    sheet: Sheet,
) -> Response {
    let (id, assignment_id) = (report.id, report.assignment_id);
    let (mut authors, mut others, mut runs) = (Vec::new(), Vec::new(), Vec::<Run>::new());
    for author in written::authors(&mut conn, id).await? {
        let standing = standing::seen_by(&mut conn, &opened, author.id).await?;
        if let Some(mut run) = Run::of(&mut conn, &opened, &standing).await? {
            let is_same = |other: &&mut Run| other.submission.id == run.submission.id;
            if let Some(shared) = runs.iter_mut().find(is_same) {
                shared.names.push(author.name.clone());
            } else {
                run.names.push(author.name.clone());
                runs.push(run);
            }
        }
        others.extend(written::of_user(&mut conn, assignment_id, author.id).await?);
        authors.push((author, standing.terms.lateness(report.received_at)));
    }
    others.retain(|other| other.id != id);
    others.sort_by_key(|other| std::cmp::Reverse((other.received_at, other.id)));
    others.dedup_by_key(|other| other.id);
    let holder = queue::hold(&mut conn, caller.user.id, assignment_id, id).await?;
    let to_mark = queue::waiting(&mut conn, &opened.assignment).await?.len();
    drop(conn);
    let page = MarkingPage {
        frame: caller.frame(),
        may_manage: opened.rights.allows(Action::Manage),
        course: opened.course,
        assignment: opened.assignment,
        outline: pages::outline(app, id).await,
        report,
        authors,
        others,
        runs,
        holder,
        to_mark,
        sheet,
    };
    form_page(&page, page.sheet.problem.is_some())
}

pub(super) async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let mut conn = app.conn().await?;
    let (report, opened) = open(&mut conn, &caller, *id).await?;
    let mut sheet = Sheet::load(&mut conn, report.assignment_id, Fields::new()).await?;
    sheet.set("version", "", report.version);
    sheet.fill_in(&Marking::of(&mut conn, &report).await?);
    marking_page((&app, conn), &caller, (report, opened), sheet).await
}

pub(super) async fn submit(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(fields): Posted<Fields>,
) -> Response {
    let mut conn = app.conn().await?;
    let (report, opened) = open(&mut conn, &caller, *id).await?;
    let mut sheet = Sheet::load(&mut conn, report.assignment_id, fields).await?;
    if !sheet.tend_comments(&mut conn, &caller.user).await? {
        let Err(error) = save(&mut conn, &caller.user, &report, &mut sheet).await else {
            return move_on(&mut conn, &caller, report.assignment_id, Some(*id)).await;
        };
        sheet.problem = Some(error.into_problem()?);
        sheet.refresh(&mut conn).await?;
    }
    marking_page((&app, conn), &caller, (report, opened), sheet).await
}

async fn save(
    conn: &mut Conn,
    actor: &User,
    report: &WrittenReport,
    sheet: &mut Sheet,
) -> Result<()> {
    let given = sheet.read()?;
    let seen_version = sheet.field("version", "").parse().unwrap_or(0);
    // Only here, where the marker is told of any other marking, does the form move past it.
    sheet.set("version", "", report.version);
    marking::save(conn, actor, (report.id, seen_version), &given).await
}

async fn move_on(
    conn: &mut Conn,
    caller: &Caller,
    assignment_id: i64,
    left: Option<i64>,
) -> Response {
    let next = queue::next(conn, caller.user.id, assignment_id, left).await?;
    Ok(redirect(&match next {
        Some(next) => format!("/reports/{next}"),
        None => format!("/assignments/{assignment_id}/reports"),
    }))
}

pub(super) async fn begin(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    _: Posted<Empty>,
) -> Response {
    let conn = &mut app.conn().await?;
    assignments::open(conn, &caller.user, *id, Action::Review).await?;
    move_on(conn, &caller, *id, None).await
}

pub(super) async fn skip(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    _: Posted<Empty>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (report, _) = open(conn, &caller, *id).await?;
    if !report.is_marked {
        queue::skip(conn, caller.user.id, *id).await?;
    }
    move_on(conn, &caller, report.assignment_id, Some(*id)).await
}

/// An open page keeps its report. The answer is the name of any other marker who has it.
pub(super) async fn renew(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    _: Posted<Empty>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (report, _) = open(conn, &caller, *id).await?;
    let holder = queue::hold(conn, caller.user.id, report.assignment_id, *id).await?;
    Ok(HttpResponse::Ok().json(holder.map(|holder| holder.name)))
}

//! A submission's result page and replay, its original log and cleaned trace, and the retry of a failed grading.

mod key;

use actix_web::HttpResponse;
use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use upright_grader::assess::advice::{self, KitRow};
use upright_grader::assess::grade::{Criterion, Outcome, Report};
use upright_grader::signal::log;
use upright_grader::student::{checks, replay};

use super::gains_text;
use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::Error;
use crate::platform::http::{Empty, Frame, Posted, Response, download, page, redirect};
use crate::work::credits::credited;
use crate::work::standing::{self, Sight, Standing, Unchecked};
use crate::work::submissions::checks::Checks;
use crate::work::submissions::{self, State, Status, Submission, jobs, open};
pub(super) use key::Key;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/submissions/{id}", web::get().to(show))
        .route("/submissions/{id}/replay", web::get().to(show_replay))
        .route("/submissions/{id}/log", web::get().to(download_log))
        .route("/submissions/{id}/trace.csv", web::get().to(download_trace))
        .route("/submissions/{id}/retry", web::post().to(retry));
}

#[derive(Template)]
#[template(path = "submissions/result.html")]
struct ResultPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    submission: Submission,
    author: User,
    is_own: bool,
    may_review: bool,
    report: Option<Report>,
    key: Option<Key>,
    kit: Vec<KitRow>,
    /// Another lab asks the student to measure the kit.
    is_kit_hidden: bool,
    unchecked: Option<Unchecked>,
    answer_checks: Option<Checks>,
    is_inverted: bool,
    gains: String,
    standing: Standing,
    credited: Vec<(i64, User)>,
    /// The caller is its author, not just one of the group.
    is_author: bool,
    has_questions: bool,
    is_outrun: bool,
}

impl ResultPage {
    /// Whether the student's mark is anything other than this run's score, plain and simple.
    fn mark_needs_stating(&self) -> bool {
        let standing = &self.standing;
        let is_this_run = standing.parts.counted == Some(self.submission.id);
        let is_being_graded = standing.is_pending() && self.submission.state == State::Queued;
        !is_being_graded
            && (!standing.working().is_empty() || (standing.score().is_some() && !is_this_run))
    }

    fn is_penalised(&self) -> bool {
        let late = self.standing.terms.lateness(self.submission.received_at);
        late.is_some_and(|late| late.penalty_percent > 0.0)
    }

    /// The viewer is not told what this submission's answers earn.
    fn hides_answers(&self) -> bool {
        self.unchecked
            .is_some_and(|why| !self.may_review || why == Unchecked::Replaced)
    }

    fn has_replay(report: &Report) -> bool {
        replay::replay(report).is_some()
    }

    /// The rows of each table of points, and whether they are questions.
    fn tables(report: &Report) -> [(bool, &[Criterion]); 2] {
        [(false, &report.criteria), (true, &report.questions)]
    }
}

/// What handing in has to tell the sender.
#[derive(serde::Deserialize)]
struct News {
    #[serde(default)]
    outrun: bool,
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, news: Query<News>) -> Response {
    let conn = &mut app.conn().await?;
    let (submission, author, opened) = open(conn, &caller.user, *id).await?;
    let may_review = opened.rights.allows(Action::Review);
    let sight = Sight::of(&opened);
    let report = submissions::report(conn, *id).await?;
    // The student chose the gains and saw the questions, so neither waits for release.
    let gains = gains_text(report.as_ref().map_or(&[], |report| &report.gains));
    let has_questions = report
        .as_ref()
        .is_some_and(|report| !report.questions.is_empty());
    let standing = standing::behind(conn, &opened, caller.user.id, author.id).await?;
    let report = report.and_then(|report| sight.report(&submission, &standing, report));
    let credited = credited(conn, &[*id]).await?;
    let is_author = author.id == caller.user.id;
    let is_own = is_author || !may_review;
    let fit = report.as_ref().and_then(|report| report.kit);
    let is_kit_hidden = fit.is_some()
        && !may_review
        && assignments::asks_for_kit(conn, opened.course.id, caller.user.id).await?;
    let answer_checks = match report.is_some() {
        true => Checks::of(conn, &opened, &standing).await?,
        false => None,
    };
    let key = match &report {
        Some(report) => Key::of((&app, conn), &opened, &submission, report).await?,
        None => None,
    };
    page(&ResultPage {
        key,
        kit: fit.filter(|_| !is_kit_hidden).map_or(Vec::new(), |fit| {
            advice::kit_rows(&opened.assignment.lab.spec, &fit)
        }),
        is_kit_hidden,
        unchecked: standing.unchecked(&submission),
        answer_checks,
        is_inverted: opened.assignment.lab.is_inverted(),
        submission: sight.submission(submission, &standing),
        frame: caller.frame(),
        standing,
        credited,
        is_author,
        has_questions,
        is_outrun: news.outrun,
        course: opened.course,
        assignment: opened.assignment,
        is_own,
        author,
        may_review,
        gains,
        report,
    })
}

async fn show_replay(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let (submission, author, opened) = open(conn, &caller.user, *id).await?;
    let standing = standing::behind(conn, &opened, caller.user.id, author.id).await?;
    let report = submissions::report(conn, *id).await?;
    let report =
        report.and_then(|report| Sight::of(&opened).report(&submission, &standing, report));
    let replay = report.as_ref().and_then(replay::replay);
    Ok(HttpResponse::Ok().json(replay.ok_or(Error::NotFound)?))
}

async fn download_log(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let (submission, author, _) = open(conn, &caller.user, *id).await?;
    let file_name = format!(
        "{}-{}-{}",
        author.login, submission.id, submission.file_name
    );
    Ok(download(&file_name, submissions::log(conn, *id).await?))
}

async fn download_trace(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let (author, log) = {
        let conn = &mut app.conn().await?;
        let (_, author, _) = open(conn, &caller.user, *id).await?;
        (author, submissions::log(conn, *id).await?)
    };
    let capture = cpu::run(move || log::inspect(&log)).await?;
    let capture = capture.map_err(|error| Error::Invalid(error.to_string()))?;
    let csv = cpu::run(move || {
        let mut csv = Vec::new();
        capture.write_csv(&mut csv).map(|()| csv)
    });
    let csv = csv.await?.map_err(anyhow::Error::from)?;
    Ok(download(&format!("{}-{id}-trace.csv", author.login), csv))
}

async fn retry(app: AppData, caller: Caller, id: Path<i64>, _: Posted<Empty>) -> Response {
    let conn = &mut app.conn().await?;
    let (_, _, opened) = open(conn, &caller.user, *id).await?;
    opened.rights.require(Action::Review)?;
    jobs::retry_failed(conn, &opened.assignment, *id).await?;
    app.job_queued.notify_one();
    Ok(redirect(&format!("/submissions/{id}")))
}

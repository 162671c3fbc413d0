//! Submissions and marks as JSON.

use actix_web::web::Json;
use upright_grader::assess::grade::{Criterion, Outcome, Report, Verdict};

use super::error::Result;
use super::tokens::Bearer;
use super::{Id, replies};
use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened};
use crate::platform::app::AppData;
use crate::platform::points::rounded;
use crate::work::marks::Mark;
use crate::work::submissions::{self, State, Status, Submission, open, without_evidence};

fn status(status: Status) -> replies::Status {
    match status {
        Status::Queued => replies::Status::Queued,
        Status::Verified => replies::Status::Verified,
        Status::Held => replies::Status::Held,
        Status::Cleared => replies::Status::Cleared,
        Status::Upheld => replies::Status::Upheld,
        Status::Refused => replies::Status::Refused,
        Status::Failed => replies::Status::Failed,
    }
}

pub(super) fn mark(assignment_id: i64, mark: &Mark, score: Option<f64>) -> replies::Mark {
    replies::Mark {
        assignment_id,
        score: score.map(rounded),
        held_score: mark.held_score.map(rounded),
        status: mark.shown.map(|(_, shown)| status(shown)),
        submission_id: mark.counted,
        attempts: mark.attempts,
        days_late: mark.lateness.map(|late| late.days),
        penalty: rounded(mark.penalty),
        overridden: mark.overridden,
        released: mark.released,
    }
}

fn may_see_scores(opened: &Opened) -> bool {
    opened.rights.allows(Action::Review) || opened.assignment.policy.is_released(chrono::Utc::now())
}

pub(super) fn submission(stored: &Submission, opened: &Opened) -> replies::Submission {
    // Why grading failed is for staff.
    let may_see_message = stored.state == State::Refused || opened.rights.allows(Action::Review);
    replies::Submission {
        id: stored.id,
        assignment_id: opened.assignment.id,
        file_name: stored.file_name.clone(),
        received_at: stored.received_at,
        status: status(stored.status()),
        message: stored.message.clone().filter(|_| may_see_message),
        score: stored.score.filter(|_| may_see_scores(opened)).map(rounded),
    }
}

fn report(report: Report, is_staff: bool) -> replies::Report {
    let report = if is_staff {
        report
    } else {
        without_evidence(report)
    };
    let item = |row: Criterion| replies::Item {
        title: row.title,
        value: row.value,
        target: row.target,
        score: rounded(row.points),
        out_of: row.max_points,
        advice: row.advice,
    };
    let checks = report.checks.into_iter().map(|check| replies::Check {
        title: check.title,
        outcome: match check.outcome {
            Outcome::Passed => replies::Outcome::Passed,
            Outcome::Skipped => replies::Outcome::Skipped,
            Outcome::Unsure => replies::Outcome::Unsure,
            Outcome::Failed => replies::Outcome::Failed,
        },
        evidence: is_staff.then_some(check.evidence),
    });
    replies::Report {
        out_of: report.max_score,
        is_virtual: report.is_virtual,
        criteria: report.criteria.into_iter().map(item).collect(),
        questions: report.questions.into_iter().map(item).collect(),
        checks: checks.collect(),
        notes: report.notes,
        verdict: is_staff.then_some(match report.verdict {
            Verdict::Verified => replies::Verdict::Verified,
            Verdict::Inconclusive => replies::Verdict::Inconclusive,
            Verdict::Mismatch => replies::Verdict::Mismatch,
        }),
    }
}

/// The caller's submissions, newest first
#[utoipa::path(
    get, path = "/api/v1/assignments/{id}/submissions", operation_id = "listSubmissions",
    params(("id" = i64, Path)),
    responses((status = 200, description = "Success.", body = replies::Submissions))
)]
pub(super) async fn list(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
) -> Result<Json<replies::Submissions>> {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &user, id, Action::TakePart).await?;
    let history = submissions::history(conn, id, user.id).await?;
    let listed = history.iter().map(|stored| submission(stored, &opened));
    Ok(Json(replies::Submissions {
        submissions: listed.collect(),
    }))
}

/// A result; the report is null until graded and, for a student, released
#[utoipa::path(
    get, path = "/api/v1/submissions/{id}", operation_id = "getSubmission",
    params(("id" = i64, Path)),
    responses((status = 200, description = "Success.", body = replies::Graded))
)]
pub(super) async fn show(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
) -> Result<Json<replies::Graded>> {
    let conn = &mut app.conn().await?;
    let (found, _, opened) = open(conn, &user, id).await?;
    let stored = submissions::report(conn, id).await?;
    let shown = stored.filter(|_| found.state != State::Queued && may_see_scores(&opened));
    Ok(Json(replies::Graded {
        submission: submission(&found, &opened),
        report: shown.map(|shown| report(shown, opened.rights.allows(Action::Review))),
    }))
}

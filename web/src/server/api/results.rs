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
use crate::work::standing::{self, Progress, Sight, Standing, Unchecked};
use crate::work::submissions::{self, Status, Submission, open};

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

pub(super) fn mark(assignment_id: i64, standing: &Standing) -> replies::Mark {
    let parts = &standing.parts;
    replies::Mark {
        assignment_id,
        standing: match standing.progress {
            Progress::NotYetDue => replies::Progress::NotYetDue,
            Progress::Missing => replies::Progress::Missing,
            Progress::Excused => replies::Progress::Excused,
            Progress::Pending(_) => replies::Progress::Pending,
            Progress::Final(_) => replies::Progress::Final,
            Progress::Withheld => replies::Progress::Withheld,
        },
        note: standing.warning(),
        score: standing.score(),
        held_score: parts.held_score.map(rounded),
        status: standing.shown.map(|(_, shown)| status(shown)),
        submission_id: parts.counted,
        attempts: standing.attempts,
        days_late: parts.lateness().map(|late| late.days),
        penalty: rounded(parts.penalty()),
        overridden: parts.is_overridden,
        released: standing.is_released,
    }
}

pub(super) fn submission(
    stored: Submission,
    opened: &Opened,
    standing: &Standing,
) -> replies::Submission {
    let unchecked = standing.unchecked(&stored);
    let seen = Sight::of(opened).submission(stored, standing);
    replies::Submission {
        unchecked_answers: unchecked.map(Unchecked::word),
        check_at: match unchecked {
            Some(Unchecked::Until(at)) => Some(at),
            _ => None,
        },
        id: seen.id,
        assignment_id: opened.assignment.id,
        status: status(seen.status()),
        file_name: seen.file_name,
        received_at: seen.received_at,
        message: seen.message,
        score: seen.score.map(rounded),
        out_of: seen.out_of.map(rounded),
    }
}

/// `report` is as `sight` sees it.
fn report(report: Report, sight: Sight) -> replies::Report {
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
        evidence: sight.sees_evidence.then_some(check.evidence),
    });
    replies::Report {
        out_of: report.max_score,
        is_virtual: report.is_virtual,
        criteria: report.criteria.into_iter().map(item).collect(),
        questions: report.questions.into_iter().map(item).collect(),
        checks: checks.collect(),
        notes: report.notes,
        verdict: sight.sees_evidence.then_some(match report.verdict {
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
    let standing = standing::seen_by(conn, &opened, user.id).await?;
    let listed =
        (standing.history.iter()).map(|stored| submission(stored.clone(), &opened, &standing));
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
    let (found, author, opened) = open(conn, &user, id).await?;
    let standing = standing::behind(conn, &opened, user.id, author.id).await?;
    let stored = submissions::report(conn, id).await?;
    let sight = Sight::of(&opened);
    let shown = stored.and_then(|stored| sight.report(&found, &standing, stored));
    Ok(Json(replies::Graded {
        submission: submission(found, &opened, &standing),
        report: shown.map(|shown| report(shown, sight)),
    }))
}

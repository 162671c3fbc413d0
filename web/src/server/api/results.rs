//! Submissions and marks as JSON. Each key is chosen here, so nothing stored is sent by accident.

use actix_web::HttpResponse;
use serde_json::{Value, json};
use upright_grader::assess::grade::{Criterion, Report};

use super::Id;
use super::error::Reply;
use super::tokens::Bearer;
use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened};
use crate::platform::app::AppData;
use crate::platform::points::rounded;
use crate::work::marks::Mark;
use crate::work::submissions::{self, State, Status, Submission, open, without_evidence};

fn status(status: Status) -> &'static str {
    match status {
        Status::Verified => "verified",
        other => other.word(),
    }
}

pub(super) fn mark(assignment_id: i64, mark: &Mark, score: Option<f64>) -> Value {
    json!({
        "assignment_id": assignment_id,
        "score": score.map(rounded),
        "held_score": mark.held_score.map(rounded),
        "status": mark.shown.map(|it| status(it.1)),
        "submission_id": mark.counted,
        "attempts": mark.attempts,
        "days_late": mark.lateness.map(|it| it.days),
        "penalty": rounded(mark.penalty),
        "overridden": mark.overridden,
        "released": mark.released,
    })
}

fn may_see_scores(opened: &Opened) -> bool {
    opened.rights.allows(Action::Review) || opened.assignment.policy.is_released(chrono::Utc::now())
}

pub(super) fn submission(it: &Submission, opened: &Opened) -> Value {
    // Why grading failed is for staff.
    let may_see_message = it.state == State::Refused || opened.rights.allows(Action::Review);
    json!({
        "id": it.id,
        "assignment_id": opened.assignment.id,
        "file_name": it.file_name,
        "received_at": it.received_at,
        "status": status(it.status()),
        "message": it.message.as_ref().filter(|_| may_see_message),
        "score": it.score.filter(|_| may_see_scores(opened)).map(rounded),
    })
}

fn report(report: Report, is_staff: bool) -> Value {
    let report = if is_staff {
        report
    } else {
        without_evidence(report)
    };
    let item = |it: &Criterion| {
        json!({
            "title": it.title,
            "value": it.value,
            "target": it.target,
            "score": rounded(it.points),
            "out_of": it.max_points,
            "advice": it.advice,
        })
    };
    let checks = report.checks.iter().map(|it| {
        json!({ "title": it.title, "outcome": it.outcome, "evidence": is_staff.then_some(&it.evidence) })
    });
    json!({
        "out_of": report.max_score,
        "virtual": report.is_virtual,
        "criteria": Value::from_iter(report.criteria.iter().map(item)),
        "questions": Value::from_iter(report.questions.iter().map(item)),
        "checks": Value::from_iter(checks),
        "notes": report.notes,
        "verdict": is_staff.then_some(report.verdict),
    })
}

pub(super) async fn list(app: AppData, Bearer(user): Bearer, Id(id): Id) -> Reply {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &user, id, Action::TakePart).await?;
    let history = submissions::history(conn, id, user.id).await?;
    let listed = history.iter().map(|it| submission(it, &opened));
    Ok(HttpResponse::Ok().json(json!({ "submissions": Value::from_iter(listed) })))
}

pub(super) async fn show(app: AppData, Bearer(user): Bearer, Id(id): Id) -> Reply {
    let conn = &mut app.conn().await?;
    let (found, _, opened) = open(conn, &user, id).await?;
    let stored = submissions::report(conn, id).await?;
    let shown = stored.filter(|_| found.state != State::Queued && may_see_scores(&opened));
    Ok(HttpResponse::Ok().json(json!({
        "submission": submission(&found, &opened),
        "report": shown.map(|it| report(it, opened.rights.allows(Action::Review))),
    })))
}

//! The page that starts a fairness report, follows it, and shows it.

use std::collections::HashSet;

use actix_web::web::Path;
use askama::Template;
use upright_grader::class::fairness::VariantRuns;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::course::roster;
use crate::platform::app::AppData;
use crate::platform::http::{Empty, Frame, Posted, Response, page, redirect};
use crate::worker::fairness::{self, FairnessJob, Outcome};

#[derive(Template)]
#[template(path = "authoring/fairness.html")]
struct FairnessPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    report: Option<FairnessJob>,
    outcome: Option<Outcome>,
    /// Students of the course whom the report does not cover.
    uncovered: usize,
}

impl FairnessPage {
    fn is_running(&self) -> bool {
        self.report
            .as_ref()
            .is_some_and(|report| !report.is_finished)
    }
}

impl Outcome {
    /// Each variant with its holders, the lowest marks first.
    fn rows(&self) -> Vec<(&VariantRuns, &Vec<(i64, String)>)> {
        let mut rows: Vec<_> = self.fairness.variants.iter().zip(&self.holders).collect();
        rows.sort_by(|a, b| a.0.lowest().total_cmp(&b.0.lowest()));
        rows
    }

    fn closest_logins(&self) -> Option<String> {
        let login = |place: usize| Some(&self.holders.get(place)?.first()?.1);
        let [one, other] = self.fairness.closest?.pair;
        Some(format!("{} and {}", login(one)?, login(other)?))
    }
}

pub(super) async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let report = fairness::find(conn, *id).await?;
    let json = report
        .as_ref()
        .and_then(|report| report.outcome_json.as_deref());
    let outcome: Option<Outcome> = json.map(serde_json::from_str).transpose()?;
    let holders = outcome
        .iter()
        .flat_map(|outcome| &outcome.holders)
        .flatten();
    let covered: HashSet<i64> = holders.map(|holder| holder.0).collect();
    let students = roster::students(conn, opened.course.id).await?;
    page(&FairnessPage {
        frame: caller.frame(),
        course: opened.course,
        assignment: opened.assignment,
        may_manage: opened.rights.allows(Action::Manage),
        uncovered: students
            .iter()
            .filter(|student| !covered.contains(&student.id))
            .count(),
        report,
        outcome,
    })
}

pub(super) async fn start(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    _: Posted<Empty>,
) -> Response {
    let conn = &mut app.conn().await?;
    assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    fairness::request(conn, *id).await?;
    Ok(redirect(&format!("/assignments/{id}/fairness")))
}

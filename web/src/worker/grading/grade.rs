//! Loads what the grader needs for one submission, and turns its answer into a job's ending.

use anyhow::Context;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::assess::fingerprint::Fingerprint;
use upright_grader::assess::grade::{self, Refusal, Report, Verdict};

use super::Workers;
use super::class::{Author, StoredClass};
use super::queue::Ending;
use crate::course::assignments::StoredAssignment;
use crate::platform::db::Conn;
use crate::platform::db::schema::{submissions, variants};
use crate::work::review::spot_check;
use crate::work::submissions::State;

const NOT_THE_FRESH_IMAGE: &str = "This log was not made with this spot check's image. \
    Flash that image, run it, and upload the new log.";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Occasion {
    Arrival,
    Regrade,
}

/// What grading found. None of it is stored yet.
pub(super) struct Graded {
    pub ending: Ending,
    /// Only for an attempt that got a score.
    pub fingerprint: Option<Fingerprint>,
    pub source_variant_id: Option<i64>,
    pub assignment: StoredAssignment,
}

pub(super) async fn submission(
    conn: &mut Conn,
    workers: &Workers,
    id: i64,
    occasion: Occasion,
) -> anyhow::Result<Graded> {
    let spot_check = spot_check::of_run(conn, id).await?;
    let attempt_id = spot_check.as_ref().map_or(id, |check| check.submission_id);
    let (assignment_id, user_id, variant_json, answers, state): (i64, i64, String, String, State) =
        submissions::table
            .find(attempt_id)
            .inner_join(variants::table)
            .select((
                variants::assignment_id,
                variants::user_id,
                variants::variant_json,
                submissions::answers_json,
                submissions::state,
            ))
            .first(conn)
            .await?;
    let assignment = crate::course::assignments::find(conn, assignment_id).await?;
    let mut assignment = assignment.context("the assignment is missing")?;
    let revision = assignment.revision;
    if occasion == Occasion::Regrade {
        // A virtual run that was accepted when it arrived stays accepted.
        assignment.lab = assignment.lab.with_accept_virtual(true);
    }
    let log = crate::work::submissions::log(conn, id).await?;
    let answers = crate::work::submissions::answers::from_json(&answers)?;
    let is_supervised = spot_check.is_some();
    let variant = match spot_check {
        Some(spot_check) => spot_check.variant()?,
        None => serde_json::from_str(&variant_json)?,
    };
    let author = Author {
        submission_id: id,
        user_id,
        assignment,
        variant_json,
        is_supervised,
        was_verified: occasion == Occasion::Regrade && state == State::Marked,
    };
    let (pool, cache) = (workers.pool.clone(), workers.variants.clone());
    let site = workers.site.clone();
    let grading = tokio::task::spawn_blocking(move || {
        let submission = grade::Submission {
            assignment: &author.assignment.lab,
            variant: &variant,
            secret: &site.secret,
            log: &log,
            answers: (!is_supervised).then_some(&answers),
        };
        let class = StoredClass::new(pool, cache, &author);
        let graded = grade::grade(&submission, &class);
        let source = graded
            .as_ref()
            .ok()
            .and_then(|report| report.matches.as_deref());
        let source = class.finish(source)?;
        anyhow::Ok((graded, source, author.assignment))
    });
    let (graded, source_variant_id, assignment) = grading.await??;
    let ending = match &graded {
        Ok(report) => marked(report, revision)?,
        Err(Refusal::OtherImage | Refusal::OtherLab(_)) if is_supervised => {
            Ending::without_mark(State::Refused, NOT_THE_FRESH_IMAGE)
        }
        Err(refusal) => Ending::without_mark(State::Refused, &refusal.to_string()),
    };
    let attempt = graded.ok().filter(|_| !is_supervised);
    Ok(Graded {
        ending,
        fingerprint: attempt.map(|report| report.fingerprint),
        source_variant_id,
        assignment,
    })
}

fn marked(report: &Report, revision: i32) -> anyhow::Result<Ending> {
    let json = serde_json::to_string(report)?;
    // JSON has no NaN. Better a failure that staff can see than a result page that cannot open.
    serde_json::from_str::<Report>(&json).context("the report cannot be read back")?;
    Ok(Ending {
        state: match report.verdict {
            Verdict::Verified => State::Marked,
            Verdict::Inconclusive | Verdict::Mismatch => State::Held,
        },
        message: None,
        score: Some(report.score),
        out_of: Some(report.max_score),
        report_json: Some(json),
        verdict: Some(report.verdict.to_string()),
        graded_revision: Some(revision),
    })
}

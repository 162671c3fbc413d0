//! Verification: did this run come from this student's image? See `docs/verification.md`.

mod across;
mod checks;
mod exhibits;
mod loose;
mod replay;
mod seal;
mod source;
mod thresholds;

use std::cell::LazyCell;

use seal::Sealing;
use upright_core::setup::Controller;

use super::fingerprint::Fingerprint;
use super::grade::{Class, Refusal, Submission};
use super::report::{Check, Outcome, Verdict};
use crate::base::plot::Plot;
use crate::signal::fit::Fit;
use crate::signal::log::Trace;

/// The checks, in the order that a report lists them.
pub(crate) const TITLES: [&str; 5] = [
    "Drive replay",
    "Controller replay",
    "Pendulum physics",
    "Seal",
    "Across submissions",
];

/// An outcome and its evidence.
type Judgement = (Outcome, String);

pub(crate) struct Findings {
    pub verdict: Verdict,
    pub checks: Vec<Check>,
    pub source: Option<String>,
    pub fingerprint: Fingerprint,
    pub exhibits: Vec<Plot>,
}

pub(crate) fn verify(
    submission: &Submission<'_>,
    trace: &Trace,
    fit: Option<&Fit>,
    class: &dyn Class,
) -> Result<Findings, Refusal> {
    let Submission {
        assignment,
        variant,
        secret,
        ..
    } = *submission;
    let own_code = assignment.spec.own_code;
    let law = variant.law(trace.header.used_gains());
    let sealing = Sealing::new(trace, &secret.key(variant.id));
    let replay = replay::replay(trace, &law, &sealing.signed);

    let others = LazyCell::new(|| class.others());
    let own_header = trace.header.variant == variant.id.0;
    let named = (!own_header)
        .then(|| {
            others
                .iter()
                .find(|other| other.variant.id.0 == trace.header.variant)
        })
        .flatten();
    // With the true profile unknown, a near one would win the replay, and its owner be named.
    if !own_header && trace.header_intact && named.is_none() {
        return Err(Refusal::OtherImage);
    }
    let is_own = sealing.is_mostly_sealed() && replay.drive.differing.is_empty();
    let replayed = (!is_own)
        .then(|| source::by_replay(trace, &variant.profile, &others))
        .flatten();
    // A header is only overruled by a different profile: those who share one cannot be told apart.
    let source = match (replayed, named) {
        (Some((other, _)), Some(named)) if other.variant.profile == named.variant.profile => {
            Some(named)
        }
        _ => replayed.map(|(other, _)| other).or(named),
    };
    if source.is_some_and(|other| other.same_student) {
        return Err(Refusal::OtherImage);
    }

    let by_drive = source
        .zip(replayed)
        .map(|(other, (_, moves))| (other.login.as_str(), moves));
    let drive = checks::drive(trace, &law, &replay, by_drive);
    let controller = if own_code {
        (
            Outcome::Skipped,
            "This assignment lets students change the controller's code.".into(),
        )
    } else if drive.0 == Outcome::Failed || sealing.signed.is_empty() {
        (
            Outcome::Skipped,
            "It needs this student's own drive and checkpoints to start from.".into(),
        )
    } else {
        checks::controller(trace, &law, &replay, &sealing)
    };
    let seal = match named {
        Some(other) => {
            Sealing::new(trace, &secret.key(other.variant.id)).judge_as_of(&other.login, trace)
        }
        None => sealing.judge(
            trace,
            own_code || variant.experiment.controller == Controller::Open,
        ),
    };
    let fingerprint = Fingerprint::of(trace);
    let is_foreign =
        drive.0 == Outcome::Failed || seal.0 == Outcome::Failed || sealing.seals_nothing(trace);
    let (mut across, twin) = across::judge(&fingerprint, is_own, is_foreign, class);
    // The source may hand in this very run later, so finding no twin now clears nothing.
    if source.is_some() && across.0 == Outcome::Passed {
        across = (
            Outcome::Skipped,
            "The other checks already show whose image made this log.".into(),
        );
    }

    let judgements = [drive, controller, checks::physics(fit), seal, across];
    let checks: Vec<Check> = (TITLES.into_iter().zip(judgements))
        .map(|(title, (outcome, evidence))| Check {
            title: title.into(),
            outcome,
            evidence,
        })
        .collect();
    let verdict = verdict(&checks);
    let suspect = source.map(|other| (other.login.as_str(), other.variant.profile));
    Ok(Findings {
        exhibits: if verdict == Verdict::Verified {
            Vec::new()
        } else {
            exhibits::plots(trace, variant.profile, suspect)
        },
        source: source.map(|other| other.login.clone()).or(twin),
        verdict,
        checks,
        fingerprint,
    })
}

fn verdict(checks: &[Check]) -> Verdict {
    let any = |outcome| checks.iter().any(|check| check.outcome == outcome);
    if any(Outcome::Failed) {
        Verdict::Mismatch
    } else if any(Outcome::Unsure) {
        Verdict::Inconclusive
    } else {
        Verdict::Verified
    }
}

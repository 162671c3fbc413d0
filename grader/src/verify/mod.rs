//! Verification: did this run come from this student's image? See `docs/verification.md`.

mod replay;
mod seal;
mod source;

use std::cell::LazyCell;

use replay::Tally;
use seal::Sealing;

use crate::assignment::spec::Spec;
use crate::fit::Fit;
use crate::grade::{Class, Refusal};
use crate::log::Trace;
use crate::report::{Check, Outcome, Verdict};
use crate::secret::Secret;
use crate::variant::Variant;

/// A garbled rotor value spoils its own row alone. Another profile spoils nearly all of them.
const DIVERGED_ROWS: usize = 200;
/// With less of a run replayed than this, the rest could hold anything.
const ENOUGH_REPLAYED: f64 = 0.5;

pub(crate) struct Findings {
    pub checks: Vec<Check>,
    pub source: Option<String>,
}

impl Findings {
    pub fn verdict(&self) -> Verdict {
        let any = |outcome| self.checks.iter().any(|check| check.outcome == outcome);
        if any(Outcome::Failed) {
            Verdict::Mismatch
        } else if any(Outcome::Unsure) {
            Verdict::Inconclusive
        } else {
            Verdict::Verified
        }
    }
}

pub(crate) fn verify(
    spec: &Spec,
    variant: &Variant,
    secret: &Secret,
    trace: &Trace,
    fit: Option<&Fit>,
    class: &dyn Class,
) -> Result<Findings, Refusal> {
    let sealing = Sealing::new(trace, &secret.key(variant.id));
    let replay = replay::replay(
        trace,
        &variant.law(trace.header.used_gains()),
        &sealing.signed,
    );
    let mut drive = judge_drive(trace, &replay.drive);
    let mut seal = sealing.judge(trace);

    let others = LazyCell::new(|| class.others());
    let own_header = trace.header.variant == variant.id.0;
    let named = (!own_header)
        .then(|| {
            others
                .iter()
                .find(|other| other.variant.id.0 == trace.header.variant)
        })
        .flatten();
    let replayed = (drive.0 == Outcome::Failed)
        .then(|| source::by_replay(trace, &variant.profile, &others))
        .flatten();
    let source = replayed.map(|(other, _)| other).or(named);
    match source {
        Some(other) if other.same_student => return Err(Refusal::OtherImage),
        None if !own_header && trace.header_intact => return Err(Refusal::OtherImage),
        _ => {}
    }
    if let Some((other, rows)) = replayed {
        drive.1 += &format!(
            " The profile issued to {} reproduces {rows} rows exactly.",
            other.login
        );
    }
    if let Some(other) = named {
        let signed = Sealing::new(trace, &secret.key(other.variant.id))
            .signed
            .len();
        let evidence = format!(
            "The header names the image issued to {}, and {signed} of {} checkpoints are signed with that image's key.",
            other.login,
            trace.checkpoints.len()
        );
        seal = (Outcome::Failed, evidence);
    }

    let controller = if spec.own_code {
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
        judge_controller(&replay.controller, &sealing)
    };
    let checks = [
        ("Drive replay", drive),
        ("Controller replay", controller),
        ("Pendulum physics", judge_physics(fit)),
        ("Seal", seal),
    ];
    Ok(Findings {
        checks: checks
            .map(|(title, (outcome, evidence))| Check {
                title: title.into(),
                outcome,
                evidence,
            })
            .into(),
        source: source.map(|other| other.login.clone()),
    })
}

fn judge_drive(trace: &Trace, tally: &Tally) -> (Outcome, String) {
    let (replayed, differing) = (tally.replayed, tally.differing.len());
    let outcome = match differing {
        0 if replayed as f64 >= ENOUGH_REPLAYED * trace.rows.len() as f64 => Outcome::Passed,
        0..DIVERGED_ROWS => Outcome::Unsure,
        _ => Outcome::Failed,
    };
    let evidence = format!(
        "This student's profile turns the logged commands into the logged rotor position in {} of the {replayed} rows that could be replayed.",
        replayed - differing
    );
    (outcome, evidence)
}

/// Only sealed rows count against a student: in any other, the angle may have been garbled.
fn judge_controller(tally: &Tally, sealing: &Sealing<'_>) -> (Outcome, String) {
    let (replayed, differing) = (tally.replayed, tally.differing.len());
    let sealed = tally
        .differing
        .iter()
        .filter(|&&cycle| sealing.sealed[cycle])
        .count();
    let mut evidence = format!(
        "The logged angles and gains give the logged command in {} of the {replayed} rows that could be replayed.",
        replayed - differing
    );
    let outcome = if sealed >= DIVERGED_ROWS {
        evidence += " The rows that differ are sealed, so the controller's code was changed.";
        Outcome::Failed
    } else if differing > 0 || replayed == 0 {
        Outcome::Unsure
    } else {
        Outcome::Passed
    };
    (outcome, evidence)
}

/// A slipping motor or a hand spoils the physics of an honest run, so this never fails one.
fn judge_physics(fit: Option<&Fit>) -> (Outcome, String) {
    let Some(fit) = fit else {
        return (
            Outcome::Unsure,
            "The log has too little unbroken motion to fit a pendulum to.".into(),
        );
    };
    let plausible = (28.0..=75.0).contains(&fit.omega2) && (0.4..=1.0).contains(&fit.coupling);
    let evidence = format!(
        "A pendulum with ω² = {:.1} /s² and coupling {:.2} explains {:.1}% of the motion. {}",
        fit.omega2,
        fit.coupling,
        100.0 * fit.r2,
        if plausible {
            "Real kits are like that."
        } else {
            "No kit is known to be like that."
        }
    );
    let fits = fit.r2 >= 0.8 && fit.outliers * 4 <= fit.windows;
    (
        if plausible && fits {
            Outcome::Passed
        } else {
            Outcome::Unsure
        },
        evidence,
    )
}

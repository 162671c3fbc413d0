//! Turns what replay and the fit found into an outcome, with its evidence in plain words.

use upright_core::law::Law;

use super::replay::Replay;
use super::seal::Sealing;
use super::{Judgement, thresholds};
use crate::assess::mentions;
use crate::assess::report::Outcome;
use crate::signal::fit::Fit;
use crate::signal::log::Trace;

/// Without a named source, a mismatch needs replay to diverge after this many separate starts.
const SPOILED_STARTS: usize = 3;
/// Measured marks are not trusted when more of the controlled run than this is missing.
const LOST_SHARE: f64 = 0.05;
const LOST_S: f64 = 1.0;

/// The range of real kits.
const OMEGA2: [f64; 2] = [38.0, 60.0];
const COUPLING: [f64; 2] = [0.55, 0.80];
/// Real recordings reach 0.92 while balancing, and 0.999 while swinging.
const LOWEST_R2: f64 = 0.8;

fn seconds(trace: &Trace, cycle: usize) -> f64 {
    cycle as f64 * trace.cycle_s()
}

/// `source` is a login whose profile reproduces that many moves that this one does not.
pub(super) fn drive(
    trace: &Trace,
    law: &Law,
    replay: &Replay,
    source: Option<(&str, usize)>,
) -> Judgement {
    let tally = &replay.drive;
    let (replayed, differing) = (tally.replayed, tally.differing.len());
    let mut evidence = format!(
        "This student's profile turns the logged commands into the logged rotor position in {} of the {replayed} rows that could be replayed exactly.",
        replayed - differing
    );
    if let Some((login, moves)) = source {
        evidence += &format!(
            " {} to the cycle, {moves} moves of the rotor that this student's does not.",
            mentions::BY_REPLAY.of(login)
        );
        return (Outcome::Failed, evidence);
    }
    if let Some(&first) = tally.differing.first() {
        evidence += &format!(
            " The first that differs is at {:.1} s.",
            seconds(trace, first)
        );
        let persistent = tally.spoiled_starts >= SPOILED_STARTS
            && thresholds::is_beyond_garbling(differing, replayed);
        return (
            if persistent {
                Outcome::Failed
            } else {
                Outcome::Unsure
            },
            evidence,
        );
    }
    let controlled = trace.control_rows();
    let lost = controlled.iter().filter(|row| row.is_none()).count();
    let doubt =
        if lost as f64 > LOST_SHARE * controlled.len() as f64 && seconds(trace, lost) > LOST_S {
            Some(format!(
                " But {:.1} s of the run is missing, too much to measure it by.",
                seconds(trace, lost)
            ))
        } else {
            let stray = replay
                .loose
                .iter()
                .find(|stretch| !stretch.rotor_follows(trace, law));
            stray.map(|stretch| {
                format!(
                    " After the rows lost before {:.1} s, the rotor does not follow the commands.",
                    seconds(trace, stretch.cycles.start)
                )
            })
        };
    match doubt {
        Some(doubt) => (Outcome::Unsure, evidence + &doubt),
        None => (Outcome::Passed, evidence),
    }
}

/// Only sealed rows count against a student: in any other, an angle may have been garbled.
pub(super) fn controller(
    trace: &Trace,
    law: &Law,
    replay: &Replay,
    sealing: &Sealing<'_>,
) -> Judgement {
    let tally = &replay.controller;
    let (replayed, differing) = (tally.replayed, tally.differing.len());
    let evidence = format!(
        "The logged angles and gains give the logged command in {} of the {replayed} rows that could be replayed exactly.",
        replayed - differing
    );
    // Without a signed state to start from, a span inherits whatever was garbled before it.
    let starts_signed = |cycle: usize| {
        let at = sealing.signed.partition_point(|c| c.to as usize <= cycle);
        let ends = sealing.signed.get(at.wrapping_sub(1)..=at);
        matches!(ends, Some([start, end]) if start.to == end.from)
    };
    let sealed = tally
        .differing
        .iter()
        .filter(|&&cycle| sealing.sealed[cycle] && starts_signed(cycle))
        .count();
    if thresholds::is_beyond_garbling(sealed, replayed) {
        return (
            Outcome::Failed,
            evidence
                + " Rows that differ are sealed, so this key signed a run that the standard controller did not make.",
        );
    }
    if differing > 0 {
        return (Outcome::Unsure, evidence);
    }
    match replay
        .loose
        .iter()
        .find(|stretch| !stretch.command_follows(trace, law))
    {
        Some(stray) => {
            let at_s = seconds(trace, stray.cycles.start);
            (
                Outcome::Unsure,
                format!(
                    "{evidence} After the rows lost before {at_s:.1} s, the command does not follow the angles."
                ),
            )
        }
        None => (Outcome::Passed, evidence),
    }
}

/// A slipping motor or a hand spoils the physics of an honest run, so this never fails one.
pub(super) fn physics(fit: Option<&Fit>) -> Judgement {
    let Some(fit) = fit else {
        return (
            Outcome::Unsure,
            "The log has too little unbroken motion to fit a pendulum to.".into(),
        );
    };
    let (outliers, spans) = fit.independent_outliers();
    let plausible = thresholds::could_lie_in(fit.omega2, OMEGA2)
        && thresholds::could_lie_in(fit.coupling, COUPLING);
    let evidence = format!(
        "A pendulum with ω² = {:.1} /s² and coupling {:.2} explains {:.1}% of the motion, apart from {outliers} of {spans} short spans. {}",
        fit.omega2,
        fit.coupling,
        100.0 * fit.r2,
        if plausible {
            "Real kits are like that."
        } else {
            "No kit is known to be like that."
        }
    );
    if fit.r2 < LOWEST_R2 || thresholds::is_beyond_accidents(outliers, spans) {
        let doubt = " But too much of the run does not follow it. A hand, a slipping motor or an \
            encoder that lost counts can do that.";
        return (Outcome::Unsure, evidence + doubt);
    }
    (
        if plausible {
            Outcome::Passed
        } else {
            Outcome::Unsure
        },
        evidence,
    )
}

//! Grades one log: read it, refuse it if it is not an attempt at this lab, verify it, mark it.

use upright_core::record::{Kind, Seal};
use upright_core::setup::Mode;
use upright_core::stop::Stop;

use super::fingerprint::Fingerprint;
use super::marking::{Marker, choices};
pub use super::report::{Check, Criterion, Outcome, Report, Verdict};
use super::{advice, report, verify};
use crate::base::answer::{self, Answers};
use crate::base::units::hundredths;
use crate::lab::assignment::Assignment;
use crate::lab::design::DesignValues;
use crate::lab::secret::Secret;
use crate::lab::variant::Variant;
use crate::signal::fit;
use crate::signal::log::{self, LogError, Trace};

/// A capture may lose this much of a run's end and still count as complete.
const CUT_S: f64 = 1.0;
/// A slow student lets go within this time, and a pendulum that they upset falls within it.
const SLOW_RELEASE_S: f64 = 5.0;

#[derive(Clone, Copy)]
pub struct Submission<'a> {
    pub assignment: &'a Assignment,
    pub variant: &'a Variant,
    pub secret: &'a Secret,
    pub log: &'a [u8],
    /// With `None` the run alone is marked, and the questions' points are left out of the maximum.
    pub answers: Option<&'a Answers>,
}

/// A variant other than the one being graded against.
#[derive(Clone, Debug)]
pub struct Other {
    pub login: String,
    pub variant: Variant,
    /// It belongs to the student who submitted, in another assignment or course.
    pub same_student: bool,
}

/// Another student's earlier submission.
#[derive(Clone, Debug)]
pub struct Earlier {
    pub login: String,
    pub fingerprint: Fingerprint,
    pub verified: bool,
}

/// Where else a log could have come from.
pub trait Class {
    /// Called at most once, and only for a log that does not match its own variant.
    fn others(&self) -> Vec<Other>;

    /// The submissions that share a sample with this fingerprint, from anyone but this student and their group.
    fn earlier(&self, _fingerprint: &Fingerprint) -> Vec<Earlier> {
        Vec::new()
    }

    /// Who first submitted from this board, if kits are personal and it was not this student or their group.
    fn board_owner(&self, _board: &str) -> Option<String> {
        None
    }
}

impl Class for Vec<Other> {
    fn others(&self) -> Vec<Other> {
        self.clone()
    }
}

/// Why a log is not an attempt. Each message tells the student what to do.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    #[error(transparent)]
    Log(#[from] LogError),
    #[error(
        "This log is from the lab \"{0}\". Flash this assignment's firmware and run it again, or upload the log to that lab."
    )]
    OtherLab(String),
    #[error(
        "This log comes from firmware that is not your present one for this assignment, such as another assignment's or a former group's. Download your firmware from this assignment's page, flash it and run it again."
    )]
    OtherImage,
    #[error(
        "This is a preset or free-play run. Reset the kit and choose 'r' at the menu for your graded run."
    )]
    NotGraded,
    #[error("This log is from the virtual kit, and this assignment needs a run on a real kit.")]
    Virtual,
    #[error("The run ended after {lasted_s:.0} s of the {needed_s:.0} s it needs. {reason}")]
    EndedEarly {
        lasted_s: f64,
        needed_s: f64,
        reason: String,
    },
}

pub fn grade(submission: &Submission<'_>, class: &dyn Class) -> Result<Report, Refusal> {
    let Submission {
        assignment,
        variant,
        log,
        answers,
        ..
    } = *submission;
    let spec = &assignment.spec;
    let mut trace = log::read_for(log, assignment)?;
    admit(assignment, variant, &trace)?;
    // Anyone can add checkpoints to a log, so those that this key signed have the last word.
    let seal = Seal::new(&submission.secret.key(variant.id), &trace.header);
    trace.believe(|checkpoint| seal.holds(checkpoint));

    let kit = fit::fit(&trace.recording());
    let findings = verify::verify(submission, &trace, kit.as_ref(), class)?;
    // Another's rows under one's own header are no accident, however long they last.
    if findings.source.is_none() || trace.header.variant != variant.id.0 {
        require_complete(assignment, variant, &trace)?;
    }
    let gains = trace.header.used_gains();
    let marker = Marker::new(spec, variant, &trace, kit);
    let criteria = marker.criteria();
    let questions = answers.map_or(Vec::new(), |answers| marker.questions(answers));
    let total =
        |part: fn(&Criterion) -> f64| hundredths(criteria.iter().chain(&questions).map(part).sum());
    let kit_is_asked = spec.asks_for_kit();
    Ok(Report {
        version: report::VERSION,
        score: total(|criterion| criterion.points),
        max_score: total(|criterion| criterion.max_points),
        verdict: findings.verdict,
        matches: findings.source,
        is_virtual: trace.header.is_virtual,
        gains: gains.to_vec(),
        criteria,
        questions,
        checks: findings.checks,
        kit: kit.filter(|_| !kit_is_asked),
        faults: advice::faults(variant, &trace, marker.motion(), kit.as_ref()),
        plots: marker.plots(),
        exhibits: findings.exhibits,
        fingerprint: findings.fingerprint,
        notes: trace.notes,
    })
}

/// Whether a log is readable, complete and headed as this variant's. It judges nothing else.
pub fn check(assignment: &Assignment, variant: &Variant, log: &[u8]) -> Result<(), Refusal> {
    let trace = log::read(log)?;
    admit(assignment, variant, &trace)?;
    if trace.header.variant != variant.id.0 {
        return Err(Refusal::OtherImage);
    }
    require_complete(assignment, variant, &trace)
}

/// The right answers for a log or, without one, those that follow from the reference gains.
pub fn reference_answers(
    assignment: &Assignment,
    variant: &Variant,
    log: Option<&[u8]>,
) -> Result<Answers, Refusal> {
    let spec = &assignment.spec;
    let Some(log) = log else {
        let design = DesignValues::new(variant, &variant.reference_gains);
        let known = spec.questions.iter().filter_map(|q| {
            Some((
                q.id.clone(),
                answer::written(q.answer(variant, |asked| design.number(asked))?),
            ))
        });
        return Ok(known.chain(choices::right_choices(spec)).collect());
    };
    let trace = log::read_for(log, assignment)?;
    admit(assignment, variant, &trace)?;
    require_complete(assignment, variant, &trace)?;
    Ok(Marker::new(spec, variant, &trace, fit::fit(&trace.recording())).reference_answers())
}

/// Refuses the honest mistakes, before anything is judged.
fn admit(assignment: &Assignment, variant: &Variant, trace: &Trace) -> Result<(), Refusal> {
    let (header, experiment) = (&trace.header, &variant.experiment);
    if header.kind != Kind::Graded {
        return Err(Refusal::NotGraded);
    }
    if header.lab.as_str() != variant.lab && header.variant != variant.id.0 {
        return Err(Refusal::OtherLab(header.lab.as_str().into()));
    }
    if (header.mode, header.controller, header.timing)
        != (experiment.mode, experiment.controller, experiment.timing)
    {
        return Err(Refusal::OtherImage);
    }
    if header.is_virtual && !assignment.spec.accept_virtual {
        return Err(Refusal::Virtual);
    }
    if trace.checkpoints.is_empty() && trace.rows.len() > 1000 {
        return Err(LogError::NotOurs.into());
    }

    Ok(())
}

pub(crate) fn require_complete(
    assignment: &Assignment,
    variant: &Variant,
    trace: &Trace,
) -> Result<(), Refusal> {
    let lasted_s = trace.control_rows().len() as f64 * trace.cycle_s();
    let full_s = f64::from(variant.experiment.duration_s);
    // A lab about losing control accepts a short run, but not one cut short by a key or a fault.
    let lost_control = matches!(
        trace.end(),
        None | Some(Stop::Fell | Stop::TravelLimit | Stop::SwingLimit)
    );
    let shortest_s = assignment
        .spec
        .experiment
        .min_duration_s
        .filter(|_| lost_control);
    let needed_s = shortest_s.map_or(full_s, f64::from);
    if lasted_s > 0.0 && lasted_s >= needed_s.min(full_s - CUT_S) {
        return Ok(());
    }
    let may_have_been_held = variant.experiment.mode == Mode::Inverted
        && !trace.waits_for_release()
        && !trace.header.is_virtual
        && lasted_s < SLOW_RELEASE_S;
    let reason = match trace.end() {
        Some(Stop::Fell | Stop::TravelLimit) if may_have_been_held => advice::NEWER_FIRMWARE,
        Some(Stop::NeverLifted) if trace.header.is_virtual => {
            "The simulated pendulum never got upright and steady, so your gains were not used. Run \
             it again the other way: with swing-up if you had none, or else without."
        }
        Some(Stop::NeverLifted) => {
            "The pendulum never got upright and steady, so your gains were not used. The log's line \
             that starts with \"# stop\" says what to do."
        }
        Some(Stop::Button | Stop::Key) => "It was stopped by hand. Let it run to its end.",
        Some(Stop::Complete) | None => {
            "The capture stops there. Keep logging until the kit says that the run is complete."
        }
        Some(stop) => stop.explanation(),
    };
    Err(Refusal::EndedEarly {
        lasted_s,
        needed_s,
        reason: reason.into(),
    })
}

//! What a student does for one attempt: choose gains, run their image, and answer the questions.

use std::f64::consts::TAU;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use upright_grader::assess::grade;
use upright_grader::base::answer::{self, Answers};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::Variant;
use upright_grader::lab::{image, kit};

use super::benches;
use super::story::{Attempt, Turn};
use crate::cli::demo::cast::{self, POOR_GAIN_SCALE, Part};

const POLES: &str = "pendulum-poles";

/// The log of the variant's image at the student's bench.
pub(super) fn run(
    attempt: &Attempt,
    variant: &Variant,
    secret: &Secret,
) -> anyhow::Result<Vec<u8>> {
    let image = image::personalise(variant, secret, None)?;
    let (gains, kit) = (gains(attempt, variant), benches::kit_for(attempt));
    let log = kit::run(&image, Some(&gains), &kit, attempt.seed, |_, _| {})?;
    Ok(match attempt.turn {
        Some(Turn::Plays(Part::Damaged)) => cast::with_a_gap(&log),
        _ => log,
    })
}

/// The reference design, with each gain further off the less care was taken.
fn gains(attempt: &Attempt, variant: &Variant) -> Vec<f32> {
    let mut rng = StdRng::seed_from_u64(attempt.seed);
    let spread = 0.9 * (1.0 - attempt.care).powi(3);
    let choose = |&reference: &f32| match attempt.turn {
        Some(Turn::Plays(Part::Good | Part::Damaged)) => reference,
        Some(Turn::Plays(Part::Poor)) => reference * POOR_GAIN_SCALE,
        _ => rounded(f64::from(reference) * (spread * rng.random_range(-1.0..1.0)).exp()) as f32,
    };
    variant.reference_gains.iter().map(choose).collect()
}

/// The right answers for this log, less those that the student skips or gets wrong.
pub(super) fn answers(
    attempt: &Attempt,
    lab: &Assignment,
    variant: &Variant,
    log: &[u8],
) -> anyhow::Result<Answers> {
    let mut rng = StdRng::seed_from_u64(!attempt.seed);
    let careless = 1.0 - attempt.care;
    let mut given = Answers::new();
    for (id, written) in grade::reference_answers(lab, variant, Some(log))? {
        let right = answer::parse(&written)?;
        let [slips, skips, errs] = [0.75, 0.3, 0.25].map(|rate| rng.random_bool(rate * careless));
        let appeals = attempt.turn == Some(Turn::Appeals) && id == POLES;
        let wrong = usual_slip(&id, right.re).filter(|_| slips || appeals);
        let off_by = 1.0 + rng.random_range(-0.12..0.12);
        let typed = match wrong {
            Some(wrong) => rounded(wrong).to_string(),
            None if skips => continue,
            None if errs && right.im == 0.0 => rounded(off_by * right.re).to_string(),
            None => written,
        };
        given.insert(id, typed);
    }
    Ok(given)
}

/// What a student who makes the question's commonest slip gets, from the right answer's real part.
fn usual_slip(question: &str, right: f64) -> Option<f64> {
    Some(match question {
        "bandwidth" | "omega" => right / TAU,
        "phase-lag" => right.to_radians(),
        "spread" => right * 2400.0 / 360.0,
        "mns" => 10.0 * right.log10(),
        POLES => right,
        _ => return None,
    })
}

/// To the four figures that a student would type.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

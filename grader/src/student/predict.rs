//! The response that a student's gains should give, to draw behind a live run.

use serde::Serialize;

use crate::base::gains::{self, GainsError};
use crate::lab::assignment::Assignment;
use crate::lab::kit::Kit;
use crate::lab::variant::Variant;
use crate::signal::simulation::{Outset, simulate};

/// 50 samples a second or more, against a pendulum that swings about once a second.
const CYCLES_PER_SAMPLE: usize = 4;

/// Angles from the start of control. It is cut short if the simulated pendulum falls.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    pub dt_s: f64,
    pub rotor_deg: Vec<f64>,
    pub pendulum_deg: Vec<f64>,
}

/// Whether students may see a prediction. It would give away a hidden profile, and would pass
/// for the answer to a question about the kit.
pub fn is_offered(assignment: &Assignment) -> bool {
    let spec = &assignment.spec;
    !spec.hides_profile() && !spec.asks_for_kit()
}

/// The grader's own simulation, from rest on the nominal kit. `None` unless it [`is_offered`].
pub fn predict(
    assignment: &Assignment,
    variant: &Variant,
    gains: &[f32],
) -> Result<Option<Prediction>, GainsError> {
    let experiment = &variant.experiment;
    gains::for_controller(experiment.controller, gains)?;
    if !is_offered(assignment) {
        return Ok(None);
    }
    let nominal = Kit::ideal(variant.kit.omega2, variant.kit.coupling, variant.kit.q);
    let cycles = experiment.cycles() as usize;
    let motion = simulate(&variant.law(gains), &nominal, Outset::default(), cycles);
    let thin = |series: &[f64]| {
        let kept = series.iter().step_by(CYCLES_PER_SAMPLE);
        kept.map(|deg| (deg * 100.0).round() / 100.0).collect()
    };
    Ok(Some(Prediction {
        dt_s: motion.dt_s * CYCLES_PER_SAMPLE as f64,
        rotor_deg: thin(&motion.rotor_deg),
        pendulum_deg: thin(&motion.pendulum_deg),
    }))
}

//! The reference solver: finds gains for a profile, and takes the personal targets from them.
//!
//! Targets read off a design that exists can always be met together, whatever an instructor picks.

use std::collections::BTreeMap;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use upright_core::drive::Profile;

use super::{ATTEMPTS, IssueError, VERSION, Variant, VariantId, draw_in_steps};
use crate::base::control::{self, ClosedLoop};
use crate::base::units::significant;
use crate::lab::assignment::spec::{LoopSpec, Range, Spec};
use crate::lab::design::DesignValues;
use crate::lab::rule::Rule;

/// Draws designs until one meets every design criterion.
pub(super) fn solve(
    spec: &Spec,
    profile: Profile,
    rng: &mut ChaCha8Rng,
) -> Result<Variant, IssueError> {
    let mut variant = Variant {
        version: VERSION,
        id: VariantId(rng.random()),
        lab: spec.name.clone(),
        profile,
        kit: spec.kit,
        experiment: spec.experiment.experiment(),
        reference_gains: Vec::new(),
        weights: None,
        targets: BTreeMap::new(),
    };
    let mut misses = BTreeMap::<String, usize>::new();
    for _ in 0..ATTEMPTS {
        draw_design(spec, &mut variant, rng);
        match set_targets(spec, &mut variant) {
            Ok(()) => return Ok(variant),
            Err(missed) => *misses.entry(missed).or_default() += 1,
        }
    }
    let usual = misses.into_iter().max_by_key(|&(_, count)| count);
    Err(IssueError(
        usual.map(|(title, _)| title).unwrap_or_default(),
    ))
}

/// Fails if a handful of profiles all have no design.
pub(super) fn check_possible(spec: &Spec, rng: &mut ChaCha8Rng) -> Result<(), IssueError> {
    let mut attempt = || {
        let profile = spec
            .profile
            .profile(|range, step| draw_in_steps(rng, range, step));
        solve(spec, profile, rng).map(drop)
    };
    (0..7).fold(attempt(), |outcome, _| outcome.or_else(|_| attempt()))
}

/// Four figures: as many as a student would type.
fn as_gain(value: f64) -> f32 {
    significant(value, 4) as f32
}

/// Evenly on a logarithmic scale, since targets are judged in per cent.
fn draw(rng: &mut ChaCha8Rng, [low, high]: Range) -> f64 {
    rng.random_range(low.ln()..=high.ln()).exp()
}

fn draw_design(spec: &Spec, variant: &mut Variant, rng: &mut ChaCha8Rng) {
    variant.reference_gains.clear();
    if let Some(range) = spec.reference.inner_weight {
        // As in the manual, the fixed loop is the rotor half of an LQR design.
        let weights = [draw(rng, range), 1.0, 1.0, 1.0];
        let [k1, k2, ..] = control::lqr(&variant.plant(), weights, 1.0).unwrap_or_default();
        variant.experiment.inner_gains = [-k1, -k2].map(as_gain);
    }
    if let Some(ranges) = spec.reference.weights {
        let weights = ranges.map(|range| significant(draw(rng, range), 3));
        let gains = control::lqr(&variant.plant(), weights, 1.0).unwrap_or_default();
        variant.weights = Some(weights);
        variant.reference_gains.extend(gains.map(as_gain));
    }
    if let Some(ranges) = &spec.reference.pendulum {
        add_pid(variant, ranges, ClosedLoop::pendulum_loop, rng);
    }
    if let Some(ranges) = &spec.reference.rotor {
        add_pid(variant, ranges, ClosedLoop::outer, rng);
    }
}

/// Appends a PID, scaled so that its loop has unit gain at the drawn crossover.
fn add_pid(
    variant: &mut Variant,
    ranges: &LoopSpec,
    its_loop: fn(&ClosedLoop) -> control::Tf,
    rng: &mut ChaCha8Rng,
) {
    let shape = [1.0, 1.0 / draw(rng, ranges.ti_s), draw(rng, ranges.td_s)];
    let mut unit = variant.reference_gains.clone();
    unit.extend(shape.map(|gain| gain as f32));
    let closed = variant.closed_loop(&unit);
    let size = its_loop(&closed)
        .at_frequency(draw(rng, ranges.crossover_rad_s))
        .norm();
    variant
        .reference_gains
        .extend(shape.map(|gain| as_gain(gain / size)));
}

/// Stores the personal targets. Fails with the title of a criterion that the design misses.
fn set_targets(spec: &Spec, variant: &mut Variant) -> Result<(), String> {
    if !variant
        .reference_gains
        .iter()
        .all(|&gain| upright_core::setup::is_gain(gain))
    {
        return Err("gains within a million of zero".into());
    }
    let values = DesignValues::new(variant, &variant.reference_gains);
    for criterion in spec
        .criteria
        .iter()
        .filter(|criterion| criterion.quantity.is_design())
    {
        let value = values.value(criterion.quantity);
        if criterion.within_percent.is_some() {
            let target = value
                .filter(|value| value.is_finite())
                .ok_or_else(|| criterion.title())?;
            variant
                .targets
                .insert(criterion.quantity, significant(target, 3));
        }
        if Rule::new(criterion, variant).credit(value) < 1.0 {
            return Err(criterion.title());
        }
    }
    let mut asked = spec
        .questions
        .iter()
        .filter(|question| question.quantity.is_design());
    match asked.find(|question| {
        !values
            .number(question.quantity)
            .is_some_and(|value| value.is_finite())
    }) {
        Some(question) => Err(super::unanswerable(&question.id)),
        None => Ok(()),
    }
}

//! Conversions between the hardware's counts and angles, and numbers as people read them.

use std::f64::consts::TAU;

use upright_core::{COUNTS_PER_TURN, STEPS_PER_TURN};

pub(crate) const RAD_PER_STEP: f64 = TAU / STEPS_PER_TURN as f64;
pub(crate) const RAD_PER_COUNT: f64 = TAU / COUNTS_PER_TURN as f64;
pub(crate) const DEG_PER_STEP: f64 = 360.0 / STEPS_PER_TURN as f64;
pub(crate) const DEG_PER_COUNT: f64 = 360.0 / COUNTS_PER_TURN as f64;

/// Rounds to a number of significant figures.
pub(crate) fn significant(value: f64, figures: usize) -> f64 {
    let decimals = figures.saturating_sub(1);
    format!("{value:.decimals$e}").parse().unwrap_or(value)
}

/// The decimal that an `f32` stands for: 0.49, not 0.49000000953674316.
pub(crate) fn decimal(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}

pub(crate) fn hundredths(points: f64) -> f64 {
    (points * 100.0).round() / 100.0
}

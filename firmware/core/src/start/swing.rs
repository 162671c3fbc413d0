//! Swing-up: the rotor pumps energy into the pendulum until it can coast to the top.

use super::{DEGREE, Estimate, Rotor};
use crate::RAD_PER_STEP;
use crate::drive::MAX_ACCELERATION;

const MAX_RAD_S2: f32 = MAX_ACCELERATION * RAD_PER_STEP;

/// A pendulum at rest gives the law nothing to work on, so a push comes first.
const PUSH_S: f32 = 0.1;
/// High enough that the motor gives all it has until the energy is nearly right.
const PUMP_GAIN: f32 = 55.0;
/// These keep the rotor's swings about its centre, in 1/s² and 1/s.
const SPRING: f32 = 16.0;
const DAMPER: f32 = 1.8;
/// The energy aimed for is this much more than standing upright takes, for dry friction, and more
/// again for what viscous friction will take on the way up.
const DRY_MARGIN: f32 = 0.03;
const VISCOUS_MARGIN: f32 = 0.6;

/// The rotor is braked to stop by here, well short of its travel limit.
const BRAKED_RAD: f32 = 200.0 * DEGREE;

/// The rotor's acceleration, in rad/s², `swinging_s` after the first move.
pub(super) fn acceleration(estimate: &Estimate, rotor: Rotor, swinging_s: f32) -> f32 {
    if swinging_s < PUSH_S {
        return 0.5 * MAX_RAD_S2;
    }
    let rate = estimate.rate_rad_s;
    // Energies are in units of ω², so that hanging lies 2 below upright.
    let height = 1.0 - estimate.cos;
    let margin =
        DRY_MARGIN + VISCOUS_MARGIN * height * estimate.model.damping / estimate.omega_rad_s;
    let lack = height + margin - 0.5 * rate * rate / estimate.model.omega2;
    let pump = (PUMP_GAIN * lack * rate * estimate.cos).clamp(-MAX_RAD_S2, MAX_RAD_S2);
    pump - SPRING * rotor.angle_rad - DAMPER * rotor.rate_rad_s
}

/// As much of an acceleration as the motor can give and the rotor's travel allows.
pub(super) fn within_reach(acceleration: f32, rotor: Rotor) -> f32 {
    let rate = rotor.rate_rad_s;
    let stops_at_rad = rotor.angle_rad + rate * rate.abs() / (2.0 * MAX_RAD_S2);
    if stops_at_rad * 1.0_f32.copysign(rate) >= BRAKED_RAD {
        -MAX_RAD_S2.copysign(rate)
    } else {
        acceleration.clamp(-MAX_RAD_S2, MAX_RAD_S2)
    }
}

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
const SPRING: f32 = 12.0;
const DAMPER: f32 = 1.4;
/// The energy aimed for is this much more than standing upright takes, for dry friction, and more
/// again for what viscous friction will take on the way up.
const DRY_MARGIN: f32 = 0.03;
const VISCOUS_MARGIN: f32 = 0.6;

/// One swing changes the aim by half of its miss, and a miss counts up to this much.
const LESSON: f32 = 0.2;
/// A swing has stalled when it makes up less than this share of what counts of the last one's miss.
const PROGRESS: f32 = 0.5;
const YIELD: f32 = 6.0;

/// The rotor is braked to stop by here, well short of its travel limit.
const BRAKED_RAD: f32 = 200.0 * DEGREE;

/// The law, with what it has learnt of losses that the probe's small swing does not show.
#[derive(Default)]
pub(super) struct Pump {
    swinging_s: f32,
    /// More energy to aim for, or less. Energies are in units of ω², so hanging lies 2 below upright.
    extra: f32,
    /// How far below upright the last swing turned back.
    last_shortfall: Option<f32>,
    last_lean_rad: f32,
    last_rate_rad_s: f32,
}

impl Pump {
    /// The rotor's acceleration for the next cycle, in rad/s².
    pub fn acceleration(&mut self, estimate: &Estimate, rotor: Rotor, cycle_s: f32) -> f32 {
        self.swinging_s += cycle_s;
        if self.swinging_s < PUSH_S {
            return 0.5 * MAX_RAD_S2;
        }
        let rate = estimate.rate_rad_s;
        let (below, kinetic) = (
            1.0 - estimate.cos,
            0.5 * rate * rate / estimate.model.omega2,
        );
        self.learn(estimate, below, kinetic);
        let viscous = VISCOUS_MARGIN * estimate.model.damping / estimate.omega_rad_s;
        let lack = below * (1.0 + viscous) + DRY_MARGIN + self.extra - kinetic;
        let pump = (PUMP_GAIN * lack * rate * estimate.cos).clamp(-MAX_RAD_S2, MAX_RAD_S2);
        // Centring takes energy from the swing, so it yields when there is too little.
        let centring = SPRING * rotor.angle_rad + DAMPER * rotor.rate_rad_s;
        pump - centring / (1.0 + YIELD * self.extra.max(0.0))
    }

    /// Aims higher after a swing that gained little on the last, and lower after one over the top.
    fn learn(&mut self, estimate: &Estimate, below: f32, kinetic: f32) {
        let (lean, rate) = (estimate.lean_rad, estimate.rate_rad_s);
        if lean * self.last_lean_rad < 0.0 {
            if estimate.cos > 0.0 {
                self.extra -= 0.5 * kinetic.min(LESSON);
            }
        } else if rate * lean > 0.0 && self.last_rate_rad_s * lean <= 0.0 {
            if self
                .last_shortfall
                .is_some_and(|last| last - below < PROGRESS * last.min(LESSON))
            {
                self.extra += 0.5 * below.min(LESSON);
            }
            self.last_shortfall = Some(below);
        }
        self.extra = self.extra.clamp(-0.3, 0.6);
        (self.last_lean_rad, self.last_rate_rad_s) = (lean, rate);
    }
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

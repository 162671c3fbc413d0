//! An observer of the pendulum at any angle. With `y` measured from upright:
//!
//! `y'' = ω² sin y + e φ'' cos y + φ'² sin y cos y − damping · y'`
//!
//! Its state is `y' − e φ' cos y`, which a step of the rotor does not disturb.

use core::f32::consts::{PI, TAU};

use super::{DEGREE, Rotor};

/// Quick enough to follow a swing with a model that is 5% out, and far below the rotor's ring.
const CORNER_RAD_S: f32 = 50.0;
/// How fast the true vertical is learnt while balancing.
const VERTICAL_RAD_S: f32 = 0.7;
/// More than the encoder's error, a table's tilt and the bearing's friction together.
const MAX_OFFSET_RAD: f32 = 3.0 * DEGREE;

/// Long enough to add up what a hand does, and short enough that friction stays small.
const MEMORY_S: f32 = 0.3;

/// The kit as the probe measured it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Model {
    /// In 1/s².
    pub omega2: f32,
    pub coupling: f32,
    /// `ω / Q`, in 1/s.
    pub damping: f32,
}

pub(super) struct Estimate {
    pub model: Model,
    /// The pendulum's natural frequency.
    pub omega_rad_s: f32,
    pub lean_rad: f32,
    pub rate_rad_s: f32,
    pub cos: f32,
    /// The lean that is measured when the pendulum is in balance.
    pub offset_rad: f32,
    /// The rate that the pendulum has lately gained or lost for no reason that the model knows.
    pub unexplained_rad_s: f32,
    momentum: f32,
}

impl Estimate {
    pub fn hanging(model: Model) -> Self {
        Self {
            model,
            omega_rad_s: libm::sqrtf(model.omega2),
            lean_rad: PI,
            rate_rad_s: 0.0,
            cos: -1.0,
            offset_rad: 0.0,
            unexplained_rad_s: 0.0,
            momentum: 0.0,
        }
    }

    /// Moves on by a cycle in which the rotor turned at its present rate.
    pub fn update(&mut self, measured_rad: f32, rotor: Rotor, is_balancing: bool, cycle_s: f32) {
        let Model {
            omega2,
            coupling,
            damping,
        } = self.model;
        let spin = rotor.rate_rad_s;
        let middle_rad = self.lean_rad + 0.5 * cycle_s * self.rate_rad_s - self.offset_rad;
        let (sin, cos) = libm::sincosf(middle_rad);
        let rate = self.momentum + coupling * spin * cos;
        let torque = sin * (omega2 + spin * (spin * cos + coupling * rate)) - damping * rate;
        let expected_rad = self.lean_rad + cycle_s * (rate + 0.5 * cycle_s * torque);

        let miss = wrap(measured_rad - expected_rad) * CORNER_RAD_S * cycle_s;
        self.lean_rad = wrap(expected_rad + 2.0 * miss);
        self.momentum += cycle_s * torque + CORNER_RAD_S * miss;
        self.cos = cos - sin * 0.5 * cycle_s * rate;
        self.rate_rad_s = self.momentum + coupling * spin * self.cos;
        self.unexplained_rad_s = if is_balancing {
            self.unexplained_rad_s * (1.0 - cycle_s / MEMORY_S) + CORNER_RAD_S * miss
        } else {
            0.0
        };
        // In a swing, or in a hand, the miss says nothing about the vertical.
        if is_balancing && self.lean_rad.abs() < 10.0 * DEGREE {
            let learnt = self.offset_rad - VERTICAL_RAD_S * CORNER_RAD_S * miss / omega2;
            self.offset_rad = learnt.clamp(-MAX_OFFSET_RAD, MAX_OFFSET_RAD);
        }
    }
}

/// Brings an angle of up to three half turns within half a turn of zero.
fn wrap(angle_rad: f32) -> f32 {
    if angle_rad.abs() > PI {
        angle_rad - TAU.copysign(angle_rad)
    } else {
        angle_rad
    }
}

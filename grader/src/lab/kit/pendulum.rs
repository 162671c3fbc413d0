//! The nonlinear pendulum on its stepper-driven rotor, with its encoder.
//!
//! `θ'' = −ω² sin θ − e φ'' cos θ + φ'² sin θ cos θ − (ω/Q) θ' − dry · sign θ'`
//!
//! A stepper's `φ''` is a train of impulses, so the state is `p = θ' + e φ' cos θ`, which a step
//! does not change.

use std::f64::consts::TAU;

use super::Kit;
use crate::base::units::{RAD_PER_COUNT, RAD_PER_STEP};

/// The longest step in which a ringing rotor is followed: under a twentieth of its period.
const RING_STEP_S: f64 = 0.00135;

#[derive(Clone, Debug)]
pub struct Pendulum {
    kit: Kit,
    /// From hanging.
    angle_rad: f64,
    momentum: f64,
    rotor_rad: f64,
    /// How far a ringing rotor is ahead of its steps, and its true rate.
    ring_rad: f64,
    ring_rad_s: f64,
    cos: f64,
    /// Stiction, or a light touch, is keeping it still until the rotor moves.
    held: bool,
    /// A hand decides its angle, whatever the rotor does.
    gripped: bool,
    /// The angle at which the encoder's counter started.
    origin_rad: f64,
}

impl Pendulum {
    /// A pendulum hanging at rest.
    pub fn new(kit: &Kit) -> Self {
        let angle_rad = kit.rest_error_rad - kit.tilt_rad * kit.tilt_axis_rad.sin();
        Self {
            kit: *kit,
            angle_rad,
            momentum: 0.0,
            rotor_rad: 0.0,
            ring_rad: 0.0,
            ring_rad_s: 0.0,
            cos: angle_rad.cos(),
            held: true,
            gripped: false,
            origin_rad: angle_rad,
        }
    }

    /// The true angle from hanging.
    pub fn angle_rad(&self) -> f64 {
        self.angle_rad
    }

    /// Counts since power-on, in the encoder's own direction.
    pub fn counts(&self) -> i32 {
        let eccentricity = self.kit.upright_error_rad * 0.5 * (1.0 - self.cos);
        let counts = (self.angle_rad + eccentricity - self.origin_rad) * RAD_PER_COUNT.recip();
        let counts = (counts + 0.5_f64.copysign(counts)) as i32;
        if self.kit.reversed {
            counts.wrapping_neg()
        } else {
            counts
        }
    }

    /// The 16-bit counter that the firmware reads.
    pub fn encoder(&self) -> u16 {
        self.kit.counter_start.wrapping_add(self.counts() as u16)
    }

    /// Puts the pendulum at an angle, where it stays until the rotor moves or it is released.
    pub fn hold(&mut self, angle_rad: f64) {
        self.angle_rad = angle_rad;
        self.cos = angle_rad.cos();
        self.momentum = 0.0;
        self.held = true;
    }

    pub fn release(&mut self) {
        (self.held, self.gripped) = (false, false);
    }

    /// Keeps the pendulum at an angle until it is released, when it leaves with this rate.
    pub(super) fn grip(&mut self, angle_rad: f64, rate_rad_s: f64) {
        self.hold(angle_rad);
        self.momentum = rate_rad_s;
        (self.held, self.gripped) = (false, true);
    }

    /// Puts the rotor at an angle without moving the pendulum.
    pub(crate) fn place_rotor(&mut self, steps: i32) {
        self.rotor_rad = f64::from(steps) * RAD_PER_STEP;
    }

    /// How far the arm has carried the pendulum's pivot, as the angle that leaves its tip behind.
    pub(super) fn carried_rad(&self) -> f64 {
        // The tip is further from the pivot than the length that the coupling is taken over.
        0.75 * self.kit.coupling * self.rotor_rad
    }

    /// A tap that changes the pendulum's rate.
    pub fn nudge(&mut self, rad_s: f64) {
        self.momentum += rad_s;
        self.held = false;
    }

    /// Moves on by `board_s` of the board's time, in which the rotor makes `steps` evenly.
    /// Accurate for intervals up to a cycle.
    #[inline]
    pub fn advance(&mut self, steps: i32, board_s: f64) {
        let parts = (board_s / RING_STEP_S).ceil().min(100.0);
        self.advance_in(parts as u32, steps, board_s);
    }

    /// The same with a ringing rotor followed in so many parts. One is rough, but quick.
    #[inline]
    pub(crate) fn advance_in(&mut self, parts: u32, steps: i32, board_s: f64) {
        self.held &= steps == 0;
        if self.held || board_s <= 0.0 {
            return;
        }
        let dt = board_s * (1.0 + self.kit.clock_error);
        let stepped = f64::from(steps) * RAD_PER_STEP;
        if self.kit.ring_hz == 0.0 {
            return self.swing(stepped, dt);
        }
        // The motor's field pulls the rotor after its steps like a spring.
        let share = f64::from(parts).recip();
        let (dt, omega) = (dt * share, TAU * self.kit.ring_hz);
        for _ in 0..parts {
            let pull = omega * self.ring_rad + 2.0 * self.kit.ring_damping * self.ring_rad_s;
            self.ring_rad_s -= omega * pull * dt;
            self.ring_rad += self.ring_rad_s * dt - stepped * share;
            self.swing(self.ring_rad_s * dt, dt);
        }
    }

    /// One leapfrog step, in which the rotor turns evenly by `turned`.
    #[inline]
    fn swing(&mut self, turned: f64, dt: f64) {
        if self.gripped {
            self.rotor_rad += turned;
            return;
        }
        let kit = &self.kit;
        let rotor_rate = turned * dt.recip();

        let rate = self.momentum - kit.coupling * rotor_rate * self.cos;
        let (sin, cos) = turned_by(self.angle_rad.sin_cos(), 0.5 * dt * rate);
        let slope = if kit.tilt_rad == 0.0 {
            0.0
        } else {
            let heading = (self.rotor_rad - kit.tilt_axis_rad).sin_cos();
            kit.tilt_rad * turned_by(heading, 0.5 * turned).0
        };
        let torque = kit.omega2 * (slope * cos - sin)
            + rotor_rate * sin * (rotor_rate * cos - kit.coupling * rate)
            - rate * (kit.damping + kit.quadratic_drag * rate.abs());
        // Dry friction can stop the bearing but never reverse it.
        let free = rate + torque * dt;
        let next = free - free.abs().min(kit.dry_rad_s2 * dt).copysign(free);

        self.momentum += next - rate;
        self.angle_rad +=
            dt * (self.momentum - 0.5 * (next - rate) - kit.coupling * rotor_rate * cos);
        self.rotor_rad += turned;
        self.cos = cos - sin * 0.5 * dt * next;
    }
}

/// The sine and cosine of a slightly larger angle: within 2e-7 for half a cycle at 20 rad/s. The
/// slow `sin_cos` then need not wait for the controller's output, and runs alongside it.
fn turned_by((sin, cos): (f64, f64), small_rad: f64) -> (f64, f64) {
    let square = small_rad * small_rad;
    let small_sin = small_rad - small_rad * (1.0 / 6.0) * square;
    let small_cos = 1.0 - 0.5 * square;
    (
        sin * small_cos + cos * small_sin,
        cos * small_cos - sin * small_sin,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The times and sizes of the first positive peaks after release.
    fn peaks(kit: &Kit, from_rad: f64) -> Vec<(f64, f64)> {
        let mut pendulum = Pendulum::new(kit);
        pendulum.hold(from_rad);
        pendulum.release();
        let angles: Vec<f64> = (0..4000)
            .map(|_| {
                pendulum.advance(0, 0.001);
                pendulum.angle_rad()
            })
            .collect();
        (angles.windows(3).enumerate())
            .filter(|(_, w)| w[1] > w[0] && w[1] >= w[2])
            .map(|(k, w)| ((k + 2) as f64 * 0.001, w[1]))
            .collect()
    }

    #[test]
    fn a_swing_from_horizontal_has_the_period_of_the_elliptic_integral() {
        let (period, _) = peaks(&Kit::ideal(41.7, 0.6, 1e9), std::f64::consts::FRAC_PI_2)[0];
        let small_swing = std::f64::consts::TAU / 41.7_f64.sqrt();
        assert!((period / small_swing - 1.18034).abs() < 0.002);
    }

    #[test]
    fn viscous_friction_takes_a_ratio_and_dry_friction_an_amount_from_each_swing() {
        let (_, viscous) = peaks(&Kit::ideal(41.7, 0.6, 10.0), 0.1)[0];
        assert!((viscous / 0.1 - (-std::f64::consts::PI / 10.0).exp()).abs() < 0.003);
        let (_, dry) = peaks(
            &Kit {
                dry_rad_s2: 0.3,
                ..Kit::ideal(41.7, 0.6, 1e9)
            },
            0.1,
        )[0];
        assert!((0.1 - dry - 4.0 * 0.3 / 41.7).abs() < 0.0005);
    }

    #[test]
    fn a_ringing_rotor_overshoots_a_step_as_a_second_order_system_does() {
        let mut pendulum = Pendulum::new(&Kit {
            ring_hz: 31.0,
            ring_damping: 0.1,
            ..Kit::ideal(41.7, 0.6, 10.0)
        });
        let angles = (0..800).map(|k| {
            pendulum.advance(i32::from(k == 0), 5e-5);
            (f64::from(k) * 5e-5, pendulum.rotor_rad / RAD_PER_STEP)
        });
        let (peak_s, peak) = angles.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        // At ζ = 0.1 the textbook overshoot is 72.9%, half a damped period after the step.
        assert!((peak - 1.729).abs() < 0.01 && (peak_s - 0.01621).abs() < 2e-4);
    }

    #[test]
    fn a_sudden_rotor_move_leaves_the_bob_behind() {
        let mut pendulum = Pendulum::new(&Kit::ideal(41.7, 0.6, 10.0));
        pendulum.advance(10, 0.004);
        assert!((pendulum.angle_rad() / (10.0 * RAD_PER_STEP) + 0.6).abs() < 0.01);
    }
}

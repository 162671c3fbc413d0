//! The firmware's own balancing law, which catches the pendulum and brings the rotor to its centre.

use super::{DEGREE, Estimate, Rotor};

/// The rotor's pair of closed-loop poles. The other two are both at the pendulum's own `−ω`.
const ROTOR_RAD_S: f32 = 4.0;
const ROTOR_DAMPING: f32 = 1.1;

/// A catch may begin this far from upright, if the pendulum is coasting towards it.
const CATCH_RAD: f32 = 0.7;
const CATCH_RAD_S: f32 = 1.0;
const LOST_RAD: f32 = 0.9;
/// Twice what friction and an imperfect model leave unexplained in the catch of a free pendulum.
const TOUCHED_RAD_S: f32 = 0.6;

/// The rotor's acceleration, in rad/s², by pole placement on `y'' = ω² y + e φ''`.
pub(super) fn acceleration(estimate: &Estimate, rotor: Rotor) -> f32 {
    let (omega, omega2) = (estimate.omega_rad_s, estimate.model.omega2);
    let (spring, damper) = (ROTOR_RAD_S * ROTOR_RAD_S, 2.0 * ROTOR_DAMPING * ROTOR_RAD_S);
    let on_rotor_rate = damper + 2.0 * spring / omega;
    let on_lean = 2.0 * (omega2 + spring + omega * damper);
    let on_lean_rate = 2.0 * omega + damper + on_rotor_rate;
    let lean_rad = estimate.lean_rad - estimate.offset_rad;
    spring * rotor.angle_rad + on_rotor_rate * rotor.rate_rad_s
        - (on_lean * lean_rad + on_lean_rate * estimate.rate_rad_s) / estimate.model.coupling
}

/// Whether a swinging pendulum is near the path that comes to rest at the top.
pub(super) fn can_catch(estimate: &Estimate) -> bool {
    let off_path = estimate.rate_rad_s + estimate.omega_rad_s * estimate.lean_rad;
    estimate.lean_rad.abs() < CATCH_RAD && off_path.abs() < CATCH_RAD_S
}

/// Whether the pendulum fails to answer the rotor as a free one would.
pub(super) fn is_touched(estimate: &Estimate) -> bool {
    estimate.unexplained_rad_s.abs() > TOUCHED_RAD_S
}

pub(super) fn is_lost(estimate: &Estimate) -> bool {
    estimate.lean_rad.abs() > LOST_RAD
}

/// Whether the student's controller would have an easy start. A bearing with much friction never
/// comes quite to rest, so the test grows milder as the catch goes on.
pub(super) fn is_steady(estimate: &Estimate, rotor: Rotor, catching_s: f32) -> bool {
    let allowance = (1.0 + 0.25 * catching_s) * DEGREE;
    rotor.angle_rad.abs() < 6.0 * allowance
        && rotor.rate_rad_s.abs() < 12.0 * allowance
        && estimate.lean_rad.abs() < allowance
}

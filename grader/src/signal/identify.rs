//! Identification as the first two labs teach it: the rotor's model, and a free swing.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Vector3};
use serde::Serialize;

use super::motion::mean;

/// Wide enough to average away the rotor's steps, and short against its slowest pole.
const WINDOW_S: f64 = 1.0;
/// A swing is measured over this many periods. Dry friction makes Q depend on the choice, and
/// stops a stiff kit's swing soon after.
const PERIODS: usize = 2;

/// `φ / u = a / (s² + b s + c)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RotorModel {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    /// Between the measured rotor angle and this model's response to the same command.
    pub correlation: f64,
}

/// Least squares on `φ'' = a u − b φ' − c φ`, averaged over windows. The rotor must start at rest.
/// `None` when the command does not excite all three terms.
pub fn rotor(dt_s: f64, command: &[f64], rotor_steps: &[f64]) -> Option<RotorModel> {
    let length = (1e-4..=0.1)
        .contains(&dt_s)
        .then(|| (WINDOW_S / dt_s) as usize)?;
    let shape: Vec<f64> = (0..length)
        .map(|i| (PI * (i as f64 + 0.5) / length as f64).sin().powi(4))
        .collect();
    let (mut normal, mut right) = (Matrix3::zeros(), Vector3::zeros());
    let samples = command.len().min(rotor_steps.len());
    for start in (1..samples.saturating_sub(length)).step_by(length / 4) {
        let (mut terms, mut acceleration) = (Vector3::zeros(), 0.0);
        for (k, weight) in (start..).zip(&shape) {
            let [before, now, after] = [k - 1, k, k + 1].map(|k| rotor_steps[k]);
            terms += *weight * Vector3::new(command[k], (before - now) / dt_s, -now);
            acceleration += weight * (after - 2.0 * now + before) / (dt_s * dt_s);
        }
        normal += terms * terms.transpose();
        right += terms * acceleration;
    }
    let [a, b, c] = normal.cholesky()?.solve(&right).into();

    let respond = |(position, speed): &mut (f64, f64), command: &f64| {
        let now = *position;
        *speed += (a * command - b * *speed - c * now) * dt_s;
        *position += *speed * dt_s;
        Some(now)
    };
    let modelled: Vec<f64> = command[..samples]
        .iter()
        .scan((rotor_steps[0], 0.0), respond)
        .collect();
    let correlation = correlation(&rotor_steps[..samples], &modelled);
    correlation.is_finite().then_some(RotorModel {
        a,
        b,
        c,
        correlation,
    })
}

/// Pearson's coefficient.
fn correlation(x: &[f64], y: &[f64]) -> f64 {
    let product = |p: &[f64], q: &[f64]| {
        let (p_mean, q_mean) = (mean(p), mean(q));
        p.iter()
            .zip(q)
            .map(|(p, q)| (p - p_mean) * (q - q_mean))
            .sum::<f64>()
    };
    product(x, y) / (product(x, x) * product(y, y)).sqrt()
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Swing {
    pub omega_rad_s: f64,
    pub q: f64,
}

/// The frequency and logarithmic decrement over the first two whole periods of a free swing about
/// zero. The coupling needs the rotor's motion too: see [`super::fit`].
pub fn swing(dt_s: f64, angle: &[f64]) -> Option<Swing> {
    let mut halves = angle.chunk_by(|a, b| (*a > 0.0) == (*b > 0.0));
    halves.next(); // It may have begun past its extreme.
    let halves: Vec<&[f64]> = halves.take(2 * PERIODS + 2).collect();
    let [first, second, .., last_but_one, last] = halves.get(..2 * PERIODS + 2)? else {
        return None;
    };
    // From one extreme to the next, so that an error in the zero cancels.
    let size = |one, other| super::motion::peak(one) + super::motion::peak(other);
    let decrement = (size(first, second) / size(last_but_one, last)).ln();
    let samples: usize = halves[..2 * PERIODS].iter().map(|half| half.len()).sum();
    (decrement > 0.0).then(|| Swing {
        omega_rad_s: 2.0 * PI * PERIODS as f64 / (samples as f64 * dt_s),
        q: PI * PERIODS as f64 / decrement,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::base::control::Tf;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 40, ..Default::default() })]

        #[test]
        fn the_rotor_is_found_from_a_quantised_step_response(b in 0.6..2.5_f64, c in 0.3..0.9_f64) {
            let exact = Tf::new(&[c / 2.0], &[1.0, b, c]).step(0.004, 4000);
            let steps: Vec<f64> = exact.iter().map(|x| (x * 3000.0).round()).collect();
            let model = rotor(0.004, &[3000.0; 4000], &steps).unwrap();
            for (found, given) in [(model.a, c / 2.0), (model.b, b), (model.c, c)] {
                prop_assert!((found / given - 1.0).abs() < 0.02, "{model:?}");
            }
            prop_assert!(model.correlation > 0.9999);
        }

        #[test]
        fn a_quantised_off_centre_decay_gives_its_frequency_and_q(omega in 6.0..8.0_f64, q in 8.0..45.0_f64, phase in 0.0..6.0_f64) {
            let angle: Vec<f64> = (0..2000)
                .map(|k| f64::from(k) * 0.004 * omega)
                .map(|turn| (150.0 * (-turn / (2.0 * q)).exp() * (turn + phase).cos() + 1.0).round())
                .collect();
            let found = swing(0.004, &angle).unwrap();
            prop_assert!((found.omega_rad_s / omega - 1.0).abs() < 0.005 && (found.q / q - 1.0).abs() < 0.06, "{found:?}");
        }
    }

    #[test]
    fn a_kit_that_never_moved_identifies_nothing() {
        assert_eq!(rotor(0.004, &[0.0; 3000], &[0.0; 3000]), None);
        assert_eq!(rotor(0.004, &[], &[]), None);
        assert_eq!(swing(0.004, &[0.0; 3000]), None);
    }
}

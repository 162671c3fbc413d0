//! Time responses and their metrics against closed forms.

use rand::{RngExt, SeedableRng};

use super::*;

const DT_S: f64 = 0.004;

/// ζ = 0.5 and ωn = 2 rad/s: 16.30% overshoot at 1.814 s.
fn second_order() -> Vec<f64> {
    Tf::new(&[4.0], &[1.0, 2.0, 4.0]).step(DT_S, 2500)
}

#[test]
fn responses_are_exact_with_repeated_poles_and_long_samples() {
    let system = Tf::new(&[2.0], &[2.0, 4.0, 2.0]);
    let (step, impulse) = (system.step(1.5, 10), system.impulse(1.5, 10));
    for k in 0..10 {
        let t = 1.5 * k as f64;
        assert_near(impulse[k], t * (-t).exp(), 1e-12);
        assert_near(step[k], 1.0 - (1.0 + t) * (-t).exp(), 1e-12);
    }
    assert_eq!(Tf::new(&[3.0, 1.0], &[1.0, 1.0]).step(0.1, 1), [3.0]);
}

#[test]
fn metrics_recover_a_second_order_system_stepping_either_way() {
    for size in [1.0, -178.0] {
        let response: Vec<f64> = second_order().iter().map(|y| y * size).collect();
        let metrics = step_metrics(DT_S, &response, size);
        let damping = damping_from_overshoot(metrics.overshoot_percent);
        assert_near(damping, 0.5, 1e-4);
        assert_near(
            natural_frequency(metrics.peak_time_s.unwrap(), damping),
            2.0,
            0.003,
        );
        assert_near(metrics.rise_time_s.unwrap(), 0.8188, 0.001);
        assert_near(metrics.settling_time_s.unwrap(), 4.038, 0.001);
    }
    assert_prints(damping_from_overshoot(10.0), "0.591");
}

#[test]
fn noise_and_quantisation_barely_move_the_metrics() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for noise_steps in [0.01, 2.0, 6.0] {
        let measure = |y: f64| (178.0 * y + rng.random_range(-noise_steps..noise_steps)).round();
        let response: Vec<f64> = second_order().into_iter().map(measure).collect();
        let metrics = step_metrics(DT_S, &response, 178.0);
        assert_near(metrics.overshoot_percent, 16.3, 0.7);
        assert_near(metrics.peak_time_s.unwrap(), 1.814, 0.1);
        assert_near(metrics.rise_time_s.unwrap(), 0.819, 0.03);
        assert_near(metrics.settling_time_s.unwrap(), 4.04, 0.25);
    }
}

#[test]
fn a_right_half_plane_zero_undershoots() {
    // (1 − s)/(s + 1)² steps as 1 − (1 + 2t)·e^(−t), which is lowest at t = 1/2.
    let response = Tf::new(&[-1.0, 1.0], &[1.0, 2.0, 1.0]).step(DT_S, 1000);
    let metrics = step_metrics(DT_S, &response, 1.0);
    assert_near(
        metrics.undershoot_percent,
        100.0 * (2.0 * (-0.5f64).exp() - 1.0),
        1e-6,
    );
    assert_eq!(
        (metrics.overshoot_percent, metrics.peak_time_s),
        (0.0, None)
    );
    assert_eq!(metrics.settling_time_s, None);
}

#[test]
fn an_unmeasurable_response_meets_no_target() {
    for (response, final_value) in [(&[][..], 1.0), (&[0.0, f64::NAN], 1.0), (&[0.0, 1.0], 0.0)] {
        let metrics = step_metrics(DT_S, response, final_value);
        assert_eq!(
            (metrics.overshoot_percent, metrics.rise_time_s),
            (f64::INFINITY, None)
        );
    }
}

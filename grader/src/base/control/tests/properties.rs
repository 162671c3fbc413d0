//! Seeded random loops, on which two independent methods must agree.

use nalgebra::{Matrix4, SMatrix, SVector, Vector4};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

fn random_plant(rng: &mut ChaCha8Rng) -> Plant {
    let c = rng.random_range(0.2..2.0);
    Plant {
        a: c / 2.0,
        b: rng.random_range(0.3..3.0),
        c,
        omega2: rng.random_range(38.0..60.0),
        coupling: rng.random_range(0.55..0.8),
        q: rng.random_range(8.0..45.0),
        inverted: rng.random(),
    }
}

fn every_design(mut gain: impl FnMut() -> f64) -> [Design; 4] {
    let mut pid = |scale: f64| Pid {
        kp: scale * gain(),
        ki: scale * gain(),
        kd: scale * gain(),
    };
    let (pendulum, rotor) = (pid(100.0), pid(1.0));
    [
        Design::SinglePid(pendulum),
        Design::DualPid { pendulum, rotor },
        Design::InnerLoop {
            pendulum,
            rotor_kp: rotor.kp,
            rotor_kd: rotor.kd,
        },
        Design::StateFeedback([-rotor.kp, -rotor.kd, pendulum.kp, pendulum.kd]),
    ]
}

fn random_loops(plants: usize) -> impl Iterator<Item = ClosedLoop> {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    (0..plants).flat_map(move |_| {
        let plant = random_plant(&mut rng);
        let designs = every_design(|| {
            let sign = [0.0, -1.0, 1.0][rng.random_range(0..10usize).min(2)];
            sign * 10f64.powf(rng.random_range(-1.0..1.7))
        });
        designs.map(|design| ClosedLoop::new(&plant, &design))
    })
}

#[test]
fn the_nyquist_count_predicts_the_unstable_poles() {
    let mut seen = std::collections::BTreeSet::new();
    for closed in random_loops(1000) {
        let unstable = closed.poles().iter().filter(|p| p.re > 1e-7).count() as i32;
        assert_eq!(
            closed.outer().encirclements().unstable_closed_loop_poles(),
            unstable,
            "{closed:?}"
        );
        seen.insert(unstable);
    }
    assert!(seen.len() >= 4, "{seen:?}");
}

#[test]
fn no_grid_finds_a_higher_peak_or_another_crossover() {
    for closed in random_loops(150) {
        let open = closed.outer();
        let grid = open.frequency_grid(1e-4, 1e4);
        for (system, peak) in [
            (open.sensitivity(), open.ms()),
            (open.complementary_sensitivity(), open.mt()),
        ] {
            let highest = grid
                .iter()
                .map(|w| system.at_frequency(*w).norm())
                .fold(0.0, f64::max);
            assert!(
                highest <= peak * (1.0 + 1e-6),
                "{highest} > {peak}: {closed:?}"
            );
            assert!(peak.is_finite() || !closed.is_stable(), "{closed:?}");
        }
        let crossovers = open.margins().gain_crossovers;
        let above = |w: f64| open.at_frequency(w).norm() > 1.0;
        for pair in grid
            .windows(2)
            .filter(|pair| above(pair[0]) != above(pair[1]))
        {
            assert!(
                crossovers
                    .iter()
                    .any(|c| (pair[0]..=pair[1]).contains(&c.rad_s)),
                "{closed:?}"
            );
        }
    }
}

#[test]
fn the_root_locus_runs_from_open_loop_poles_to_closed_loop_poles() {
    for closed in random_loops(20) {
        let branches = closed.outer().root_locus(1.0);
        assert_eq!(
            branches.iter().map(|b| b[0]).collect::<Vec<_>>(),
            closed.outer().poles()
        );
        for pole in closed.poles() {
            assert!(
                branches.iter().any(|b| b.last() == Some(&pole)),
                "{closed:?}"
            );
        }
    }
}

/// Optimal gains satisfy `K = BᵀP / r`, where P is their own cost matrix.
#[test]
fn lqr_gains_solve_the_riccati_equation() {
    let mut rng = ChaCha8Rng::seed_from_u64(15);
    for _ in 0..200 {
        let plant = random_plant(&mut rng);
        let weights = [(); 4].map(|()| 10f64.powf(rng.random_range(-2.0..4.0)));
        let r = rng.random_range(0.1..10.0);
        let gains = lqr(&plant, weights, r).unwrap();
        let (k, (a, b)) = (Vector4::from(gains), plant.state_space());
        let (closed, eye) = ((a - b * k.transpose()).transpose(), Matrix4::identity());
        let lyapunov: SMatrix<f64, 16, 16> = eye.kronecker(&closed) + closed.kronecker(&eye);
        let cost = -Matrix4::from_diagonal(&weights.into()) - k * k.transpose() * r;
        let p = lyapunov
            .lu()
            .solve(&SVector::<f64, 16>::from_column_slice(cost.as_slice()))
            .unwrap();
        let optimal = Matrix4::from_column_slice(p.as_slice()) * b / r;
        assert!(
            (optimal - k).norm() < 1e-6 * k.norm(),
            "{optimal} against {k}"
        );
        let tracking = ClosedLoop::new(&plant, &Design::StateFeedback(gains)).reference_to_rotor();
        assert_near(tracking.dc_gain(), 1.0, 1e-9);
    }
}

#[test]
fn absurd_numbers_give_answers_and_are_never_called_stable_when_not_finite() {
    let absurd = [
        0.0,
        1.0,
        -1.0,
        1e-300,
        1e-30,
        1e30,
        1e300,
        f64::INFINITY,
        f64::NAN,
    ];
    let mut rng = ChaCha8Rng::seed_from_u64(9);
    for round in 0..300 {
        let mut plant = random_plant(&mut rng);
        let mut pick = || absurd[rng.random_range(0..absurd.len())];
        if round % 2 == 0 {
            plant = Plant {
                a: pick(),
                b: pick(),
                omega2: pick(),
                q: pick(),
                ..plant
            };
        }
        if let Ok(gains) = lqr(&plant, [pick(), 1.0, pick(), 1.0], pick()) {
            assert!(gains.iter().all(|gain| gain.is_finite()));
        }
        for design in every_design(&mut pick) {
            let closed = ClosedLoop::new(&plant, &design);
            let open = closed.outer();
            assert!(!(closed.is_stable() && format!("{design:?}").contains("NaN")));
            assert!(
                ![open.ms(), open.mt(), closed.mns()]
                    .iter()
                    .any(|peak| peak.is_nan())
            );
            assert!(open.margins().phase_margin_deg.is_none_or(f64::is_finite));
            assert!(
                open.bode(0.01, 100.0)
                    .iter()
                    .all(|p| p.phase_deg.is_finite())
            );
            assert!(open.encirclements().unstable_open_loop_poles <= 6);
            assert!(open.root_locus(10.0).len() <= 6);
            let response = closed.reference_to_rotor().step(pick(), 20);
            assert!(
                !step_metrics(0.004, &response, pick())
                    .overshoot_percent
                    .is_nan()
            );
        }
    }
}

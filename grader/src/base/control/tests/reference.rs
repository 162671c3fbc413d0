//! The manual's worked designs, as python-control computes them.

use super::*;

fn single(inverted: bool, k: f64) -> ClosedLoop {
    ClosedLoop::new(
        &kit(MEDIUM, 9.8, inverted),
        &Design::SinglePid(pid(k, 5.0, 0.15)),
    )
}

fn dual(inverted: bool, k: f64) -> ClosedLoop {
    let (inner, rotor) = if inverted {
        (2000.0, pid(k, 20.0, 4.0))
    } else {
        (650.0, pid(k, 5.0, 1.5))
    };
    let design = Design::DualPid {
        pendulum: pid(inner, 5.0, 0.15),
        rotor,
    };
    ClosedLoop::new(&kit(MEDIUM, 9.8, inverted), &design)
}

#[track_caller]
fn assert_row(values: impl IntoIterator<Item = f64>, printed: &str) {
    let values: Vec<f64> = values.into_iter().collect();
    assert_eq!(values.len(), printed.split(' ').count(), "{values:?}");
    for (value, printed) in values.into_iter().zip(printed.split(' ')) {
        assert_prints(value, printed);
    }
}

#[test]
fn peaks_and_margins_agree_with_tables_6_to_9() {
    for (closed, row) in [
        (single(false, 500.0), "1.372 1.238 51.17 15.33"),
        (single(false, 650.0), "1.434 1.265 49.02 17.93"),
        (single(false, 2000.0), "1.893 1.666 35.04 36.27"),
        (dual(false, 8.0), "1.087 1.000 74.97 1.038"),
        (dual(false, 12.0), "1.112 1.001 72.96 1.442"),
        (dual(false, 14.0), "1.122 1.011 72.00 1.634"),
        (single(true, 1000.0), "1.568 1.345 44.62 20.82"),
        (single(true, 2000.0), "1.906 1.672 34.88 34.79"),
        (single(true, 4000.0), "2.439 2.243 25.77 53.35"),
        (dual(true, 4.0), "1.395 2.364 63.25 0.554"),
        (dual(true, 8.0), "1.278 1.411 66.18 1.291"),
    ] {
        let (open, margins) = (closed.outer(), closed.outer().margins());
        let (margin, crossover) = (margins.phase_margin_deg, margins.crossover_rad_s);
        assert_row(
            [open.ms(), open.mt(), margin.unwrap(), crossover.unwrap()],
            row,
        );
    }
}

#[test]
fn too_little_rotor_gain_leaves_the_inverted_kit_unstable() {
    let margins = dual(true, 2.0).outer().margins();
    assert_prints(margins.phase_margin_deg.unwrap(), "-18.30");
    assert_prints(margins.crossover_rad_s.unwrap(), "0.0744");
    assert!(!dual(true, 2.0).is_stable());
    assert!(dual(true, 4.0).is_stable());
}

#[test]
fn the_gain_margin_is_the_change_of_gain_that_loses_stability() {
    let margin_db = dual(true, 4.0).outer().margins().gain_margin_db.unwrap();
    let limit = 4.0 * 10f64.powf(margin_db / 20.0);
    assert!(margin_db < 0.0);
    assert!(dual(true, limit * 1.001).is_stable() && !dual(true, limit * 0.999).is_stable());
}

#[test]
fn closed_loop_poles_agree() {
    for (closed, real_parts, imaginary_parts) in [
        (
            single(false, 650.0),
            "-11.1389 -10.4152 -0.2443",
            "16.3738 0.3122",
        ),
        (
            dual(false, 12.0),
            "-12.9514 -4.7539 -1.6943 -0.5023 -0.3285",
            "20.2968",
        ),
        (
            single(true, 2000.0),
            "-13.6743 -5.1253 -0.3198 0.2578",
            "36.5023",
        ),
    ] {
        let poles = closed.poles();
        assert_row(
            poles.iter().filter(|p| p.im >= 0.0).map(|p| p.re),
            real_parts,
        );
        assert_row(
            poles.iter().filter(|p| p.im > 0.0).map(|p| p.im),
            imaginary_parts,
        );
    }
}

#[test]
fn noise_peaks_are_within_a_thousandth_of_the_manuals() {
    for (closed, printed) in [
        (single(false, 500.0), 10013.4),
        (single(false, 650.0), 13018.0),
        (single(false, 2000.0), 40061.5),
        (dual(false, 8.0), 384.8),
        (dual(false, 12.0), 577.3),
        (dual(false, 14.0), 673.5),
        (single(true, 1000.0), 20013.6),
        (single(true, 2000.0), 39999.6),
        (dual(true, 8.0), 1012.6),
    ] {
        assert_near(closed.mns(), printed, printed / 1000.0);
    }
}

#[test]
fn lqr_gains_agree() {
    for (rotor, inverted, gains) in [
        ([0.22, 0.90, 0.44], true, "-4.236 -9.242 988.3 153.0"),
        (MEDIUM, true, "-4.236 -10.145 913.9 141.4"),
        ([0.275, 1.89, 0.55], true, "-4.236 -14.633 893.9 138.4"),
        (MEDIUM, false, "0.2361 0.3144 0.9645 0.7946"),
    ] {
        let weights = if inverted {
            [1.0; 4]
        } else {
            [1.0, 1.0, 10.0, 10.0]
        };
        assert_row(
            lqr(&kit(rotor, 9.81, inverted), weights, 1.0).unwrap(),
            gains,
        );
    }
}

#[test]
fn lqr_names_what_is_wrong() {
    let plant = kit(MEDIUM, 9.81, true);
    let uncoupled = Plant {
        coupling: 0.0,
        ..plant
    };
    assert_eq!(
        lqr(&plant, [1.0, -1.0, 1.0, 1.0], 1.0),
        Err(LqrError::Weights)
    );
    assert_eq!(lqr(&plant, [1.0; 4], 0.0), Err(LqrError::CommandWeight));
    assert_eq!(
        lqr(&uncoupled, [1.0; 4], 1.0),
        Err(LqrError::Uncontrollable)
    );
    assert_eq!(uncoupled.controllability_rank(), 2);
    let drifting = Plant { c: 0.0, ..plant };
    assert_eq!(
        lqr(&drifting, [0.0, 1.0, 1.0, 1.0], 1.0),
        Err(LqrError::NoSolution)
    );
}

#[test]
fn the_inner_loop_makes_the_inverted_plant_strongly_stabilisable() {
    assert!(
        !single(true, 2000.0)
            .outer_plant()
            .is_strongly_stabilisable()
    );
    assert!(
        single(false, 650.0)
            .outer_plant()
            .is_strongly_stabilisable()
    );
    let design = Design::InnerLoop {
        pendulum: pid(1000.0, 20.0, 0.1),
        rotor_kp: 4.24,
        rotor_kd: 10.15,
    };
    let closed = ClosedLoop::new(&kit(MEDIUM, 9.8, true), &design);
    assert!(closed.outer_plant().is_strongly_stabilisable());
    assert!(closed.is_stable());
    let poles = closed.outer_plant().poles();
    assert_row([poles[0].re, poles[3].re], "-6.4577 6.4577");
    assert_row(
        [-(poles[1] + poles[2]).re, (poles[1] * poles[2]).re],
        "-1.367 -0.549",
    );
}

#[test]
fn a_term_with_no_gain_adds_no_pole() {
    let plant = kit(MEDIUM, 9.8, false);
    let p = Pid {
        kp: 1.0,
        ki: 0.0,
        kd: 0.0,
    };
    for design in [
        Design::Open,
        Design::SinglePid(p),
        Design::DualPid {
            pendulum: p,
            rotor: p,
        },
    ] {
        let closed = ClosedLoop::new(&plant, &design);
        assert_eq!(closed.poles().len(), 4);
        assert!(closed.is_stable());
    }
    assert!(
        !ClosedLoop::new(
            &Plant {
                q: f64::INFINITY,
                ..plant
            },
            &Design::Open
        )
        .is_stable()
    );
}

#[test]
fn a_resonant_loop_reports_every_crossover() {
    let margins = single(false, 650.0).outer().margins();
    assert_eq!(margins.gain_crossovers.len(), 2);
    assert_eq!(margins.gain_margin_db, None);
}

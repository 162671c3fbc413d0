//! Each fault is found on a virtual run that has it, and on none that does not.

use upright_grader::assess::advice::{self, FaultKind};
use upright_grader::assess::grade::Report;
use upright_grader::lab::kit::{self, Kit, Pendulum};

use crate::class::{Class, edit_rows};
use crate::scripted::{Rig, alone};
use upright_grader::lab::assignment::Assignment;

fn run(class: &Class, gains: &[f32], kit: &Kit, disturb: impl FnMut(f64, &mut Pendulum)) -> Report {
    let log = kit::run(&class.image(0), Some(gains), kit, 1, disturb).unwrap();
    class.grade(0, log).unwrap()
}

fn disturbed(lab: &str, kit: &Kit, disturb: impl FnMut(f64, &mut Pendulum)) -> Vec<FaultKind> {
    let class = Class::builtin(lab, 1);
    kinds(&run(
        &class,
        &class.variants[0].reference_gains,
        kit,
        disturb,
    ))
}

fn kinds(report: &Report) -> Vec<FaultKind> {
    report.faults.iter().map(|fault| fault.kind).collect()
}

fn is_at(time_s: f64, wanted_s: f64) -> bool {
    (wanted_s..wanted_s + 0.004).contains(&time_s)
}

#[test]
fn reference_runs_on_honest_kits_get_no_advice() {
    let mut found = Vec::new();
    for (number, lab) in (0..).zip(Assignment::builtin_names()) {
        let class = Class::builtin(lab, 12);
        for student in 0..12 {
            let log = class.log(student, 12 * number + student as u64);
            let faults = class.grade(student, log).unwrap().faults;
            found.extend(faults.into_iter().map(|fault| (lab, fault.advice)));
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_tilted_table_is_named_unless_it_is_virtual() {
    for (lab, keys) in [
        ("suspended-dual-pid", "r\r"),
        ("pendulum-id", "r\r"),
        ("inverted-lqr", "u\r"),
    ] {
        let class = Class::builtin(lab, 1);
        for axis_rad in [0.0, 1.6] {
            let mut kit = Kit::honest(1);
            (kit.tilt_rad, kit.tilt_axis_rad) = (2_f64.to_radians(), axis_rad);
            let mut rig = Rig::new(&class, &kit, keys);
            rig.expect("# stop", 120.0, alone);
            let report = class.grade(0, &rig.log).unwrap();
            assert_eq!(kinds(&report), [FaultKind::Tilt], "{lab}");

            let report = run(&class, &class.variants[0].reference_gains, &kit, alone);
            assert_eq!(kinds(&report), [], "{lab}");
        }
    }
}

#[test]
fn poor_agreement_on_the_virtual_kit_is_not_put_down_to_its_table() {
    let class = Class::edited("suspended-pid", "at_least = 85", "at_least = 100", 1);
    let report = class.grade(0, class.log(0, 1)).unwrap();
    let advice = report.criteria.last().unwrap().advice.to_lowercase();
    assert!(advice.contains("differs") && !advice.contains("level"));
}

#[test]
fn lost_steps_are_a_slip_and_a_tap_or_lost_rows_are_not() {
    for lab in ["suspended-dual-pid", "suspended-pid", "rotor-id"] {
        // The rotor falls back four full steps over two cycles, and the log knows nothing of it.
        let slipped = disturbed(lab, &Kit::honest(2), |time_s, pendulum| {
            if is_at(time_s, 10.001) || is_at(time_s, 10.005) {
                pendulum.advance(-32, 0.004);
            }
        });
        assert_eq!(slipped, [FaultKind::Slip], "{lab}");
        let tapped = disturbed(lab, &Kit::honest(2), |time_s, pendulum| {
            if is_at(time_s, 10.001) {
                pendulum.nudge(1.0);
            }
        });
        assert_eq!(tapped, [], "{lab}");
    }
    let class = Class::builtin("pendulum-id", 1);
    let gappy = edit_rows(&class.log(0, 1), |cycle, _| cycle % 500 > 60);
    assert_eq!(kinds(&class.grade(0, gappy).unwrap()), []);
}

#[test]
fn gains_far_too_high_saturate_the_motor() {
    let class = Class::builtin("suspended-dual-pid", 1);
    let gains = class.variants[0].reference_gains.iter();
    let gains: Vec<f32> = gains.map(|gain| 10.0 * gain).collect();
    let report = run(&class, &gains, &Kit::honest(3), |_, _| {});
    assert_eq!(kinds(&report), [FaultKind::Saturation]);
}

#[test]
fn a_pendulum_let_go_leaning_is_a_late_catch() {
    for lab in ["inverted-lqr", "inverted-dual-pid"] {
        let faults = disturbed(lab, &Kit::honest(4), |time_s, pendulum| {
            if is_at(time_s, 0.03) {
                pendulum.hold(std::f64::consts::PI.copysign(pendulum.angle_rad()) + 0.09);
                pendulum.release();
            }
        });
        assert_eq!(faults, [FaultKind::LateCatch], "{lab}");
    }
}

#[test]
fn the_fitted_kit_stands_beside_the_nominal_one_unless_it_is_asked_for() {
    let class = Class::builtin("suspended-pid", 1);
    let gains = &class.variants[0].reference_gains;
    let fit = run(&class, gains, &Kit::ideal(49.0, 0.7, 20.0), |_, _| {})
        .kit
        .unwrap();
    let rows = advice::kit_rows(&class.assignment.spec, &fit);
    assert!((rows[0].fitted.parse::<f64>().unwrap() - 7.0).abs() < 0.1);
    assert_eq!(rows[0].nominal, "6.46");
    let asking = Assignment::builtin("pendulum-id").unwrap();
    assert_eq!(advice::kit_rows(&asking.spec, &fit), []);
}

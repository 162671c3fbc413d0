//! The start and end of a run: the firmware against hands and kits that do not help it.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use upright_core::Phase;
use upright_core::drive::Profile;
use upright_grader::assess::grade::{Outcome, Verdict};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::kit::{self, Grip, Hand, Kit, Pendulum, Start};

use crate::class::{Class, edit_rows};
use crate::scripted::{DT_S, Rig, alone, config, held_at};
use crate::trial::{self, Way};

const LAB: &str = "inverted-lqr";

fn plain_kit() -> Kit {
    Kit::ideal(48.0, 0.65, 20.0)
}

#[test]
fn reference_designs_earn_every_point_however_they_are_begun() {
    for (lab_number, lab) in (0..).zip(Assignment::builtin_names()) {
        let class = Class::builtin(lab, 8);
        for way in Way::all(&class.variants[0]) {
            for (student, variant) in (0..).zip(&class.variants) {
                let seed = 100 * lab_number + 5 * student;
                let trial = trial::run(&class.assignment, variant, way, seed).unwrap();
                assert!(
                    trial.mark == 1.0,
                    "{lab}, {way:?}, {seed}: {:?}",
                    trial.losses
                );
                assert!(!trial.moved_early && trial.furthest_deg < 210.0);
                assert!(trial.start_s.unwrap() < 10.0, "{lab}, {way:?}, {seed}");
            }
        }
    }
}

#[test]
fn tremor_and_sway_never_move_the_rotor() {
    let class = Class::builtin(LAB, 1);
    for hz in [3.0, 5.0, 8.0, 12.0] {
        let mut rig = Rig::told(&class, &plain_kit());
        let pulses = rig.rotor_steps;
        let shaking = |t: f64| 0.4 * (TAU * hz * t).sin() + 1.2 * (TAU * 0.3 * t).sin();
        assert!(!rig.until("# phase", 20.0, held_at(shaking)), "{hz} Hz");
        assert_eq!(rig.rotor_steps, pulses);
        rig.assert_finishes_verified(&class);
    }
}

#[test]
fn a_hand_that_drifts_away_is_asked_again() {
    let class = Class::builtin(LAB, 1);
    for deg_s in [-7.0, -1.0, 2.0, 5.0] {
        let mut rig = Rig::told(&class, &plain_kit());
        let steps = rig.rotor_steps;
        rig.expect(
            "# phase lift: The pendulum moved away",
            6.0,
            held_at(|t| deg_s * t),
        );
        assert_eq!(
            (rig.rotor_steps, rig.firmware.phase()),
            (steps, Some(Phase::Lift))
        );
        rig.expect("let go", 2.0, held_at(|_| 0.5));
        rig.assert_finishes_verified(&class);
    }
}

#[test]
fn a_jerk_or_twitch_that_looks_like_a_fall_is_found_out_within_a_few_degrees() {
    let class = Class::builtin(LAB, 1);
    let twitch =
        |deg: f64, length_s: f64, t: f64| deg * (PI * (t / length_s).min(1.0)).sin().powi(2);
    let moves: [&dyn Fn(f64) -> f64; 4] = [
        &|t| (40.0 * t).min(4.0),
        &|t| twitch(2.0, 0.3, t),
        &|t| twitch(-3.0, 0.5, t),
        &|t| twitch(4.0, 0.2, t),
    ];
    for (number, moved_deg) in moves.into_iter().enumerate() {
        for pins_tip in [false, true] {
            let mut rig = Rig::told(&class, &plain_kit());
            let from_steps = rig.rotor_steps;
            for cycle in 0..2000 {
                let arm_deg = f64::from(rig.rotor_steps - from_steps) * 360.0 / 3200.0;
                assert!(arm_deg.abs() < 25.0, "{number}, {pins_tip}: {arm_deg}°");
                // Once the twitch is over, the hand holds the pendulum upright again.
                let time_s = f64::from(cycle) * DT_S;
                let pulled_deg = if pins_tip { 0.5 * arm_deg } else { 0.0 };
                let lean_deg = if time_s < 4.0 {
                    moved_deg(time_s) + pulled_deg
                } else {
                    0.5
                };
                assert!(
                    !rig.until("# phase control", DT_S, held_at(|_| lean_deg)),
                    "{number}, {pins_tip}: {}",
                    rig.remarks()
                );
            }
            assert!(
                rig.log.contains("# phase catch"),
                "{number}: too slight to show anything"
            );
            rig.assert_finishes_verified(&class);
        }
    }
}

#[test]
fn after_a_catch_that_fails_far_out_the_rotor_goes_back_before_the_next_try() {
    let class = Class::builtin(LAB, 1);
    let mut rig = Rig::told(&class, &plain_kit());
    rig.pendulum.nudge(2.5);
    rig.expect("# phase return", 3.0, alone);
    rig.expect("# phase lift", 5.0, alone);
    rig.expect("let go", 2.0, held_at(|_| 1.0));
    assert!(rig.rotor_steps.abs() < 10);
    rig.assert_finishes_verified(&class);
}

#[test]
fn a_pendulum_that_is_dropped_too_soon_is_asked_for_again() {
    let class = Class::builtin(LAB, 1);
    let mut rig = Rig::new(&class, &plain_kit(), "r\r");
    rig.expect("# phase lift", 15.0, alone);
    assert!(!rig.until("let go", 1.0, held_at(|_| 5.0)));
    rig.pendulum.release();
    rig.expect("# phase lift: The pendulum fell before", 1.5, alone);
    assert!(!rig.until("# phase", 5.0, alone));
}

#[test]
fn a_student_who_lifts_before_being_asked_is_neither_pulled_nor_held_for_review() {
    let class = Class::builtin(LAB, 1);
    for (seed, early_s) in [(1, 0.5), (2, 1.0), (3, 1.5), (4, 2.0)] {
        let mut rig = Rig::new(&class, &Kit::honest(seed), "r\r");
        rig.expect("# phase settle", 15.0, alone);
        rig.until("# phase", 3.0 - early_s, alone);
        let from_steps = rig.rotor_steps;
        let lifted = |t: f64| -180.0 * (0.5 * PI * (t / 1.5).min(1.0)).cos().powi(2);
        rig.furthest_steps = 0;
        rig.expect("let go", 6.0, held_at(lifted));
        assert!(rig.furthest_steps < from_steps.abs() + 150, "{early_s} s");
        rig.assert_finishes_verified(&class);
    }
}

#[test]
fn a_finger_on_the_pendulum_fails_the_probe_and_not_the_design() {
    let class = Class::builtin(LAB, 1);
    for seed in 0..6 {
        let mut rig = Rig::new(&class, &Kit::honest(seed), "u\r");
        rig.expect("# phase probe", 3.0, alone);
        let mut last_rad = 0.0;
        rig.expect("# stop probe-failed", 8.0, |time_s, pendulum| {
            let turned_rad =
                pendulum.angle_rad() - std::mem::replace(&mut last_rad, pendulum.angle_rad());
            if (1.0..2.0).contains(&time_s) {
                pendulum.nudge(-15.0 * turned_rad);
            }
        });
    }
}

#[test]
fn a_near_hold_is_told_how_far_and_which_way_to_move() {
    let class = Class::builtin(LAB, 1);
    for (reversed, side) in [(false, 1.0), (false, -1.0), (true, 1.0), (true, -1.0)] {
        let mut kit = plain_kit();
        kit.reversed = reversed;
        let mut rig = Rig::new(&class, &kit, "r\r");
        rig.expect("# phase lift", 15.0, alone);
        let lifted_to = |deg: f64| {
            move |t: f64, pendulum: &mut Pendulum| {
                pendulum.hold(side * deg.to_radians() * t.min(1.0))
            }
        };
        rig.expect("6 degrees short of upright. Lift it", 4.0, lifted_to(174.0));
        rig.expect(
            "5 degrees past upright. Bring it back",
            4.0,
            held_at(|_| side * 185.0 - 180.0),
        );
        assert!(!rig.log.to_lowercase().contains("let go"));
    }
}

#[test]
fn a_pendulum_that_friction_keeps_standing_is_nudged_and_caught() {
    let class = Class::builtin(LAB, 1);
    let mut kit = Kit::ideal(38.0, 0.55, 20.0);
    kit.dry_rad_s2 = 0.55;
    let mut rig = Rig::told(&class, &kit);
    rig.pendulum.release();
    assert!(!rig.until("# phase", 4.0, alone));
    rig.expect("the rotor nudges it", 5.0, alone);
    rig.expect("# phase control", 8.0, alone);
}

#[test]
fn a_hand_that_never_lets_go_is_told_so_and_the_design_is_not_blamed() {
    let class = Class::builtin(LAB, 1);
    let mut rig = Rig::told(&class, &plain_kit());
    rig.expect("will not take over until you let go", 5.0, held_at(|_| 0.0));
    rig.expect(
        "# stop never-lifted: The pendulum never began to fall",
        65.0,
        held_at(|_| 0.0),
    );
    assert_eq!(rig.rotor_steps, 0);
    let refusal = class.grade(0, &rig.log).unwrap_err().to_string();
    assert!(refusal.contains("your gains were not used"), "{refusal}");
}

#[test]
fn a_missed_catch_is_tried_again() {
    let class = Class::builtin(LAB, 1);
    let mut rig = Rig::new(&class, &plain_kit(), "u\r");
    rig.expect("# phase swing-up", 15.0, alone);
    let mut near_top_s = 0.0;
    rig.expect("The catch missed", 10.0, |_, pendulum| {
        let was_s = near_top_s;
        near_top_s += if pendulum.angle_rad().cos() < -0.99 {
            DT_S
        } else {
            0.0
        };
        if was_s < 0.2 && near_top_s >= 0.2 {
            pendulum.nudge(8.0);
        }
    });
    rig.expect("# phase control", 15.0, alone);
    assert!(rig.furthest_steps < 1900);
    rig.assert_finishes_verified(&class);
}

#[test]
fn a_swing_up_that_cannot_succeed_gives_up_and_goes_home() {
    let class = Class::builtin(LAB, 1);
    let mut rig = Rig::new(&class, &Kit::ideal(60.0, 0.55, 3.0), "u\r");
    rig.expect(
        "# stop never-lifted: The kit could not swing the pendulum up",
        50.0,
        alone,
    );
    assert!(rig.rotor_steps == 0 && rig.furthest_steps < 1900);
    let refusal = class.grade(0, &rig.log).unwrap_err().to_string();
    assert!(refusal.contains("your gains were not used"), "{refusal}");
}

#[test]
fn the_weakest_honest_kit_swings_up_and_so_does_one_with_unforeseen_drag() {
    let class = Class::builtin(LAB, 1);
    let (mut weak, mut draggy) = (Kit::ideal(60.0, 0.55, 8.0), Kit::ideal(57.0, 0.63, 11.0));
    (weak.dry_rad_s2, draggy.quadratic_drag) = (0.55, 0.045);
    for kit in [weak, draggy] {
        Rig::new(&class, &kit, "u\r").expect("# phase control", 40.0, alone);
    }
}

#[test]
fn the_rows_of_a_swing_up_are_replayed_and_sealed() {
    let class = Class::builtin(LAB, 2);
    let gains = &class.variants[0].reference_gains;
    let log = kit::swing_up_image(&class.image(0), Some(gains), 3).unwrap();
    let log = String::from_utf8(log).unwrap();
    let outcomes = |log: &str| {
        let checks = class.grade(0, log).unwrap().checks;
        let of = |title| {
            checks
                .iter()
                .find(|check| check.title == title)
                .unwrap()
                .outcome
        };
        [of("Drive replay"), of("Seal")]
    };
    let edited = |column: usize| {
        edit_rows(&log, |cycle, row| {
            if cycle == 2600 {
                row[column] = "7".into();
            }
            true
        })
    };
    assert_eq!(outcomes(&log), [Outcome::Passed; 2]);
    assert_eq!(outcomes(&edited(2)), [Outcome::Passed, Outcome::Unsure]);
    assert_eq!(outcomes(&edited(3)), [Outcome::Unsure; 2]);

    // Rows lost at full speed, or at either end of the start, cost an honest student nothing.
    let control = crate::forge::control_cycle(&log) as usize;
    for from in (1980..control + 40).step_by(37) {
        let lossy = edit_rows(&log, |cycle, _| !(from..from + 40).contains(&cycle));
        assert_eq!(
            class.grade(0, lossy).unwrap().verdict,
            Verdict::Verified,
            "{from}"
        );
    }
}

#[test]
fn one_pid_runs_away_before_an_impulse_can_topple_it_and_is_not_told_off() {
    let class = Class::builtin("inverted-pid", 150);
    for (seed, variant) in (0..).zip(&class.variants) {
        let trial = trial::run(&class.assignment, variant, Way::SwingUp, seed).unwrap();
        assert!(trial.mark == 1.0, "{seed}: {:?}", trial.losses);
    }
    assert!(class.log(0, 0).contains("it must"));
}

#[test]
fn only_an_inverted_lab_swings_up() {
    let class = Class::builtin("suspended-pid", 1);
    let error = kit::swing_up_image(&class.image(0), Some(&[1.0; 3]), 0).unwrap_err();
    assert!(error.to_string().contains("no swing-up"));
    let mut rig = Rig::new(&class, &plain_kit(), "u\r");
    rig.expect("no swing-up", 1.0, alone);
    assert!(!rig.until("# phase", 15.0, alone));
}

#[test]
fn a_hand_holds_on_for_as_long_as_it_is_told_and_each_grip_answers_the_arm_in_its_way() {
    for (grip, moved_rad) in [
        (Grip::FollowsArm, 0.0),
        (Grip::PinsTip, 0.75 * 0.65 * TAU / 32.0),
    ] {
        let lifted = |steps: i32| {
            let (mut hand, mut pendulum) =
                (Hand::new(1).holding(grip, 2.0), Pendulum::new(&plain_kit()));
            for cycle in 0..1990 {
                hand.act(&mut pendulum, cycle < 1500, DT_S);
                pendulum.advance(
                    if (1500..1600).contains(&cycle) {
                        steps
                    } else {
                        0
                    },
                    DT_S,
                );
            }
            pendulum.angle_rad()
        };
        assert!(lifted(0).cos() < -0.998);
        assert!((lifted(1) - lifted(0) - moved_rad).abs() < 1e-9);
    }
}

#[test]
fn a_steep_table_changes_neither_the_step_nor_its_agreement() {
    let class = Class::builtin("unstable-plant", 1);
    let gains = &class.variants[0].reference_gains;
    let measured = |tilt_deg: f64, axis_deg: f64| {
        let mut kit = Kit::honest(6);
        (kit.tilt_rad, kit.tilt_axis_rad) = (tilt_deg.to_radians(), axis_deg.to_radians());
        let log = kit::run_with(&class.image(0), Some(gains), &kit, 1, Start::SwingUp, alone);
        let criteria = class.grade(0, log.unwrap()).unwrap().criteria;
        let of = |title: &str| {
            criteria
                .iter()
                .find(|c| c.title.contains(title))
                .unwrap()
                .number
        };
        (of("half way").unwrap(), of("Agreement").unwrap())
    };
    let (level_s, _) = measured(0.0, 0.0);
    for axis_deg in [0.0, 90.0, 180.0, 270.0] {
        let (half_way_s, agreement) = measured(1.0, axis_deg);
        assert!(
            (half_way_s / level_s - 1.0).abs() < 0.1 && agreement > 94.0,
            "{axis_deg}°"
        );
    }
}

#[test]
fn agreement_allows_for_any_rotor_but_not_for_a_hand() {
    let class = Class::builtin(LAB, 1);
    let agreement = |kit: &Kit, push: f64| {
        // A finger that leans on the pendulum in the second half of every upward step.
        let finger = |time_s: f64, pendulum: &mut Pendulum| {
            if time_s > 20.0 && (8.0..12.0).contains(&(time_s % 16.0)) {
                pendulum.nudge(push * DT_S);
            }
        };
        let gains = &class.variants[0].reference_gains;
        let log = kit::run(&class.image(0), Some(gains), kit, 1, finger).unwrap();
        class
            .grade(0, log)
            .unwrap()
            .criteria
            .last()
            .unwrap()
            .number
            .unwrap()
    };
    let mut kit = Kit::honest(4);
    for ring in [(31.0, 0.02), (31.0, 0.4), (10.0, 0.35), (0.0, 0.0)] {
        (kit.ring_hz, kit.ring_damping) = ring;
        assert!(agreement(&kit, 0.0) > 90.0, "{ring:?}");
    }
    assert!(agreement(&Kit::honest(4), 1.5) < 85.0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn the_probe_suits_any_profile_and_the_rotor_then_comes_home(
        b in prop_oneof![Just(0.1_f32), 0.1_f32..10.0], c in 0.1_f32..2.0, min_speed in 50_f32..800.0,
        more_speed in 0_f32..2200.0, acceleration in 500_f32..20e3, seed in 0_u64..1000,
    ) {
        let mut config = config(&Class::builtin("suspended-pid", 1));
        let max_speed = min_speed + more_speed;
        config.profile = Profile {
            a: c / 2.0, b, c, min_speed, max_speed, acceleration, deceleration: acceleration,
        };
        config.gains = Some([0.0; 6]);
        config.experiment.duration_s = 1.0;
        let mut rig = Rig::with_config(&config, &Kit::honest(seed), "r\r");
        rig.expect("# stop", 20.0, alone);
        prop_assert!(rig.log.contains("# stop complete"), "{}", rig.remarks());
        prop_assert!(rig.furthest_steps < 1800 && rig.rotor_steps == 0);
    }
}

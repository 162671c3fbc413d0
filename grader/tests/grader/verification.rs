use upright_core::config::Config;
use upright_core::record::Checkpoint;
use upright_grader::assess::fingerprint::Fingerprint;
use upright_grader::assess::grade::{self, Earlier, Other, Outcome, Report, Verdict};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::{image, kit};

use crate::class::{Class, edit_rows};
use crate::forge;
use crate::term::Term;

const LAB: &str = "suspended-dual-pid";

fn outcome(report: &Report, title: &str) -> Outcome {
    report
        .checks
        .iter()
        .find(|check| check.title == title)
        .unwrap()
        .outcome
}

#[test]
fn in_every_lab_honest_runs_pass_and_only_a_keyed_simulation_gets_through() {
    for (seed, lab) in (0..).zip(Assignment::builtin_names()) {
        let mut term = Term::new(lab, 6, seed).unwrap();
        term.honest(|case| assert_eq!(case.graded.unwrap().verdict, Verdict::Verified, "{lab}"));
        for case in term.forgeries(0) {
            let (name, report) = (case.name, case.graded.unwrap());
            assert_eq!(
                report.verdict == Verdict::Verified,
                name.ends_with("with the key"),
                "{lab}: {name}"
            );
            let must_name =
                name.starts_with("Plain") || name.starts_with("Copy") || name.contains("term");
            assert!(
                report.matches == case.source || (report.matches.is_none() && !must_name),
                "{lab}: {name}"
            );
            assert_eq!(
                report.exhibits.is_empty(),
                report.verdict == Verdict::Verified
            );
        }
    }
}

#[test]
fn replay_alone_names_the_source_of_a_disguised_copy_with_lost_rows() {
    for lab in [LAB, "inverted-lqr", "rotor-id"] {
        let class = Class::builtin(lab, 300);
        let disguised = forge::own_header_and_checkpoints(&class.log(211, 1), &class.log(0, 2));
        let lossy = edit_rows(&disguised, |cycle, _| cycle >= 3 && cycle % 1900 != 20);
        let report = class.grade(0, lossy).unwrap();
        assert_eq!(
            (report.verdict, report.matches.as_deref()),
            (Verdict::Mismatch, Some("student-211")),
            "{lab}"
        );
    }
}

#[test]
fn heavy_loss_and_garbling_are_inconclusive_and_name_nobody() {
    for lab in [LAB, "pendulum-id"] {
        let class = Class::builtin(lab, 300);
        let log = class.log(0, 1);
        let garbled = edit_rows(&log, |cycle, row| {
            if cycle % 150 == 7 {
                row[2 + cycle % 4 / 2] += "1";
            }
            true
        });
        let gutted = edit_rows(&log, |cycle, _| cycle % 60 > 9);
        let wrong_gains = log.replace(" sum=", "1 sum=").replace("run=0", "run=1");
        for damaged in [garbled, gutted, wrong_gains] {
            let report = class.grade(0, damaged).unwrap();
            assert_eq!(
                (report.verdict, report.matches),
                (Verdict::Inconclusive, None),
                "{lab}"
            );
        }
    }
}

#[test]
fn a_deleted_row_does_not_hide_an_edit_to_either_angle() {
    let class = Class::builtin(LAB, 1);
    let log = class.log(0, 1);
    for (column, check) in [(2, "Controller replay"), (3, "Drive replay")] {
        let edited = edit_rows(&log, |cycle, row| {
            if (3100..3180).contains(&cycle) {
                row[column] = (row[column].parse::<i32>().unwrap() + 6).to_string();
            }
            cycle != 3001
        });
        let report = class.grade(0, edited).unwrap();
        assert_eq!(
            [outcome(&report, "Seal"), outcome(&report, check)],
            [Outcome::Passed, Outcome::Unsure]
        );
    }
}

/// The log of student 0's image with its config changed, but not its key.
fn rebuilt(class: &Class, change: impl FnOnce(&mut Config)) -> Vec<u8> {
    let variant = &class.variants[0];
    let mut config =
        Config::decode(&image::config_block(variant, &class.secret, None).unwrap()).unwrap();
    change(&mut config);
    kit::run_image(&config.encode(), Some(&variant.reference_gains), 1).unwrap()
}

#[test]
fn changed_controller_code_needs_the_waiver_and_a_changed_drive_is_never_waived() {
    let strict = Class::builtin(LAB, 1);
    let waived = Class::edited(LAB, "[kit]", "own_code = true\n[kit]", 1);
    let own_law = rebuilt(&strict, |config| {
        config.experiment.compensation = upright_core::setup::Compensation::Off
    });
    assert_eq!(
        outcome(&strict.grade(0, &own_law).unwrap(), "Controller replay"),
        Outcome::Failed
    );
    assert_eq!(
        waived.grade(0, &own_law).unwrap().verdict,
        Verdict::Verified
    );
    let own_drive = rebuilt(&strict, |config| config.profile.b *= 1.2);
    assert_eq!(
        outcome(&waived.grade(0, own_drive).unwrap(), "Drive replay"),
        Outcome::Failed
    );
}

#[test]
fn a_pendulum_that_no_kit_has_is_inconclusive() {
    let class = Class::builtin(LAB, 1);
    let gains = &class.variants[0].reference_gains;
    let log = kit::run(
        &class.image(0),
        Some(gains),
        &kit::Kit::ideal(24.0, 0.6, 10.0),
        1,
        |_, _| {},
    )
    .unwrap();
    let report = class.grade(0, log).unwrap();
    assert_eq!(
        (report.verdict, outcome(&report, "Pendulum physics")),
        (Verdict::Inconclusive, Outcome::Unsure)
    );
}

struct Submitted(Earlier);

impl grade::Class for Submitted {
    fn others(&self) -> Vec<Other> {
        Vec::new()
    }

    fn earlier(&self, _: &Fingerprint) -> Vec<Earlier> {
        vec![self.0.clone()]
    }
}

#[test]
fn on_a_shared_profile_the_trace_names_a_copy_and_a_copy_never_taints_its_source() {
    let mut class = Class::builtin(LAB, 2);
    class.variants[1] = class.variants[0].with_fresh_key();
    let original = class.log(1, 1);
    let copy = forge::own_header(&original, &class.log(0, 2));
    let after = |student: usize, log: &str, earlier: &Report| {
        let verified = earlier.verdict == Verdict::Verified;
        let earlier = Earlier {
            login: "first".into(),
            fingerprint: earlier.fingerprint.clone(),
            verified,
        };
        let submission = class.submission(student, log.as_bytes());
        grade::grade(&submission, &Submitted(earlier)).unwrap()
    };

    let (source, early_copy) = (
        class.grade(1, &original).unwrap(),
        class.grade(0, &copy).unwrap(),
    );
    assert_eq!(early_copy.verdict, Verdict::Inconclusive);
    assert_eq!(after(1, &original, &early_copy).verdict, Verdict::Verified);
    let late_copy = after(0, &copy, &source);
    assert_eq!(
        (late_copy.verdict, late_copy.matches.as_deref()),
        (Verdict::Mismatch, Some("first"))
    );
    // The same virtual kit, profile and gains give the same trace honestly.
    assert_eq!(
        after(0, &class.log(0, 1), &source).verdict,
        Verdict::Verified
    );
}

#[test]
fn checkpoints_that_a_student_adds_change_no_figure() {
    let class = Class::builtin("inverted-lqr", 1);
    let log = class.log(0, 1);
    let edits: [fn(&mut Checkpoint); 4] = [
        |c| c.state = c.state.with_tilt(None),
        |c| c.state = c.state.with_tilt(Some(Default::default())),
        |c| c.state.calibration.zero += 20.0,
        |c| c.control = c.control.map(|cycle| cycle - 250),
    ];
    let honest = class.grade(0, &log).unwrap();
    for (number, edit) in edits.into_iter().enumerate() {
        let outvoted = log.split_inclusive('\n').map(|line| {
            let forged = Checkpoint::parse(line)
                .into_iter()
                .flat_map(|mut checkpoint| {
                    edit(&mut checkpoint);
                    [1, 2].map(|n| {
                        format!(
                            "{}\r\n",
                            Checkpoint {
                                mac: [n; 8],
                                ..checkpoint
                            }
                        )
                    })
                });
            line.to_owned() + &forged.collect::<String>()
        });
        let report = class.grade(0, outvoted.collect::<String>()).unwrap();
        assert_eq!(report.criteria, honest.criteria, "{number}");
    }
}

#[test]
fn a_run_is_known_again_after_damage_and_a_repeat_of_it_is_another_run() {
    for lab in Assignment::builtin_names() {
        let class = Class::builtin(lab, 1);
        let read = |log: &str| upright_grader::signal::log::read(log.as_bytes()).unwrap();
        let log = class.log(0, 1);
        let (run, resaved) = (read(&log), read(&log.replace('\n', "\n\n")));
        assert!(run.says_the_same_as(&resaved), "{lab}");
        let lossy = read(&edit_rows(&log, |cycle, _| cycle % 97 != 50));
        assert!(!run.says_the_same_as(&lossy), "{lab}");
        assert!(
            run.is_the_run_in(&lossy) && lossy.is_the_run_in(&run),
            "{lab}"
        );
        for seed in 2..6 {
            assert!(!run.is_the_run_in(&read(&class.log(0, seed))), "{lab}");
        }
    }
}

#[test]
fn a_log_from_an_unknown_image_is_refused_however_near_a_classmates_profile_is() {
    let mut class = Class::builtin(LAB, 3);
    let log = class.log(2, 1);
    let unknown = class.variants.pop().unwrap();
    class.variants[1].profile = unknown.profile;
    assert!(matches!(
        class.grade(0, log),
        Err(grade::Refusal::OtherImage)
    ));
}

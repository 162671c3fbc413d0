use upright_grader::assess::grade::Verdict;
use upright_grader::class::fairness;
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::figure::{self, Figure};
use upright_grader::student::{brief, starter};

use crate::class::Class;

#[test]
fn every_lab_is_fair_to_a_small_class() {
    assert_eq!(Assignment::builtin_names().len(), 9);
    for lab in Assignment::builtin_names() {
        let class = Class::builtin(lab, 40);
        let report = fairness::report(&class.assignment, &class.variants, 1, 5, &|| {});
        assert_eq!(report.concerns(), [""; 0], "{lab}: {report}");
        assert!(
            report.shortcuts.unwrap().highest() <= 0.3,
            "{lab}: {report}"
        );
        assert_eq!(class.assignment.max_score(), 100.0);
        let brief = brief::render(&class.assignment, &class.variants[0]);
        assert!(!brief.contains("[["));
        let figures = figure::named_in(&brief);
        assert!(
            figures[0].starts_with("kit-") && figures[1].starts_with("loop-"),
            "{lab}"
        );
        assert!(
            figures.iter().all(|name| Figure::builtin(name).is_some()),
            "{lab}"
        );
    }
}

#[test]
fn the_fairness_report_finds_each_kind_of_unfairness() {
    let concerns = |class: Class| {
        let report = fairness::report(&class.assignment, &class.variants, 2, 5, &|| {});
        (report.concerns().join(" "), report)
    };
    let (text, report) = concerns(Class::edited(
        "suspended-pid",
        "at_most = 1\nslack = 1",
        "at_most = 0.1",
        4,
    ));
    assert!(text.contains("loses marks"));
    assert!(
        report.variants[0]
            .worst
            .as_ref()
            .unwrap()
            .starts_with("Measured recovery time")
    );

    let (text, report) = concerns(Class::edited(
        "inverted-lqr",
        "at_most = 2\n",
        "at_most = 500\n",
        4,
    ));
    assert!(text.contains("Borrowed") && report.borrowing_share == Some(1.0));

    let lab = Assignment::builtin("suspended-pid").unwrap();
    let (ranges, rest) = (
        lab.toml.find("b = [").unwrap(),
        lab.toml.find("[experiment]").unwrap(),
    );
    let preset = Class::edited(
        "suspended-pid",
        &lab.toml[ranges..rest],
        "preset = \"high\"\n",
        3,
    );
    assert!(
        preset
            .variants
            .iter()
            .all(|variant| variant.profile == upright_core::drive::Profile::HIGH)
    );
    let copy = preset.grade(0, preset.log(2, 1)).unwrap();
    assert_eq!(
        (copy.verdict, copy.matches.as_deref()),
        (Verdict::Mismatch, Some("student-02"))
    );
    assert!(concerns(preset).0.contains("share a plant"));
}

#[test]
fn the_fairness_report_sees_each_shortcut_once_its_guard_is_removed() {
    let shortcuts = |lab: &str, from: &str, to: &str| {
        let lab = Assignment::builtin(lab).unwrap();
        let class = Class::new(
            Assignment::parse(&lab.toml.replace(from, to), "").unwrap(),
            1,
        );
        let report = fairness::report(&class.assignment, &class.variants, 1, 5, &|| {});
        assert!(
            report.concerns().join(" ").contains("without the work"),
            "{report}"
        );
        report.shortcuts.unwrap()
    };
    let guard = "plant_only_starter = true";
    assert!(shortcuts("rotor-id", guard, "answer_checks = \"unlimited\"").guessing > 0.6);
    assert!(shortcuts("suspended-lqr", guard, "").copying > 0.8);
    assert!(shortcuts("suspended-pid", "needs_targets = true", "").typical > 0.45);
}

#[test]
fn a_students_starter_scripts_hold_the_plant_and_the_loader_and_no_design() {
    for lab in Assignment::builtin_names() {
        let class = Class::builtin(lab, 1);
        let (spec, variant) = (&class.assignment.spec, &class.variants[0]);
        let text = |files: starter::Files| files.map(|(_, text)| text).concat();
        let given = text(starter::student_files(spec, variant, "student-01"));
        assert!(
            given.contains("G_rotor") && given.contains("def load_log"),
            "{lab}"
        );
        let designs = |text: &str| {
            ["lqr(", "feedback(", "margin"]
                .iter()
                .any(|call| text.contains(call))
        };
        assert!(!designs(&given), "{lab}: {given}");
        let whole = text(starter::files(spec, variant, "student-01"));
        assert_eq!(
            designs(&whole),
            !variant.reference_gains.is_empty(),
            "{lab}"
        );
    }
}

#[test]
fn gains_that_miss_the_personal_targets_earn_nothing_for_merely_working() {
    let class = Class::builtin("suspended-pid", 1);
    let gains: Vec<f32> = (class.variants[0].reference_gains.iter())
        .map(|gain| 1.6 * gain)
        .collect();
    let report = class.grade(0, class.log_with(0, &gains, 1)).unwrap();
    let met = report
        .criteria
        .iter()
        .filter(|row| row.advice.starts_with("Target met"));
    assert_eq!(
        (met.count(), report.score),
        (5, 2.0),
        "{:?}",
        report.criteria
    );
}

#[test]
fn the_identification_labs_do_not_give_their_answers_away() {
    let rotor = Class::builtin("rotor-id", 1);
    let variant = &rotor.variants[0];
    let shown = brief::render(&rotor.assignment, variant)
        + &format!("{:?}", brief::questions(&rotor.assignment, variant));
    assert!(
        [variant.profile.a, variant.profile.b, variant.profile.c]
            .iter()
            .all(|x| !shown.contains(&x.to_string()))
    );
    let error = Assignment::parse(&rotor.assignment.toml, "[[b]]").unwrap_err();
    assert!(error.to_string().contains("hidden profile"));

    let pendulum = Class::builtin("pendulum-id", 1);
    let log = pendulum.log(0, 1);
    assert!(!log.contains("omega2") && pendulum.grade(0, &log).unwrap().kit.is_none());
}

#[test]
fn one_pid_lets_the_inverted_rotor_run_away_and_that_earns_the_marks() {
    let class = Class::builtin("inverted-pid", 5);
    for student in 0..5 {
        let log = class.log(student, student as u64);
        assert!(log.contains("# stop fell") || log.contains("# stop travel-limit"));
        let report = class.grade(student, log).unwrap();
        assert!(report.verdict == Verdict::Verified && report.score >= 0.9 * report.max_score);
    }
}

#[test]
fn only_edits_that_leave_images_and_targets_alone_keep_the_variants() {
    let lab = Assignment::builtin("suspended-pid").unwrap();
    let keeps = |from, to| {
        lab.keeps_variants_under(&Assignment::parse(&lab.toml.replace(from, to), "new").unwrap())
    };
    let asking = Assignment::builtin("rotor-id").unwrap();
    let moved = Assignment::parse(&asking.toml.replace("[0.1, 0.6]", "[0.1, 0.7]"), "").unwrap();
    assert!(!asking.keeps_variants_under(&moved));
    assert!(keeps("points = 17", "points = 20") && keeps("at_most = 1.6", "at_most = 1.8"));
    assert!(
        !keeps("period_s = 5", "period_s = 6")
            && !keeps("q = 10", "q = 20")
            && !keeps("[0.9, 1.9]", "[1, 2]")
    );
}

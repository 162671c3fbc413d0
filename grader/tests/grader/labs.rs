use upright_grader::assess::grade::{self, Report, Submission, Verdict};
use upright_grader::base::answer::Answers;
use upright_grader::class::fairness;
use upright_grader::lab::assignment::Assignment;
use upright_grader::student::brief;

use crate::class::Class;

#[test]
fn every_lab_is_fair_to_a_small_class() {
    assert_eq!(Assignment::builtin_names().len(), 9);
    for lab in Assignment::builtin_names() {
        let class = Class::builtin(lab, 40);
        let report = fairness::report(&class.assignment, &class.variants, 1, 5, &|| {});
        assert_eq!(report.concerns(), [""; 0], "{lab}: {report}");
        assert_eq!(class.assignment.max_score(), 100.0);
        assert!(!brief::render(&class.assignment, &class.variants[0]).contains("[["));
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

fn answered(class: &Class, log: &str, answers: &[(&str, String)]) -> Report {
    let answers: Answers = answers
        .iter()
        .map(|(id, typed)| (id.to_string(), typed.clone()))
        .collect();
    let submission = Submission {
        answers: Some(&answers),
        ..class.submission(0, log.as_bytes())
    };
    grade::grade(&submission, &Vec::new()).unwrap()
}

#[test]
fn answers_earn_full_partial_or_no_points_by_their_error() {
    let class = Class::builtin("rotor-id", 1);
    let (log, p) = (class.log(0, 1), class.variants[0].profile);
    let answers = [
        ("a", format!("{:.4}", p.a * 1.01).replace('.', ",")),
        ("b", (p.b * 1.04).to_string()),
        ("c", (p.c * 1.07).to_string()),
    ];
    let report = answered(&class, &log, &answers);
    let points: Vec<f64> = report
        .questions
        .iter()
        .map(|question| question.points)
        .collect();
    assert_eq!(points, [20.0, 12.5, 0.0, 0.0]);
    assert_eq!((report.score, report.max_score), (52.5, 100.0));
    assert_eq!(report.questions[3].advice, "Not answered.");

    let run_alone = class.grade(0, &log).unwrap();
    assert_eq!((run_alone.score, run_alone.max_score), (20.0, 20.0));
}

#[test]
fn a_pole_is_judged_against_the_gains_in_the_log() {
    let lab = Assignment::builtin("suspended-pid").unwrap();
    let (ranges, rest) = (
        lab.toml.find("b = [").unwrap(),
        lab.toml.find("[experiment]").unwrap(),
    );
    let class = Class::edited(
        "suspended-pid",
        &lab.toml[ranges..rest],
        "preset = \"medium\"\n",
        1,
    );
    let log = class.log_with(0, &[650.0, 130.0, 97.5], 1);
    // The manual's design for the Medium profile.
    for (typed, points) in [
        ("\u{2212}11,14 ± 16,37j", 10.0),
        ("-11.1-16.4i", 10.0),
        ("11.14 + 16.37j", 0.0),
    ] {
        let report = answered(
            &class,
            &log,
            &[("pendulum-poles", typed.into()), ("mt", "1.265".into())],
        );
        assert_eq!(
            (report.questions[0].points, report.questions[1].points),
            (points, 8.0)
        );
    }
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
    assert!(keeps("points = 15", "points = 20") && keeps("at_most = 1.6", "at_most = 1.8"));
    assert!(
        !keeps("period_s = 5", "period_s = 6")
            && !keeps("q = 10", "q = 20")
            && !keeps("[0.9, 1.9]", "[1, 2]")
    );
}

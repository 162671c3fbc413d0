use std::collections::HashSet;

use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::variant::{self, Variant};
use upright_grader::student::brief;

use crate::class::Class;

const LAB: &str = "suspended-dual-pid";

#[test]
fn bad_settings_are_refused_with_their_line_and_reason() {
    let lab = Assignment::builtin(LAB).unwrap();
    for (from, to, reason) in [
        ("version = 2", "version = 3", "this release reads"),
        (
            "plant_only_starter = true",
            "answer_checks = \"many\"",
            "a whole number up to 1000",
        ),
        (
            "plant_only_starter = true",
            "answer_wait_hours = 0",
            "must be from 1 to 8760",
        ),
        (
            "coupling = 0.596",
            "couplng = 0.596",
            "unknown field `couplng`",
        ),
        (
            "b = [0.9, 1.9]",
            "b = [1.9, 0.9]",
            "b: give [lowest, highest]",
        ),
        (
            "omega2 = 41.7",
            "omega2\u{a0}= 41.7",
            "column 7 holds a no-break space",
        ),
        ("omega2 = 41.7", "omega2 = 41.7\u{202f}", "a no-break space"),
        (
            "omega2 = 41.7",
            "omega2 = \"41.7\"",
            "the number 41.7 is in quotation marks",
        ),
        (
            "version = 2",
            "version = '2'",
            "the number 2 is in quotation marks",
        ),
        (
            "b = [0.9, 1.9]",
            "b = [0.9, \"1.9\"]",
            "the number 1.9 is in quotation marks",
        ),
        ("omega2 = 41.7", "omega2 = 41,7", "41,7 has a comma"),
        (
            "quantity = \"ms\"",
            "quantity = “ms”",
            "curly quotation mark",
        ),
        ("omega2 = 41.7", "omega2 = nan", "must be from 15 to 150"),
        (
            "quantity = \"ms\"",
            "quantity = \"lqr_error_percent\"",
            "state-feedback",
        ),
        (
            "within_percent = 3",
            "within_percent = -4",
            "must be from 0.5 to 100",
        ),
    ] {
        let line = 1 + lab.toml.lines().position(|line| line == from).unwrap();
        let error = Assignment::parse(&lab.toml.replacen(from, to, 1), &lab.brief)
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with(&format!("assignment.toml, line {line}: ")) && error.contains(reason),
            "{error}"
        );
    }
    let error = Assignment::parse(&lab.toml, "[[0, 1], [2, 3]]\n[[q1]]").unwrap_err();
    assert_eq!(
        error.to_string(),
        "brief.md, line 2: this assignment has no value for [[q1]]"
    );
}

#[test]
fn a_file_of_version_1_keeps_unlimited_checks_and_whole_starter_scripts() {
    let old = include_str!("../../../fixtures/0.1.0/assignment/assignment.toml");
    let spec = Assignment::parse(old, "").unwrap().spec;
    assert!(spec.answer_checks().is_none() && !spec.plant_only_starter);
    let error = Assignment::parse(&format!("answer_checks = 2\n{old}"), "").unwrap_err();
    assert!(
        error
            .to_string()
            .contains("line 1: answer_checks: this needs `version = 2`"),
        "{error}"
    );
    let newer = Assignment::builtin("rotor-id").unwrap().spec;
    assert_eq!(newer.answer_checks().unwrap().count, 3);
}

#[test]
fn criteria_that_no_design_meets_are_named() {
    let lab = Assignment::builtin(LAB).unwrap();
    let lab = Assignment::parse(&lab.toml.replace("at_most = 1.3", "at_most = 0.5"), "").unwrap();
    let error = variant::issue(&lab, 1, 500, &[], &|| {}).unwrap_err();
    assert!(error.to_string().contains("Sensitivity peak Ms"), "{error}");
}

#[test]
fn variants_are_unique_repeatable_and_survive_storage() {
    let class = Class::builtin(LAB, 300);
    assert_eq!(class.variants, Class::builtin(LAB, 300).variants);
    let late = variant::issue(&class.assignment, 7, 300, &class.variants, &|| {}).unwrap();
    let all = || class.variants.iter().chain(&late);
    assert_eq!(all().map(|v| v.id).collect::<HashSet<_>>().len(), 600);
    let plants: HashSet<_> = all()
        .map(|v| [v.profile.b, v.profile.c].map(f32::to_bits))
        .collect();
    assert_eq!(plants.len(), 600);
    for variant in all() {
        assert_eq!(variant.profile.a * 2.0, variant.profile.c);
        let stored = serde_json::to_value(variant).unwrap();
        assert_eq!(&serde_json::from_value::<Variant>(stored).unwrap(), variant);
    }
}

#[test]
fn a_brief_shows_the_students_own_numbers() {
    let class = Class::builtin(LAB, 2);
    for variant in &class.variants {
        let text = brief::render(&class.assignment, variant);
        let p = variant.profile;
        assert!(
            text.contains(&format!("\\frac{{{}}}{{s^2 + {}\\,s + {}}}", p.a, p.b, p.c)),
            "{text}"
        );
        assert!(!text.contains("[[") && text.contains("| Crossover frequency | within 3% of "));
    }
}

#[test]
fn switching_virtual_logs_changes_the_stored_text() {
    let lab = Assignment::builtin(LAB).unwrap().with_accept_virtual(false);
    assert!(
        !Assignment::parse(&lab.toml, &lab.brief)
            .unwrap()
            .spec
            .accept_virtual
    );
}

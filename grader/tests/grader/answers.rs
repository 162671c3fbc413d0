//! What typed answers earn, and what a student is told about them.

use upright_grader::assess::grade::{self, Report, Submission};
use upright_grader::base::answer::{self, Answers};
use upright_grader::lab::assignment::Assignment;

use crate::class::{Class, edit_rows};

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
    assert_eq!(points, [3.0, 1.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!((report.score, report.max_score), (6.5, 100.0));
    assert_eq!(report.questions[3].advice, "Not answered.");

    let run_alone = class.grade(0, &log).unwrap();
    assert_eq!((run_alone.score, run_alone.max_score), (2.0, 2.0));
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
        ("\u{2212}11,14 ± 16,37j", 8.0),
        ("-11.1-16.4i", 8.0),
        ("11.14 + 16.37j", 0.0),
    ] {
        let report = answered(
            &class,
            &log,
            &[("pendulum-poles", typed.into()), ("mt", "1.265".into())],
        );
        assert_eq!(
            (report.questions[0].points, report.questions[1].points),
            (points, 4.0)
        );
    }
}

fn right_answers(class: &Class, log: &str) -> Answers {
    grade::reference_answers(&class.assignment, &class.variants[0], Some(log.as_bytes())).unwrap()
}

/// A built-in lab that asks only for these quantities, each under its own name.
fn asking(lab: &str, quantities: &[&str]) -> Class {
    let toml = Assignment::builtin(lab).unwrap().toml;
    let mut toml = toml[..toml.find("[[criteria]]").unwrap()].to_owned();
    toml += "[[criteria]]\nquantity = 'stable'\npoints = 1\n";
    for quantity in quantities {
        let id = quantity.replace('_', "-");
        toml += &format!(
            "[[questions]]\nid = '{id}'\nprompt = '?'\nquantity = '{quantity}'\nwithin_percent = 2\npoints = 1\n"
        );
    }
    Class::new(Assignment::parse(&toml, "").unwrap(), 1)
}

#[test]
fn correct_work_is_right_in_any_usual_form_and_a_slip_is_named_without_the_value() {
    let asked = [
        "gain_margin_db",
        "mt",
        "ms",
        "crossover_rad_s",
        "phase_margin_deg",
        "pendulum_crossover_rad_s",
        "overshoot_percent",
    ];
    let class = asking("inverted-dual-pid", &asked);
    let log = class.log(0, 1);
    let rights = right_answers(&class, &log);
    let [margin, mt, ms, crossover, phase, inner, overshoot] =
        asked.map(|id| rights[&id.replace('_', "-")].parse::<f64>().unwrap());
    let (hertz, decibels) = (crossover / std::f64::consts::TAU, 20.0 * mt.log10());
    for (place, typed, points, advice) in [
        (0, format!("{}", -margin), 1.0, "Correct."),
        (0, format!("\u{2212}{margin} dB"), 1.0, "Correct."),
        (
            0,
            format!("{}", 10f64.powf(margin / 20.0)),
            0.0,
            "plain ratio",
        ),
        (1, format!("{decibels:.3} dB"), 1.0, "It was read as"),
        (1, format!("{decibels:.3}"), 1.0, "taken as decibels"),
        (1, format!("{ms}"), 0.0, "other sensitivity"),
        (3, format!("{hertz:.5} Hz"), 1.0, "Correct."),
        (3, format!("{hertz:.5}"), 0.0, "in Hz"),
        (3, format!("-{crossover}"), 0.0, "sign"),
        (
            3,
            format!("{}", 1.7 * crossover),
            0.0,
            "the gains of this log",
        ),
        (4, format!("{phase:.2}°").replace('.', ","), 1.0, "Correct."),
        (4, format!("{:.4}", phase.to_radians()), 0.0, "radians"),
        (4, format!("{:.4} rad", phase.to_radians()), 1.0, "Correct."),
        (5, format!("{crossover}"), 0.0, "other loop"),
        (3, format!("{inner}"), 0.0, "pendulum's loop alone"),
        (6, format!("{overshoot} %"), 1.0, "Correct."),
        (6, format!("{}", overshoot / 100.0), 0.0, "fraction"),
    ] {
        let id = asked[place].replace('_', "-");
        let row = &answered(&class, &log, &[(&id, typed.clone())]).questions[place];
        assert!(
            row.points == points && row.advice.contains(advice),
            "{typed}: {row:?}"
        );
        assert!(
            points > 0.0 || !row.advice.contains(&rights[&id][..3]),
            "{row:?}"
        );
    }
}

#[test]
fn an_assignment_of_version_1_gives_each_answer_the_points_that_it_always_did() {
    let mut class = asking("inverted-dual-pid", &["gain_margin_db", "mt"]);
    let toml = class.assignment.toml.replace("version = 2", "version = 1");
    class.assignment =
        Assignment::parse(&toml.replace("plant_only_starter = true", ""), "").unwrap();
    let log = class.log(0, 1);
    let rights = right_answers(&class, &log);
    let decibels = 20.0 * rights["mt"].parse::<f64>().unwrap().log10();
    let typed = [
        ("gain-margin-db", format!("-{}", rights["gain-margin-db"])),
        ("mt", format!("{decibels:.3}")),
    ];
    let rows = answered(&class, &log, &typed).questions;
    assert!(
        rows[0].points == 0.0 && rows[0].advice.contains("sign"),
        "{rows:?}"
    );
    assert!(
        rows[1].points == 0.0 && rows[1].advice.contains("write dB"),
        "{rows:?}"
    );
}

#[test]
fn with_rounded_lqr_gains_both_the_exact_pole_and_the_logs_own_are_right() {
    let class = Class::builtin("inverted-lqr", 1);
    let exact = &class.variants[0].reference_gains;
    let rounded: Vec<f32> = (exact.iter().zip([0.99, 1.01, 0.99, 0.99]))
        .map(|(gain, by)| gain * by)
        .collect();
    let log = class.log_with(0, &rounded, 1);
    let poles = [class.log(0, 1), log.clone()]
        .map(|log| right_answers(&class, &log)["slowest-pole"].clone());
    let [of_exact, of_log] = [0, 1].map(|k| answer::parse(&poles[k]).unwrap());
    assert!(
        (of_exact - of_log).norm() > 0.04 * of_exact.norm(),
        "{poles:?}"
    );
    for pole in poles {
        let report = answered(&class, &log, &[("slowest-pole", pole)]);
        assert_eq!(report.questions[2].points, 12.0);
    }
}

#[test]
fn a_prediction_follows_from_the_students_own_model_only_if_that_earns_points() {
    let class = Class::builtin("pendulum-id", 1);
    let log = class.log(0, 1);
    let rights = right_answers(&class, &log);
    let [q, decay] = ["q", "decay"].map(|id| rights[id].parse::<f64>().unwrap());
    for (factor, points) in [(1.1, 15.0), (2.0, 0.0)] {
        let typed =
            [("q", q), ("decay", decay)].map(|(id, right)| (id, format!("{:.4}", factor * right)));
        assert_eq!(answered(&class, &log, &typed).questions[3].points, points);
    }
}

#[test]
fn a_classmates_whole_sheet_earns_little_though_it_agrees_with_itself() {
    let mut class = Class::builtin("pendulum-id", 21);
    // On one kit, which is the best case for the copier.
    let sheet = right_answers(&class, &class.log(0, 1));
    let sheet: Vec<_> = sheet
        .iter()
        .map(|(id, typed)| (&**id, typed.clone()))
        .collect();
    let mut predicted = 0.0;
    for _ in 0..20 {
        class.variants.remove(0);
        let report = answered(&class, &class.log(0, 1), &sheet);
        predicted += report.questions[3..5]
            .iter()
            .map(|row| row.points)
            .sum::<f64>()
            / 20.0;
    }
    assert!(predicted < 3.0, "{predicted} of 30");
}

#[test]
fn a_figure_from_the_rows_is_right_as_worked_out_from_a_log_that_lost_some() {
    let class = Class::builtin("pendulum-id", 1);
    let whole = class.log(0, 1);
    let control = |log: &str| -> Vec<Vec<f64>> {
        let rows = log[log.find("# phase control").unwrap()..]
            .lines()
            .filter(|line| line.contains('\t'));
        rows.map(|row| row.split('\t').map(|cell| cell.parse().unwrap()).collect())
            .collect()
    };
    // At the top of the first swings, where they matter most.
    let first = control(&whole)[0][6] as usize;
    let log = edit_rows(&whole, |cycle, _| {
        !(first + 420..first + 450).contains(&cycle)
    });
    let angles: Vec<f64> = control(&log).iter().map(|row| row[2] * 0.15).collect();
    let mean = angles.iter().sum::<f64>() / angles.len() as f64;
    let spread =
        (angles.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / angles.len() as f64).sqrt();
    let of_whole: f64 = right_answers(&class, &whole)["spread"].parse().unwrap();
    assert!((spread / of_whole - 1.0).abs() > 0.01);
    let report = answered(&class, &log, &[("spread", format!("{spread:.3}"))]);
    assert_eq!(report.questions[5].points, 26.0);
}

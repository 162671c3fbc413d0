//! The workbench judges as the grader does, and gives no answer away.

use std::collections::BTreeSet;

use serde_json::Value;
use upright_grader::assess::grade;
use upright_grader::base::answer;
use upright_grader::base::control::Complex64;
use upright_grader::lab::assignment::Assignment;
use upright_grader::student::workbench::{self, Analysis, Choice, WorkbenchError};

use crate::class::Class;

fn analyse(class: &Class, choice: &Choice) -> Result<Analysis, WorkbenchError> {
    workbench::analyse(&class.assignment.spec, &class.variants[0], choice)
}

fn reference(class: &Class) -> Choice {
    Choice::Gains(class.variants[0].reference_gains.clone())
}

/// Every title, label, key and value, and every point with a glyph or a marker on it.
fn shown(analysis: &Analysis) -> (String, Vec<Complex64>) {
    let (mut words, mut points) = (String::new(), Vec::new());
    let number = |value: &Value| value.as_f64().unwrap();
    for plot in &analysis.plots {
        let plot = serde_json::to_value(plot).unwrap();
        words += &format!("{}\n", plot["title"]);
        for series in plot["series"].as_array().unwrap() {
            words += &format!("{}\n", series["name"]);
            let paths = series["paths"].as_array().unwrap().iter();
            for path in paths.map(|path| path.as_array().unwrap()) {
                // A branch of the locus starts on an open-loop pole.
                let count = match series["style"].get("points") {
                    Some(_) if series["name"] == "Zeros" => 0,
                    Some(_) => path.len(),
                    None => usize::from(series["name"] == "Locus"),
                };
                let point = |pair: &Value| Complex64::new(number(&pair[0]), number(&pair[1]));
                points.extend(path[..count].iter().map(point));
            }
        }
        for note in plot["notes"].as_array().into_iter().flatten() {
            words += &format!("{}\n", note["label"]);
        }
    }
    for target in analysis
        .targets
        .iter()
        .filter(|target| target.value.is_some())
    {
        words += &format!("{}\n", target.title);
    }
    (words, points)
}

/// The questions of `class` whose answers `analysis` shows.
fn given_away(class: &Class, analysis: &Analysis) -> BTreeSet<String> {
    let (words, points) = shown(analysis);
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| words.contains(phrase));
    let answers = grade::reference_answers(&class.assignment, &class.variants[0], None).unwrap();
    let is_shown = |(id, right): &(String, String)| match id.as_str() {
        "pendulum-poles" | "slowest-pole" | "inner-pole" => {
            let right = answer::parse(right).unwrap();
            points
                .iter()
                .any(|pole| (pole - right).norm() < 0.03 * right.norm())
        }
        "mt" => says(&["Mt", "T = L"]),
        "mns" => says(&["Mns", "Noise"]),
        "gain-margin" => says(&["Gain margin"]),
        "encirclements" => says(&["N =", "ncirclements"]),
        "natural-frequency" => says(&["Overshoot", "ωn", "Peak time"]),
        "rise-time" => says(&["Rise", "rise"]),
        "reference-gain" => says(&["Reference gain"]),
        "rank" => says(&["Rank", "rank"]),
        other => panic!("say here what would give {other} away"),
    };
    answers
        .into_iter()
        .filter(is_shown)
        .map(|answer| answer.0)
        .collect()
}

#[test]
fn no_lab_shows_an_answer_though_each_would_without_its_questions() {
    let mut caught = BTreeSet::new();
    for lab in Assignment::builtin_names() {
        let mut class = Class::builtin(lab, 6);
        let toml = class.assignment.toml.clone();
        let unasked = toml.split("[[questions]]").next().unwrap();
        let unasked = Assignment::parse(unasked, "A brief.").unwrap();
        while !class.variants.is_empty() {
            let choice = reference(&class);
            if lab.ends_with("-id") {
                assert!(analyse(&class, &choice).is_err(), "{lab}");
                break;
            }
            let analysis = analyse(&class, &choice).unwrap();
            assert_eq!(given_away(&class, &analysis), BTreeSet::new(), "{lab}");
            assert!(
                analysis
                    .targets
                    .iter()
                    .all(|target| target.is_met == Some(true))
            );
            let open = workbench::analyse(&unasked.spec, &class.variants[0], &choice).unwrap();
            let leaks = given_away(&class, &open);
            assert!(!leaks.is_empty(), "{lab}");
            caught.extend(leaks);
            class.variants.remove(0);
        }
    }
    // All but the three that the workbench never shows.
    assert_eq!(caught.len(), 8, "{caught:?}");
}

#[test]
fn tiny_gains_do_not_uncover_the_inner_loops_pole() {
    let class = Class::builtin("unstable-plant", 1);
    let analysis = analyse(&class, &Choice::Gains(vec![1e-3, 0.0, 0.0])).unwrap();
    let (words, points) = shown(&analysis);
    assert!(points.iter().all(|pole| pole.re < 1e-6) && !words.contains("Step response"));
}

#[test]
fn the_inner_loops_model_settles_on_the_reference_as_the_firmware_does() {
    use upright_grader::base::control::{ClosedLoop, Design, Pid};
    let variant = &Class::builtin("unstable-plant", 1).variants[0];
    let [kp, ki, kd] = [0, 1, 2].map(|place| f64::from(variant.reference_gains[place]));
    let [rotor_kp, rotor_kd] = variant.experiment.inner_gains.map(f64::from);
    let design = Design::InnerLoop {
        pendulum: Pid { kp, ki, kd },
        rotor_kp,
        rotor_kd,
    };
    let closed = ClosedLoop::new(&variant.plant(), &design);
    assert!((closed.reference_to_rotor().at_frequency(1e-7) - 1.0).norm() < 1e-3);
}

#[test]
fn targets_are_those_of_a_graded_run() {
    let class = Class::builtin("suspended-dual-pid", 1);
    let gains = [20.0, 1.0, 2.0, 0.5, 0.05, 0.1];
    let report = class.grade(0, class.log_with(0, &gains, 1)).unwrap();
    let targets = analyse(&class, &Choice::Gains(gains.into()))
        .unwrap()
        .targets;
    assert!(targets.iter().any(|target| target.is_met == Some(false)));
    for (target, row) in targets.iter().zip(&report.criteria) {
        assert_eq!(target.value.as_ref(), Some(&row.value));
        assert_eq!(target.is_met, Some(row.advice.starts_with("Target met")));
    }
}

#[test]
fn weights_give_their_gains_only_where_finding_them_earns_nothing() {
    let marked = Class::builtin("inverted-lqr", 1);
    let weights = Choice::Weights(marked.variants[0].weights.unwrap());
    let analysis = analyse(&marked, &weights).unwrap();
    assert!(analysis.gains.is_none() && analysis.targets[1].value.is_none());
    assert_eq!(analysis.targets[1].is_met, Some(true));

    let toml = marked.assignment.toml.replace("lqr_error_percent", "ms");
    let toml = toml.replace("needs_targets = true", "");
    let free = Assignment::parse(&toml, "A brief.").unwrap();
    let analysis = workbench::analyse(&free.spec, &marked.variants[0], &weights).unwrap();
    for (found, right) in analysis
        .gains
        .unwrap()
        .iter()
        .zip(&marked.variants[0].reference_gains)
    {
        assert!((found / right - 1.0).abs() < 0.005);
    }
}

#[test]
fn a_hidden_plant_or_the_instructor_closes_the_workbench() {
    let mut class = Class::builtin("suspended-pid", 1);
    let hidden = class
        .assignment
        .toml
        .replace("[profile]", "[profile]\nhidden = true");
    class.assignment.spec.workbench = false;
    assert!(matches!(
        analyse(&class, &reference(&class)),
        Err(WorkbenchError::Off)
    ));
    class.assignment = Assignment::parse(&hidden, "A brief.").unwrap();
    assert!(matches!(
        analyse(&class, &reference(&class)),
        Err(WorkbenchError::HiddenPlant)
    ));
}

#[test]
fn extreme_gains_still_draw() {
    for lab in [
        "inverted-pid",
        "suspended-dual-pid",
        "unstable-plant",
        "inverted-lqr",
    ] {
        let class = Class::builtin(lab, 1);
        let count = class.assignment.gain_names().len();
        for gain in [0.0, 1e-30, -1.0, 1e6, -1e6] {
            for filled in [1, count] {
                let gains = (0..count).map(|i| if i < filled { gain } else { 0.0 });
                for plot in analyse(&class, &Choice::Gains(gains.collect()))
                    .unwrap()
                    .plots
                {
                    let html = plot.svg() + &plot.table();
                    assert!(!html.contains("NaN"), "{lab} {gain} {}", plot.title());
                }
            }
        }
    }
}

//! Refuses settings that parse but cannot work, naming the key at fault.

use upright_core::config::LabName;
use upright_core::setup::{Controller, Timing};

use super::asked::{Asked, QuestionKind};
use super::fault::Fault;
use super::spec::{Checks, CriterionSpec, LoopSpec, QuestionSpec, Range, Spec};
use crate::base::quantity::{Quantity, Source};
use crate::lab::{placeholders, prediction};

const NAME_RULE: &str = "use up to 40 lower-case letters, digits and hyphens";

const MAX_CHOICES: usize = 12;
const MAX_CHOICE_CHARS: usize = 300;

fn require(holds: bool, path: &str, reason: &str) -> Result<(), Fault> {
    if holds {
        Ok(())
    } else {
        Err(Fault::at(path, reason))
    }
}

pub(super) fn check(spec: &Spec) -> Result<(), Fault> {
    require(LabName::new(&spec.name).is_some(), "name", NAME_RULE)?;
    let title = spec.title.trim();
    let plain =
        !title.is_empty() && title.chars().count() <= 200 && !title.contains(char::is_control);
    require(plain, "title", "give one line of up to 200 characters")?;
    require(
        (15.0..=150.0).contains(&spec.kit.omega2),
        "kit.omega2",
        "must be from 15 to 150",
    )?;
    require(
        (0.2..=1.6).contains(&spec.kit.coupling),
        "kit.coupling",
        "must be from 0.2 to 1.6",
    )?;
    require(
        (1.0..=1000.0).contains(&spec.kit.q),
        "kit.q",
        "must be from 1 to 1000",
    )?;
    within_version(spec)?;
    feedback(spec)?;
    profile(spec)?;
    experiment(spec)?;
    reference(spec)?;
    require(
        !spec.criteria.is_empty(),
        "criteria",
        "give at least one [[criteria]] table",
    )?;
    (spec.criteria.iter().enumerate())
        .try_for_each(|(i, c)| criterion(spec, c, &format!("criteria.{i}")))?;
    (spec.asked.iter().enumerate()).try_for_each(|(i, q)| question(spec, q, i))
}

/// Refuses, in a file of version 1, what only version 2 has.
fn within_version(spec: &Spec) -> Result<(), Fault> {
    let mut newer = vec![
        ("plant_only_starter".into(), spec.plant_only_starter),
        ("answer_checks".into(), spec.answer_checks.is_some()),
        ("answer_wait_hours".into(), spec.answer_wait_hours.is_some()),
    ];
    for (i, criterion) in spec.criteria.iter().enumerate() {
        let is_newer = criterion.quantity.needs_version_2();
        newer.push((format!("criteria.{i}.quantity"), is_newer));
        newer.push((
            format!("criteria.{i}.needs_targets"),
            criterion.needs_targets,
        ));
    }
    for (i, question) in spec.asked.iter().enumerate() {
        let is_numeric = question.kind == QuestionKind::Number;
        newer.push((format!("questions.{i}.kind"), !is_numeric));
        let is_newer = question.quantity.is_some_and(Quantity::needs_version_2);
        newer.push((format!("questions.{i}.quantity"), is_newer));
    }
    newer.iter().try_for_each(|(path, is_used): &(String, _)| {
        let reason = "this needs `version = 2` at the top of the file";
        require(spec.version > 1 || !is_used, path, reason)
    })
}

fn feedback(spec: &Spec) -> Result<(), Fault> {
    let is_known = |checks: &Checks| match checks {
        Checks::Count(count) => *count <= 1000,
        Checks::Word(word) => word == "unlimited",
    };
    require(
        spec.answer_checks.as_ref().is_none_or(is_known),
        "answer_checks",
        "give a whole number up to 1000, or \"unlimited\"",
    )?;
    require(
        (spec.answer_wait_hours).is_none_or(|hours| (1..=8760).contains(&hours)),
        "answer_wait_hours",
        "must be from 1 to 8760",
    )
}

fn range([low, high]: Range, path: &str) -> Result<(), Fault> {
    require(
        0.0 < low && low <= high && high <= 1e9,
        path,
        "give [lowest, highest], both above zero",
    )
}

fn profile(spec: &Spec) -> Result<(), Fault> {
    let p = &spec.profile;
    for (key, bounds) in [
        ("b", p.b),
        ("c", p.c),
        ("min_speed", p.min_speed),
        ("max_speed", p.max_speed),
        ("acceleration", p.acceleration),
        ("deceleration", p.deceleration),
    ] {
        let path = format!("profile.{key}");
        require(
            bounds.is_some() != p.preset.is_some(),
            &path,
            "give either a preset or all six ranges",
        )?;
        bounds.map_or(Ok(()), |bounds| range(bounds, &path))?;
    }
    require(
        p.min_speed
            .zip(p.max_speed)
            .is_none_or(|(min, max)| min[1] <= max[0]),
        "profile.max_speed",
        "must not be below any min_speed",
    )?;
    [0, 1].into_iter().try_for_each(|end| {
        let extreme = p.profile(|bounds, _| bounds[end]);
        extreme
            .check()
            .map_err(|reason| Fault::at("profile", reason))
    })
}

fn experiment(spec: &Spec) -> Result<(), Fault> {
    let given = &spec.experiment;
    let known = |baud| Timing::ALL.iter().any(|timing| timing.baud() == baud);
    require(
        given.baud.is_none_or(known),
        "experiment.baud",
        "must be 230400 or 115200",
    )?;
    given
        .experiment()
        .check()
        .map_err(|reason| Fault::at("experiment", reason))?;
    require(
        given.lead_s < given.duration_s,
        "experiment.lead_s",
        "must be shorter than duration_s",
    )?;
    require(
        given
            .min_duration_s
            .is_none_or(|s| (0.0..=given.duration_s).contains(&s)),
        "experiment.min_duration_s",
        "must be from 0 to duration_s",
    )
}

fn reference(spec: &Spec) -> Result<(), Fault> {
    let given = &spec.reference;
    let controller = spec.experiment.controller;
    let has_pid = !matches!(controller, Controller::Open | Controller::StateFeedback);
    for (key, present, wanted) in [
        ("pendulum", given.pendulum.is_some(), has_pid),
        (
            "rotor",
            given.rotor.is_some(),
            controller == Controller::DualPid,
        ),
        (
            "inner_weight",
            given.inner_weight.is_some(),
            controller == Controller::InnerLoop,
        ),
        (
            "weights",
            given.weights.is_some(),
            controller == Controller::StateFeedback,
        ),
    ] {
        let need = if wanted { "needs" } else { "has no use for" };
        let reason = format!(
            "the {} controller {need} reference.{key}",
            controller.word()
        );
        require(present == wanted, &format!("reference.{key}"), &reason)?;
    }
    for (name, pid) in [("pendulum", &given.pendulum), ("rotor", &given.rotor)] {
        let Some(LoopSpec {
            crossover_rad_s,
            ti_s,
            td_s,
        }) = pid
        else {
            continue;
        };
        for (key, bounds) in [
            ("crossover_rad_s", crossover_rad_s),
            ("ti_s", ti_s),
            ("td_s", td_s),
        ] {
            range(*bounds, &format!("reference.{name}.{key}"))?;
        }
    }
    given
        .inner_weight
        .map_or(Ok(()), |bounds| range(bounds, "reference.inner_weight"))?;
    given
        .weights
        .into_iter()
        .flatten()
        .try_for_each(|bounds| range(bounds, "reference.weights"))
}

fn points(points: f64, path: &str) -> Result<(), Fault> {
    require(
        (0.01..=1000.0).contains(&points),
        &format!("{path}.points"),
        "must be from 0.01 to 1000",
    )
}

fn applies(spec: &Spec, quantity: Quantity, path: &str) -> Result<(), Fault> {
    quantity
        .applies_to(&spec.experiment.experiment())
        .map_err(|reason| Fault::at(format!("{path}.quantity"), reason))
}

fn question(spec: &Spec, given: &Asked, index: usize) -> Result<(), Fault> {
    let path = &format!("questions.{index}");
    let key = |key: &str| format!("{path}.{key}");
    points(given.points, path)?;
    let (number, choice) = (QuestionKind::Number, QuestionKind::Choice);
    for (name, is_given, kind) in [
        ("quantity", given.quantity.is_some(), number),
        ("at", given.at.is_some(), number),
        ("within_percent", given.within_percent.is_some(), number),
        ("within", given.within.is_some(), number),
        ("choices", !given.choices.is_empty(), choice),
        ("right", given.right.is_some(), choice),
    ] {
        let reason = match kind == choice {
            true => "this needs `kind = \"choice\"`",
            false => "only a question with a numeric answer takes this",
        };
        require(!is_given || given.kind == kind, &key(name), reason)?;
    }
    require(
        given.kind != number || given.quantity.is_some(),
        &key("quantity"),
        "give the quantity that is asked for, or `kind = \"choice\"` or `kind = \"text\"`",
    )?;
    (given.quantity).map_or(Ok(()), |quantity| applies(spec, quantity, path))?;
    require(LabName::new(&given.id).is_some(), &key("id"), NAME_RULE)?;
    require(
        spec.asked[..index]
            .iter()
            .all(|earlier| earlier.id != given.id),
        &key("id"),
        "an earlier question has this id",
    )?;
    require(
        !given.prompt.trim().is_empty(),
        &key("prompt"),
        "must not be empty",
    )?;
    let others = match given.at {
        Some(_) => given.prompt.replace(prediction::AT, ""),
        None => given.prompt.clone(),
    };
    placeholders::check(spec, &others).map_err(|(_, reason)| Fault::at(key("prompt"), reason))?;
    match given.numeric() {
        Some(numeric) => numeric_question(spec, &numeric, path),
        None if given.kind == choice => choices(given, path),
        None => Ok(()),
    }
}

fn choices(given: &Asked, path: &str) -> Result<(), Fault> {
    require(
        (2..=MAX_CHOICES).contains(&given.choices.len()),
        &format!("{path}.choices"),
        &format!("give from 2 to {MAX_CHOICES} choices"),
    )?;
    for (index, choice) in given.choices.iter().enumerate() {
        let key = |key: &str| format!("{path}.choices.{index}.{key}");
        let (earlier, text) = (&given.choices[..index], choice.text.trim());
        require(LabName::new(&choice.id).is_some(), &key("id"), NAME_RULE)?;
        require(
            earlier.iter().all(|other| other.id != choice.id),
            &key("id"),
            "an earlier choice has this id",
        )?;
        require(!text.is_empty(), &key("text"), "must not be empty")?;
        require(
            text.chars().count() <= MAX_CHOICE_CHARS && !text.contains(char::is_control),
            &key("text"),
            &format!("give one line of up to {MAX_CHOICE_CHARS} characters"),
        )?;
        require(
            earlier.iter().all(|other| other.text.trim() != text),
            &key("text"),
            "an earlier choice says the same",
        )?;
        require(
            !placeholders::are_in(text),
            &key("text"),
            "a choice is the same for everyone, so it cannot show a student's own number",
        )?;
    }
    require(
        (given.right.as_ref()).is_some_and(|id| given.choice(id).is_some()),
        &format!("{path}.right"),
        "say which of the choices is right, by its id",
    )
}

fn numeric_question(spec: &Spec, given: &QuestionSpec, path: &str) -> Result<(), Fault> {
    let key = |key: &str| format!("{path}.{key}");
    let quantity = given.quantity;
    match quantity.limits_of_at() {
        Some([least, most]) => require(
            (given.at).is_some_and(|[low, high]| least <= low && low <= high && high <= most),
            &key("at"),
            &format!("this quantity needs [lowest, highest], from {least} to {most}"),
        ),
        None => require(
            given.at.is_none(),
            &key("at"),
            "this quantity is not taken at a frequency or a level",
        ),
    }?;
    require(
        given
            .at
            .is_none_or(|[low, high]| low == high || given.prompt.contains(prediction::AT)),
        &key("prompt"),
        "put [[at]] in it, or students cannot know their own value",
    )?;
    require(
        !quantity.is_yes_or_no(),
        &key("quantity"),
        "a question needs a numeric answer",
    )?;
    require(
        spec.criteria
            .iter()
            .all(|criterion| criterion.quantity != quantity),
        &key("quantity"),
        "a criterion shows this value on the result page, which would give the answer away",
    )?;
    for (name, tolerance) in [
        ("within_percent", given.within_percent),
        ("within", given.within),
    ] {
        require(
            tolerance.is_none_or(|size| size > 0.0 && size <= 1e9),
            &key(name),
            "must be above zero",
        )?;
    }
    require(
        quantity.is_count() || given.within_percent.or(given.within).is_some(),
        &key("quantity"),
        "give within_percent or within: only a count can be answered exactly",
    )
}

fn criterion(spec: &Spec, given: &CriterionSpec, path: &str) -> Result<(), Fault> {
    let key = |key: &str| format!("{path}.{key}");
    points(given.points, path)?;
    applies(spec, given.quantity, path)?;
    require(
        given.quantity.source() != Source::Plant
            && !given.quantity.is_complex()
            && prediction::basis(given.quantity).is_none(),
        &key("quantity"),
        "this can be asked in a question, but not set as a target",
    )?;
    let has_targets = spec.criteria.iter().any(CriterionSpec::is_personal);
    require(
        has_targets || !given.needs_targets,
        &key("needs_targets"),
        "no criterion has a personal target",
    )?;

    let limited = given.at_least.is_some() || given.at_most.is_some();
    if given.quantity.is_yes_or_no() {
        return require(
            !limited && given.within_percent.is_none(),
            path,
            "a yes-or-no quantity takes no limit",
        );
    }
    require(
        limited != given.within_percent.is_some(),
        path,
        "give either within_percent, or at_least or at_most or both",
    )?;
    if let Some(percent) = given.within_percent {
        require(
            (0.5..=100.0).contains(&percent),
            &key("within_percent"),
            "must be from 0.5 to 100",
        )?;
        require(
            given.quantity.is_design(),
            &key("within_percent"),
            "a measured quantity has no personal target: use at_least or at_most",
        )?;
    }
    let (low, high) = (
        given.at_least.unwrap_or(f64::MIN),
        given.at_most.unwrap_or(f64::MAX),
    );
    require(
        low.is_finite() && high.is_finite() && low <= high,
        path,
        "at_least must be a number no larger than at_most",
    )?;
    require(
        given.slack.is_none_or(|slack| (0.0..=1e9).contains(&slack)),
        &key("slack"),
        "must not be negative",
    )
}

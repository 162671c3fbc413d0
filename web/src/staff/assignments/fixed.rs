//! The settings that variants are made from, in plain words. Publishing fixes them, as
//! `Assignment::keeps_variants_under` decides.

use toml::{Table, Value};
use upright_grader::lab::assignment::Assignment;

/// The words before a value, its key, and the words after it.
type Phrase = (&'static str, &'static str, &'static str);

const KIT: &[Phrase] = &[
    ("ω² = ", "omega2", " rad²/s²"),
    ("coupling ", "coupling", ""),
    ("quality factor ", "q", ""),
];
const PROFILE: &[Phrase] = &[
    ("the manual's ", "preset", " profile for everyone"),
    ("b ", "b", ""),
    ("c ", "c", ""),
    ("lowest speed ", "min_speed", " steps/s"),
    ("highest speed ", "max_speed", " steps/s"),
    ("acceleration ", "acceleration", " steps/s²"),
    ("deceleration ", "deceleration", " steps/s²"),
];
const RUN: &[Phrase] = &[
    ("an amplitude of ", "amplitude_deg", "°"),
    ("starting after ", "lead_s", " s"),
    ("a period of ", "period_s", " s"),
    ("a low frequency of ", "low_hz", " Hz"),
    ("a high frequency of ", "high_hz", " Hz"),
    ("", "duration_s", " s in all"),
];
const LOOP: &[Phrase] = &[
    ("crossover ", "crossover_rad_s", " rad/s"),
    ("integral time ", "ti_s", " s"),
    ("derivative time ", "td_s", " s"),
];
const WEIGHTS: &[Phrase] = &[
    ("", "weights", ""),
    (
        "for the inner loop, a weight on the rotor's angle ",
        "inner_weight",
        "",
    ),
];
const MEANINGS: &[(&str, &str, &str)] = &[
    ("mode", "suspended", "Hanging"),
    ("mode", "inverted", "Inverted"),
    ("controller", "open", "None: the run is open loop"),
    ("controller", "single-pid", "One PID"),
    (
        "controller",
        "dual-pid",
        "Two PIDs, on the pendulum's angle and the rotor's",
    ),
    (
        "controller",
        "inner-loop",
        "A PID around a fixed inner loop",
    ),
    ("controller", "state-feedback", "State feedback"),
    ("compensation", "off", "Not removed"),
    ("compensation", "always", "Removed throughout the run"),
    ("compensation", "first-80s", "Removed during the first 80 s"),
    ("compensation", "observer", "Removed by an observer"),
    ("signal", "hold", "The rotor holds still"),
    ("signal", "steps", "Steps"),
    ("signal", "chirp", "A frequency sweep"),
    ("signal", "sine", "A sine wave"),
    ("signal", "swing", "Pushes that swing the pendulum"),
    ("signal", "impulse", "Impulses"),
];

fn spoken(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Float(number) => number.to_string(),
        Value::Array(items) => match items.as_slice() {
            [low, high] if spoken(low) == spoken(high) => spoken(low),
            [low, high] => format!("from {} to {}", spoken(low), spoken(high)),
            all => all.iter().map(spoken).collect::<Vec<_>>().join(", "),
        },
        other => other.to_string(),
    }
}

fn list(table: Option<&Value>, phrases: &[Phrase]) -> String {
    let said = phrases.iter().filter_map(|(before, key, after)| {
        Some(format!("{before}{}{after}", spoken(table?.get(key)?)))
    });
    said.collect::<Vec<_>>().join("; ")
}

fn meaning(experiment: Option<&Value>, key: &str) -> String {
    let word = experiment
        .and_then(|table| table.get(key))
        .map(spoken)
        .unwrap_or_default();
    let known = MEANINGS
        .iter()
        .find(|(of, value, _)| *of == key && *value == word);
    known.map_or(word, |(.., meaning)| (*meaning).into())
}

/// The questions that give each student a value of their own.
fn own_values(file: &Table) -> String {
    let questions = file.get("questions").and_then(Value::as_array);
    let said = questions
        .into_iter()
        .flatten()
        .zip(1..)
        .filter_map(|(question, number)| {
            Some(format!(
                "question {number}: {}",
                spoken(question.get("at")?)
            ))
        });
    said.collect::<Vec<_>>().join("; ")
}

/// Each setting's name and value. Those that the lab does not have are left out.
pub(super) fn in_words(lab: &Assignment) -> anyhow::Result<Vec<(&'static str, String)>> {
    let file: Table = lab.toml.parse()?;
    let (experiment, reference) = (file.get("experiment"), file.get("reference"));
    let design = |name| list(reference.and_then(|table| table.get(name)), LOOP);
    let holder = if lab.spec.is_per_group() {
        "Group"
    } else {
        "Student"
    };
    let shown = if lab.spec.hides_profile() {
        "Hidden from students"
    } else {
        "Given in the brief"
    };
    let mut rows = vec![
        ("Name in files and logs", lab.spec.name.clone()),
        ("One variant for each", holder.into()),
        ("Nominal kit", list(file.get("kit"), KIT)),
        ("Motor profile", list(file.get("profile"), PROFILE)),
        ("The profile's a, b and c", shown.into()),
        ("Pendulum", meaning(experiment, "mode")),
        ("Controller", meaning(experiment, "controller")),
        (
            "The pendulum's zero error",
            meaning(experiment, "compensation"),
        ),
        (
            "The run",
            format!(
                "{}; {}",
                meaning(experiment, "signal"),
                list(experiment, RUN)
            ),
        ),
        ("Serial speed", format!("{} baud", lab.baud())),
        ("Targets for the pendulum's loop", design("pendulum")),
        ("Targets for the rotor's loop", design("rotor")),
        ("LQR weights", list(reference, WEIGHTS)),
        ("Each student's own value", own_values(&file)),
    ];
    rows.retain(|(_, value)| !value.is_empty());
    Ok(rows)
}

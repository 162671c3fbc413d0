//! The settings as a form: fields read from `assignment.toml`, and written back around its comments.

use std::collections::HashMap;

use toml_edit::{Array, DocumentMut, Item, Value};
use upright_grader::lab::assignment::Assignment;

/// A posted form. A field is named by its dotted path, and a range's upper end by `PATH.high`.
pub(super) type Typed = HashMap<String, String>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Text,
    Number,
    /// A number or a word.
    Word,
    Range,
    /// The empty choice leaves the key out.
    Choice(&'static [&'static str]),
}
use Kind::{Choice, Number, Range, Text, Word};

type Keys = &'static [(&'static str, &'static str, Kind)];

const YES_OR_NO: Kind = Choice(&["", "true"]);
const GENERAL: Keys = &[
    ("title", "Title", Text),
    ("accept_virtual", "Accept the virtual kit", YES_OR_NO),
    ("own_code", "Students write the controller", YES_OR_NO),
    ("workbench", "Design tool", Choice(&["", "false"])),
    (
        "plant_only_starter",
        "Starter scripts hold only the plant",
        YES_OR_NO,
    ),
    ("answer_checks", "Answer checks, or unlimited", Word),
    (
        "answer_wait_hours",
        "Hours to a further check (168 if blank)",
        Number,
    ),
];
/// These change no variant, and no log's points.
const BESIDE_THE_DESIGN: [&str; 6] = [
    "title",
    "accept_virtual",
    "workbench",
    "plant_only_starter",
    "answer_checks",
    "answer_wait_hours",
];
/// The form's keys that version 1 of the format lacks.
const OF_VERSION_2: [&str; 4] = [
    "plant_only_starter",
    "answer_checks",
    "answer_wait_hours",
    "needs_targets",
];
const KIT: Keys = &[
    ("omega2", "ω² = g/l (rad²/s²)", Number),
    ("coupling", "Coupling r/l", Number),
    ("q", "Quality factor Q", Number),
];
const PROFILE: Keys = &[
    ("per", "One variant for each", Choice(&["", "group"])),
    (
        "preset",
        "Preset, replacing the ranges",
        Choice(&["", "high", "medium", "low"]),
    ),
    ("hidden", "Hide a, b and c", YES_OR_NO),
    ("b", "b", Range),
    ("c", "c", Range),
    ("min_speed", "Lowest speed (steps/s)", Range),
    ("max_speed", "Highest speed (steps/s)", Range),
    ("acceleration", "Acceleration (steps/s²)", Range),
    ("deceleration", "Deceleration (steps/s²)", Range),
];
#[rustfmt::skip]
const EXPERIMENT: Keys = &[
    ("mode", "Pendulum", Choice(&["suspended", "inverted"])),
    ("controller", "Controller", Choice(&["open", "single-pid", "dual-pid", "inner-loop", "state-feedback"])),
    ("compensation", "Compensation", Choice(&["off", "always", "first-80s", "observer"])),
    ("signal", "Signal", Choice(&["hold", "steps", "chirp", "sine", "swing", "impulse"])),
    ("amplitude_deg", "Amplitude (°)", Number),
    ("lead_s", "Wait before the signal (s)", Number),
    ("period_s", "Period (s)", Number),
    ("low_hz", "Low frequency (Hz)", Number),
    ("high_hz", "High frequency (Hz)", Number),
    ("duration_s", "Duration (s)", Number),
    ("min_duration_s", "Shortest accepted run (s)", Number),
    ("baud", "Serial speed (baud)", Choice(&["", "115200"])),
];
const CRITERION: Keys = &[
    ("within_percent", "Within % of own target", Number),
    ("at_least", "At least", Number),
    ("at_most", "At most", Number),
    ("slack", "Slack", Number),
    ("needs_targets", "Needs own targets", YES_OR_NO),
    ("points", "Points", Number),
];
const QUESTION: Keys = &[
    ("prompt", "Prompt", Text),
    ("within_percent", "Within %", Number),
    ("within", "Or within", Number),
    ("points", "Points", Number),
];

pub(super) struct Section {
    pub title: String,
    pub fields: Vec<Field>,
}

pub(super) struct Field {
    pub path: String,
    pub label: &'static str,
    pub kind: Kind,
    pub value: String,
    /// The upper end of a range.
    pub high: String,
}

impl Field {
    /// Each choice's value and label, and whether it is the current one.
    pub(super) fn choices(&self) -> Vec<(&'static str, &'static str, bool)> {
        let Choice(words) = self.kind else {
            return Vec::new();
        };
        let label = |word| match (word, self.path.as_str()) {
            ("", "profile.per") => "student",
            ("", "profile.preset") => "none",
            ("", "experiment.baud") => "230400",
            ("", "workbench") => "yes",
            ("" | "false", _) => "no",
            ("true", _) => "yes",
            _ => word,
        };
        words
            .iter()
            .map(|&word| (word, label(word), word == self.value))
            .collect()
    }
}

fn item_at<'a>(root: &'a Item, path: &str) -> Option<&'a Item> {
    path.split('.')
        .try_fold(root, |item, part| match part.parse::<usize>() {
            Ok(index) => item.get(index),
            Err(_) => item.get(part),
        })
}

fn shown(root: &Item, path: &str) -> String {
    match item_at(root, path).and_then(Item::as_value) {
        Some(Value::String(text)) => text.value().clone(),
        Some(Value::Integer(number)) => number.value().to_string(),
        Some(Value::Float(number)) => number.value().to_string(),
        Some(Value::Boolean(yes)) => yes.value().to_string(),
        _ => String::new(),
    }
}

fn is_version_1(root: &Item) -> bool {
    shown(root, "version") == "1"
}

fn section(root: &Item, title: String, prefix: &str, keys: Keys) -> Section {
    let field = |&(key, label, kind): &(&str, &'static str, Kind)| {
        let path = format!("{prefix}{key}");
        let value = match (kind, shown(root, &path)) {
            (Range, _) => shown(root, &format!("{path}.0")),
            // A default that is spelled out, such as `per = "student"`, is the empty choice.
            (Choice(words), word) if !words.contains(&word.as_str()) => String::new(),
            (Word, word) if word.is_empty() && is_version_1(root) => "unlimited".into(),
            (_, text) => text,
        };
        let high = shown(root, &format!("{path}.1"));
        Field {
            path,
            label,
            kind,
            value,
            high,
        }
    };
    // A one-line input would drop the breaks of a longer prompt, so that is edited as text only.
    let fields = keys
        .iter()
        .map(field)
        .filter(|field| !field.value.contains('\n'));
    Section {
        title,
        fields: fields.collect(),
    }
}

fn sections_of(root: &Item) -> Vec<Section> {
    let fixed = [
        ("General", "", GENERAL),
        ("Nominal kit", "kit.", KIT),
        ("Motor profile", "profile.", PROFILE),
        ("Experiment", "experiment.", EXPERIMENT),
    ];
    let mut sections =
        Vec::from(fixed.map(|(title, prefix, keys)| section(root, title.into(), prefix, keys)));
    for (list, noun, keys) in [
        ("criteria", "Criterion", CRITERION),
        ("questions", "Question", QUESTION),
    ] {
        for index in (0_usize..).take_while(|i| item_at(root, &format!("{list}.{i}")).is_some()) {
            let prefix = format!("{list}.{index}.");
            let quantity = shown(root, &format!("{prefix}quantity"));
            let is_yes_or_no = list == "criteria" && quantity == "stable";
            let keys = if is_yes_or_no {
                &keys[keys.len() - 1..]
            } else {
                keys
            };
            let title = format!("{noun} {}: {quantity}", index + 1);
            sections.push(section(root, title, &prefix, keys));
        }
    }
    sections
}

/// The form for `toml`, showing what was `typed` where there is any. Empty if it is not TOML.
pub(super) fn sections(toml: &str, typed: &Typed) -> Vec<Section> {
    let Ok(document) = toml.parse::<DocumentMut>() else {
        return Vec::new();
    };
    let mut sections = sections_of(document.as_item());
    for field in sections.iter_mut().flat_map(|section| &mut section.fields) {
        if let Some((value, high)) = typed_for(field, typed) {
            (field.value, field.high) = (value.into(), high.into());
        }
    }
    sections
}

fn typed_for<'a>(field: &Field, typed: &'a Typed) -> Option<(&'a str, &'a str)> {
    let high = typed.get(&format!("{}.high", field.path));
    Some((
        typed.get(&field.path)?.trim(),
        high.map_or("", |typed| typed.trim()),
    ))
}

/// What is not a number, a yes or a no stays text, for the parser to judge at its line.
fn scalar(text: &str) -> Value {
    match (text.parse::<i64>(), text.parse::<f64>()) {
        (Ok(whole), _) => whole.into(),
        (_, Ok(number)) => number.into(),
        _ if text == "true" || text == "false" => (text == "true").into(),
        _ => text.into(),
    }
}

/// Sets or removes the value at `path`, if the table that should hold it exists.
fn set(root: &mut Item, path: &str, value: Option<Value>) -> Option<()> {
    let mut parts = path.split('.');
    let key = parts.next_back()?;
    let parent = parts.try_fold(root, |item, part| match part.parse::<usize>() {
        Ok(index) => item.get_mut(index),
        Err(_) => item.as_table_like_mut()?.get_mut(part),
    });
    let table = parent?.as_table_like_mut()?;
    match (value, table.get_mut(key).and_then(Item::as_value_mut)) {
        (Some(mut value), Some(old)) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        (Some(value), None) => drop(table.insert(key, Item::Value(value))),
        (None, _) => drop(table.remove(key)),
    }
    Some(())
}

/// `toml` with the fields that were changed. Every other line stays as it is.
pub(super) fn apply(toml: &str, typed: &Typed) -> String {
    let Ok(mut document) = toml.parse::<DocumentMut>() else {
        return toml.into();
    };
    let has_preset = typed
        .get("profile.preset")
        .is_some_and(|preset| !preset.is_empty());
    for field in sections_of(document.as_item())
        .iter()
        .flat_map(|section| &section.fields)
    {
        let value = match (field.kind, typed_for(field, typed)) {
            (Range, _) if has_preset => None,
            (_, None) => continue,
            (_, Some(new)) if new == (&field.value, &field.high) => continue,
            (Text, Some((text, _))) => Some(text.into()),
            (_, Some(("", ""))) => None,
            (Range, Some((low, high))) => {
                Some(Array::from_iter([scalar(low), scalar(high)]).into())
            }
            (_, Some((text, _))) => Some(scalar(text)),
        };
        let root = document.as_item_mut();
        if is_version_1(root) && OF_VERSION_2.iter().any(|key| field.path.ends_with(key)) {
            // Version 2 limits checks unless it is told not to, and nobody has asked for that.
            set(root, "version", Some(2.into()));
            set(root, "answer_checks", Some("unlimited".into()));
        }
        set(root, &field.path, value);
    }
    document.to_string()
}

/// The same lab under another title.
pub(crate) fn retitled(
    lab: &Assignment,
    title: &str,
) -> Result<Assignment, upright_grader::lab::assignment::AssignmentError> {
    let typed = Typed::from([("title".into(), title.into())]);
    let mut retitled = Assignment::parse(&apply(&lab.toml, &typed), &lab.brief)?;
    retitled.figures.clone_from(&lab.figures);
    Ok(retitled)
}

/// Whether two settings differ only in comments, or in keys that are [`BESIDE_THE_DESIGN`].
pub(super) fn same_design(old: &str, new: &str) -> bool {
    let bare = |toml: &str| {
        let mut table: toml::Table = toml.parse().ok()?;
        table.retain(|key, _| !BESIDE_THE_DESIGN.contains(&key));
        Some(table)
    };
    bare(old) == bare(new)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed(pairs: &[(&str, &str)]) -> Typed {
        pairs
            .iter()
            .map(|&(key, value)| (key.into(), value.into()))
            .collect()
    }

    #[test]
    fn an_untouched_form_leaves_every_built_in_lab_as_it_is() {
        for lab in crate::course::assignments::builtin_labs().unwrap() {
            let mut all = Typed::new();
            for field in sections(&lab.toml, &Typed::new())
                .into_iter()
                .flat_map(|section| section.fields)
            {
                all.insert(format!("{}.high", field.path), field.high);
                all.insert(field.path, field.value);
            }
            assert!(all.contains_key("criteria.0.points"));
            assert_eq!(apply(&lab.toml, &all), lab.toml);
        }
    }

    #[test]
    fn comments_survive_and_typed_text_stays_text() {
        let toml = "title = \"A\"\n[kit]\n# Measured.\nq = 10 # roughly\n";
        let edited = apply(toml, &typed(&[("kit.q", "12.5"), ("title", "\"\nx = 1")]));
        assert!(
            edited.ends_with("# Measured.\nq = 12.5 # roughly\n"),
            "{edited}"
        );
        assert_eq!(edited.parse::<toml::Table>().unwrap().len(), 2);
    }

    #[test]
    fn a_newer_setting_makes_a_file_version_2_and_changes_nothing_else() {
        let toml = "version = 1\n";
        let untouched = [("answer_checks", "unlimited"), ("plant_only_starter", "")];
        assert_eq!(apply(toml, &typed(&untouched)), toml);
        assert_eq!(
            apply(
                toml,
                &typed(&[untouched[0], ("plant_only_starter", "true")])
            ),
            "version = 2\nanswer_checks = \"unlimited\"\nplant_only_starter = true\n"
        );
        assert_eq!(
            apply(toml, &typed(&[("answer_checks", "5")])),
            "version = 2\nanswer_checks = 5\n"
        );
    }

    #[test]
    fn a_preset_replaces_the_ranges() {
        let toml = "[profile]\nb = [1, 2]\n";
        let edited = apply(toml, &typed(&[("profile.preset", "low")]));
        assert_eq!(edited, "[profile]\npreset = \"low\"\n");
    }
}

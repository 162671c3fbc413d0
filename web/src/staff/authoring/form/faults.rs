//! What is wrong with an edit, in the form's own words: by section and label, not by line and key.

use upright_grader::class::authoring::{self, Fault};
use upright_grader::lab::assignment::AssignmentError;

use super::{Field, Form, Kind, Section};
use crate::staff::authoring::save::{BRIEF_FILE, NO_VARIANT};

/// The format's phrases that a form has other words for.
const PHRASES: [(&str, &str); 5] = [
    ("[lowest, highest]", "a lowest and then a highest value"),
    ("give at least one [[criteria]] table", "add at least one"),
    ("within_percent or within", "a tolerance"),
    (", by its id", ""),
    ("[[at]] in it,", "[[at]] in it, where their own value goes,"),
];

#[derive(Default)]
pub(crate) struct Flaw {
    pub message: String,
    /// The path of the section beside which the message is repeated.
    pub section: Option<String>,
    /// The paths of the fields to mark.
    pub fields: Vec<String>,
}

pub(crate) fn explain(form: &Form, toml: &str, error: &AssignmentError) -> Flaw {
    let plain = |message| Flaw {
        message,
        ..Flaw::default()
    };
    let AssignmentError::Invalid { file, line, reason } = error else {
        return plain(error.to_string());
    };
    if *file == BRIEF_FILE {
        let remedy = match reason.contains("[[target.") {
            true => ". Take it out of the brief, or add a criterion with that personal target",
            false => "",
        };
        return Flaw {
            message: format!("Brief, line {line}: {reason}{remedy}."),
            section: Some("brief".into()),
            fields: vec!["brief".into()],
        };
    }
    match authoring::fault(toml) {
        Some(fault) => of_setting(form, &fault),
        None if reason.starts_with(NO_VARIANT) => unmet(form, toml, reason),
        None => {
            plain("The settings are too long. Shorten the prompts, or remove a question.".into())
        }
    }
}

fn is_under(path: &str, parent: &str) -> bool {
    let rest = path.strip_prefix(parent);
    parent.is_empty() || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn of_setting(form: &Form, Fault { path, reason, .. }: &Fault) -> Flaw {
    let reason = (PHRASES.iter()).fold(reason.clone(), |text, (old, new)| text.replace(old, new));
    let holding = form.sections().filter(|s| is_under(path, &s.path));
    let section = holding.max_by_key(|section| section.path.len());
    let Some(section) = section.filter(|_| path != "criteria") else {
        return Flaw {
            message: format!("Criteria: {reason}."),
            section: None,
            fields: vec!["new.criteria".into()],
        };
    };
    // Without its unit, which the sentence does not need.
    let label = |field: &Field| field.label.split(" (").next().unwrap_or("").to_owned();
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    let (mut worded, mut named) = (String::new(), Vec::new());
    for piece in reason.split_inclusive(|c| !is_in_word(c)) {
        let word = piece.trim_end_matches(|c| !is_in_word(c));
        let is_named = |field: &&Field| field.key == word || field.key == format!("{word}_deg");
        let field = section.all_fields().find(is_named);
        named.extend(field.map(|field| field.path.clone()));
        worded += &match field.filter(|_| word.contains('_')) {
            Some(field) => piece.replace(word, &format!("“{}”", label(field))),
            None => piece.into(),
        };
    }
    let (place, fields) = match section.all_fields().find(|f| is_under(path, &f.path)) {
        Some(field) => (format!(", “{}”", label(field)), vec![field.path.clone()]),
        None if named.is_empty() => {
            let inside = section.all_fields().filter(|f| is_under(&f.path, path));
            (String::new(), inside.map(|f| f.path.clone()).collect())
        }
        None => (String::new(), named),
    };
    Flaw {
        message: format!("{}{place}: {worded}.", heading(section)),
        section: Some(section.path.clone()),
        fields,
    }
}

fn heading(section: &Section) -> String {
    match section.about.is_empty() {
        true => section.name.clone(),
        false => format!("{} ({})", section.name, section.about),
    }
}

/// No reference design meets the criteria. The reason quotes the usual miss.
fn unmet(form: &Form, toml: &str, reason: &str) -> Flaw {
    let missed = authoring::missed(toml, reason);
    let found = (form.sections()).find(|section| Some(&section.path) == missed.as_ref());
    let Some(section) = found else {
        return Flaw {
            message: "Reference designs: these ranges give no design that works. Change them."
                .into(),
            section: Some("reference".into()),
            fields: Vec::new(),
        };
    };
    let is_criterion = section.path.starts_with("criteria");
    let problem = match is_criterion {
        true => "no reference design meets this. Loosen it, remove it",
        false => "the reference designs have no such value. Ask for something else, remove it",
    };
    let is_limit = |field: &&Field| {
        is_criterion && matches!(field.key, "at_least" | "at_most") && !field.value.is_empty()
    };
    let is_quantity = |field: &&Field| field.kind == Kind::Quantity;
    let field = (section.fields.iter().find(is_limit)).or(section.fields.iter().find(is_quantity));
    Flaw {
        message: format!(
            "{}: {problem}, or change the reference designs.",
            heading(section)
        ),
        section: Some(section.path.clone()),
        fields: field.iter().map(|field| field.path.clone()).collect(),
    }
}

/// What the `saved` form holds where `mine` holds something else.
pub(crate) fn differences(saved: &Form, mine: &Form) -> Vec<String> {
    let mut lines = Vec::new();
    for section in saved.sections() {
        let is_same = |other: &&Section| other.title() == section.title();
        let Some(own) = mine.sections().find(is_same) else {
            lines.push(format!("{}: not in your version", heading(section)));
            continue;
        };
        let (theirs, ours) = (values(section), values(own));
        let changed = theirs.iter().filter(|line| !ours.contains(line));
        lines.extend(changed.map(|line| format!("{}, {line}", heading(section))));
    }
    let extra = mine
        .sections()
        .filter(|own| saved.sections().all(|s| s.path != own.path));
    lines.extend(extra.map(|own| format!("{}: only in your version", heading(own))));
    lines
}

/// Each field's label and value, as the form shows them.
fn values(section: &Section) -> Vec<String> {
    let line = |field: &Field| {
        let value = match field.kind {
            Kind::Quantity => &section.about,
            Kind::Choice(all) => (all.iter().find(|one| one.0 == field.value)).map_or("", |o| o.1),
            Kind::Range if !field.value.is_empty() => &format!("{} to {}", field.value, field.high),
            _ if field.key == "right" => {
                let right = section.choices.iter().find(|(id, _)| *id == field.value);
                right.map_or("", |(_, choice)| &choice.value)
            }
            _ => &field.value,
        };
        let value = if value.is_empty() { "blank" } else { value };
        format!("{}: {value}", field.label)
    };
    section.all_fields().map(line).collect()
}

//! What the form fills in by itself: for a new criterion or question, and for another controller.

use rand::seq::IndexedRandom;
use toml_edit::{Table, value};
use upright_grader::class::authoring::Offer;
use upright_grader::lab::assignment::Assignment;

use super::document::{Document, range, scalar};
use super::keys::{LIMITS, TOLERANCES};

const STARTING_POINTS: i64 = 5;
const STARTING_CHOICES: usize = 3;

/// Random, so that an id is never one under which answers to something else are stored.
fn fresh_id(length: usize) -> String {
    let letter = |_| b"abcdefghjkmnpqrstuvwxyz23456789".choose(&mut rand::rng());
    (0..length)
        .filter_map(letter)
        .map(|&b| char::from(b))
        .collect()
}

fn question_id() -> String {
    format!("q-{}", fresh_id(7))
}

pub(super) fn choice() -> Table {
    Table::from_iter([("id", fresh_id(6)), ("text", String::new())])
}

/// Adds a table to a list, and returns its path.
pub(super) fn push(document: &mut Document, list: &str, table: Table) -> String {
    let mut tables = document.tables(list);
    let path = format!("{list}.{}", tables.len());
    tables.push(table);
    document.set_tables(list, tables);
    path
}

/// `basis` is the settings whose reference designs must meet the limit.
pub(super) fn limit(document: &mut Document, path: &str, offer: &Offer, basis: &str) {
    replace(document, path, &LIMITS, offer.limit(basis));
}

pub(super) fn tolerance(document: &mut Document, path: &str, offer: &Offer) {
    replace(document, path, &TOLERANCES, offer.tolerance());
}

fn replace(document: &mut Document, path: &str, old: &[&str], new: Option<(&str, f64)>) {
    for key in old {
        document.set(&format!("{path}.{key}"), None);
    }
    if let Some((key, number)) = new {
        document.set(&format!("{path}.{key}"), Some(scalar(&number.to_string())));
    }
}

pub(super) fn own_value(document: &mut Document, path: &str, offer: &Offer) {
    let at = (offer.at).map(|[low, high]| range(&low.to_string(), &high.to_string()));
    document.set(&format!("{path}.at"), at);
}

pub(super) fn renew_id(document: &mut Document, path: &str) {
    document.set(&format!("{path}.id"), Some(question_id().into()));
}

/// Returns its path.
pub(super) fn criterion(document: &mut Document, offer: &Offer) -> String {
    let basis = document.text();
    let table = Table::from_iter([("quantity", &offer.word)]);
    let path = push(document, "criteria", table);
    limit(document, &path, offer, &basis);
    document.set(&format!("{path}.points"), Some(STARTING_POINTS.into()));
    if offer.needs_version_2 {
        document.require_version_2();
    }
    path
}

/// `word` is a quantity, "choice" or "text". Returns its path.
pub(super) fn question(document: &mut Document, word: &str, offer: Option<&Offer>) -> String {
    let prompt = offer.and_then(|offer| offer.prompt).unwrap_or("");
    let what = if offer.is_some() { "quantity" } else { "kind" };
    let mut table = Table::from_iter([("id", &*question_id()), (what, word), ("prompt", prompt)]);
    table.insert("points", value(STARTING_POINTS));
    let path = push(document, "questions", table);
    if let Some(offer) = offer {
        own_value(document, &path, offer);
        tolerance(document, &path, offer);
    } else if word == "choice" {
        let choices = (0..STARTING_CHOICES).map(|_| choice()).collect();
        document.set_tables(&format!("{path}.choices"), choices);
    }
    if offer.is_none_or(|offer| offer.needs_version_2) {
        document.require_version_2();
    }
    path
}

/// The built-in lab with the same pendulum and controller and, of two, the same signal.
fn nearest_lab(document: &Document) -> Option<(Assignment, Document)> {
    let labs = Assignment::builtin_names().into_iter().filter_map(|name| {
        let lab = Assignment::builtin(name).ok()?;
        let settings = Document::parse(&lab.toml)?;
        Some((lab, settings))
    });
    let shares = |other: &Document, key: &str| {
        let path = format!("experiment.{key}");
        other.shown(&path) == document.shown(&path)
    };
    labs.filter(|(_, other)| shares(other, "mode") && shares(other, "controller"))
        .min_by_key(|(_, other)| !shares(other, "signal"))
}

/// No built-in lab has a fixed inner loop under a suspended pendulum.
const FOR_INNER_LOOP: &str = "
[reference]
pendulum = { crossover_rad_s = [9.5, 15], ti_s = [5, 10], td_s = [0.1, 0.22] }
inner_weight = [1, 3]
";

/// Gives the settings reference designs that suit their pendulum and controller.
pub(super) fn reference(document: &mut Document) {
    let other = match &*document.shown("experiment.controller") {
        "inner-loop" => FOR_INNER_LOOP,
        _ => "",
    };
    let nearest = nearest_lab(document).map(|(_, settings)| settings);
    if let Some(settings) = nearest.or_else(|| Document::parse(other)) {
        document.copy("reference", &settings);
    }
}

/// Takes all that depends on the controller from the nearest built-in lab, which is returned.
pub(super) fn afresh(document: &mut Document) -> Option<Assignment> {
    let (lab, settings) = nearest_lab(document)?;
    let per = document.shown("profile.per");
    for key in ["profile", "experiment", "reference", "criteria"] {
        document.copy(key, &settings);
    }
    document.set("profile.per", (per == "group").then(|| per.into()));
    let mut questions = settings.tables("questions");
    for question in &mut questions {
        question.insert("id", value(question_id()));
    }
    let own = document.tables("questions").into_iter();
    questions.extend(own.filter(|question| !question.contains_key("quantity")));
    document.set_tables("questions", questions);
    document.require_version_2();
    Some(lab)
}

//! The settings as a form: fields read from `assignment.toml`, and written back around its comments.

mod buttons;
mod document;
pub(super) mod faults;
mod keys;
mod layout;
mod starts;

use std::collections::{HashMap, HashSet};

pub(super) use buttons::press;
use document::{Document, range, scalar};
pub(super) use keys::Kind;
pub(super) use layout::{Field, Form, Section};
use upright_grader::class::authoring;
use upright_grader::lab::assignment::Assignment;

use super::files::with_unix_lines;

/// A posted form. A field is named by its dotted path, and a range's upper end by `PATH.high`.
pub(super) type Typed = HashMap<String, String>;

pub(super) struct Applied {
    pub toml: String,
    /// The path of each section in which the form filled something in by itself, and what that was.
    pub filled_in: Vec<(String, String)>,
}

/// `toml` with the fields that were changed, valid or not. Every other line stays as it is.
pub(super) fn apply(toml: &str, typed: &Typed) -> Applied {
    let Some(mut document) = Document::parse(toml) else {
        return Applied {
            toml: toml.into(),
            filled_in: Vec::new(),
        };
    };
    let form = Form::of(toml);
    let text = |name: &str| Some(with_unix_lines(typed.get(name)?).trim().to_owned());
    let has_preset = text("profile.preset").is_some_and(|preset| !preset.is_empty());
    let mut changed = HashSet::new();
    for field in form.fields() {
        let high = text(&format!("{}.high", field.path)).unwrap_or_default();
        let value = match (field.kind, text(&field.path).as_deref()) {
            (Kind::Range, _) if has_preset && field.path.starts_with("profile.") => None,
            (_, None) => continue,
            (_, Some(new)) if new == field.value.trim() && high == field.high => continue,
            (_, Some("")) if field.is_extra() => None,
            (Kind::Text | Kind::Lines, Some(text)) => Some(text.into()),
            (_, Some("")) if high.is_empty() => None,
            (Kind::Range, Some(low)) => Some(range(low, &high)),
            (_, Some(text)) => Some(scalar(text)),
        };
        if keys::OF_VERSION_2.contains(&field.key) {
            document.require_version_2();
        }
        document.set(&field.path, value);
        changed.insert(field.path.as_str());
    }
    let mut filled_in = Vec::new();
    let keeps_reference = !changed.contains("experiment.controller")
        && (!changed.contains("experiment.mode")
            || changed.iter().any(|path| path.starts_with("reference.")));
    if !keeps_reference {
        starts::reference(&mut document);
        let what = "The reference designs now suit this pendulum and controller. Check that the \
                    criteria, the questions and the brief still do.";
        filled_in.push(("experiment".into(), what.into()));
    }
    for section in form.criteria.iter().chain(&form.questions) {
        let is_changed = |key: &str| changed.contains(&*format!("{}.{key}", section.path));
        if is_changed("quantity") && follow_quantity(&mut document, toml, section, is_changed) {
            let what = format!("{} has starting values for its new quantity.", section.name);
            filled_in.push((section.path.clone(), what));
        }
    }
    Applied {
        toml: document.text(),
        filled_in,
    }
}

/// Fits a criterion or question to its new quantity, around what was typed with it. `old` is the
/// settings before any change. False if the quantity is unknown.
fn follow_quantity(
    document: &mut Document,
    old: &str,
    section: &Section,
    is_changed: impl Fn(&str) -> bool,
) -> bool {
    let (path, offers) = (&section.path, authoring::offers(old));
    let word = document.shown(&format!("{path}.quantity"));
    let Some(offer) = offers.iter().find(|offer| offer.word == word) else {
        return false;
    };
    if offer.needs_version_2 {
        document.require_version_2();
    }
    if path.starts_with("criteria") {
        if !keys::LIMITS.into_iter().any(is_changed) {
            starts::limit(document, path, offer, old);
        }
        return true;
    }
    if !keys::TOLERANCES.into_iter().any(&is_changed) {
        starts::tolerance(document, path, offer);
    }
    if !is_changed("at") || offer.at.is_none() {
        starts::own_value(document, path, offer);
    }
    let prompt = format!("{path}.prompt");
    let shown = document.shown(&prompt);
    let is_stock = offers.iter().any(|any| any.prompt == Some(&shown));
    if is_stock && !is_changed("prompt") {
        document.set(&prompt, Some(offer.prompt.unwrap_or("").into()));
    }
    // Under the same prompt it is the same question, with its right answer mended.
    if is_stock || is_changed("prompt") {
        starts::renew_id(document, path);
    }
    true
}

/// `toml` with the `saved` id for each question that has gone and come back, so that the answers
/// to it still count. A number is the same question if it asks for the same quantity.
pub(super) fn with_saved_ids(toml: &str, saved: &str) -> String {
    let Some((mut document, saved)) = Document::parse(toml).zip(Document::parse(saved)) else {
        return toml.into();
    };
    let questions = |document: &Document| -> Vec<(String, [String; 3])> {
        let question = |index| {
            let [id, kind, quantity, prompt, low, high] =
                ["id", "kind", "quantity", "prompt", "at.0", "at.1"]
                    .map(|key| document.shown(&format!("questions.{index}.{key}")));
            match quantity.is_empty() {
                true => (id, [kind, prompt, String::new()]),
                false => (id, [quantity, low, high]),
            }
        };
        (0..document.tables("questions").len())
            .map(question)
            .collect()
    };
    let (now, was) = (questions(&document), questions(&saved));
    let is_in = |list: &[(String, _)], id: &str| list.iter().any(|(known, _)| known == id);
    let mut gone: Vec<_> = was.iter().filter(|(id, _)| !is_in(&now, id)).collect();
    for (index, (id, subject)) in now.iter().enumerate() {
        let same = gone.iter().position(|(_, old)| old == subject);
        if let Some(place) = same.filter(|_| !is_in(&was, id)) {
            document.set(
                &format!("questions.{index}.id"),
                Some(gone.remove(place).0.as_str().into()),
            );
        }
    }
    document.text()
}

/// The same lab under another title.
pub(crate) fn retitled(
    lab: &Assignment,
    title: &str,
) -> Result<Assignment, upright_grader::lab::assignment::AssignmentError> {
    let typed = Typed::from([("title".into(), title.into())]);
    let mut retitled = Assignment::parse(&apply(&lab.toml, &typed).toml, &lab.brief)?;
    retitled.figures.clone_from(&lab.figures);
    Ok(retitled)
}

/// Whether two settings differ only in comments, in questions that staff mark, or in keys
/// that are [`keys::BESIDE_THE_DESIGN`].
pub(super) fn same_design(old: &str, new: &str) -> bool {
    let bare = |toml: &str| {
        let mut table: toml::Table = toml.parse().ok()?;
        table.retain(|key, _| !keys::BESIDE_THE_DESIGN.contains(&key));
        let mut questions = match table.remove("questions") {
            Some(toml::Value::Array(questions)) => questions,
            _ => Vec::new(),
        };
        questions.retain(|question| question.get("kind") != Some(&"text".into()));
        Some((table, questions))
    };
    bare(old) == bare(new)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::staff::authoring::save::Texts;

    fn apply(toml: &str, typed: &Typed) -> String {
        super::apply(toml, typed).toml
    }

    fn pressed(texts: &mut Texts, action: &str, pairs: &[(&str, &str)]) {
        texts.toml = apply(&texts.toml, &typed(pairs));
        press(texts, action, &typed(pairs)).unwrap();
    }

    fn builtin(name: &str) -> Texts {
        Texts::of(&Assignment::builtin(name).unwrap())
    }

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
            for field in Form::of(&lab.toml).fields() {
                all.insert(format!("{}.high", field.path), field.high.clone());
                all.insert(field.path.clone(), field.value.clone());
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
    fn whatever_is_offered_starts_as_something_that_can_be_saved() {
        for name in ["pendulum-id", "suspended-pid", "inverted-lqr"] {
            let form = Form::of(&builtin(name).toml);
            for (list, groups) in [
                ("criteria", form.new_criteria),
                ("questions", form.new_questions),
            ] {
                let mut texts = builtin(name);
                for (heading, options) in groups {
                    // Each limit on the run takes simulations, and cannot keep a lab from being saved.
                    let is_slow = list == "criteria" && heading == "Of the run";
                    for (word, _) in options.iter().take(if is_slow { 1 } else { usize::MAX }) {
                        let chosen = [(&*format!("new.{list}"), &**word)];
                        pressed(&mut texts, &format!("add {list}"), &chosen);
                    }
                }
                assert!(texts.toml.len() > builtin(name).toml.len());
                if let Err(error) = texts.checker()() {
                    unreachable!("{name}, {list}: {error}");
                }
            }
        }
    }

    #[test]
    fn any_pendulum_and_controller_lead_to_a_lab_that_can_be_saved() {
        let pids = ["single-pid", "dual-pid", "inner-loop", "state-feedback"];
        let pairs = pids
            .iter()
            .flat_map(|pid| [("suspended", *pid), ("inverted", pid)]);
        for (mode, controller) in pairs.chain([("suspended", "open")]) {
            let mut texts = builtin("rotor-id");
            let chosen = [
                ("experiment.mode", mode),
                ("experiment.controller", controller),
            ];
            if (mode, controller) == ("suspended", "inner-loop") {
                texts = builtin("suspended-pid");
                pressed(&mut texts, "update experiment", &chosen);
            } else {
                pressed(&mut texts, "afresh experiment", &chosen);
            }
            match texts.checker()() {
                Ok(lab) => assert!(lab.toml.contains(controller) && lab.toml.contains(mode)),
                Err(error) => unreachable!("{mode}, {controller}: {error}"),
            }
        }
    }

    #[test]
    fn a_question_has_a_new_id_exactly_when_it_is_another_question() {
        let id = |texts: &Texts| {
            Document::parse(&texts.toml)
                .unwrap()
                .shown("questions.1.id")
        };
        let mut texts = builtin("suspended-pid");
        let reworded = [("questions.1.prompt", "How high does S peak?")];
        pressed(&mut texts, "update questions", &reworded);
        pressed(
            &mut texts,
            "update questions",
            &[("questions.1.quantity", "gain_margin_db")],
        );
        assert_eq!(id(&texts), "mt");
        let other = [
            ("questions.1.quantity", "rotor_lag_deg"),
            ("questions.1.prompt", "At [[at]]?"),
        ];
        pressed(&mut texts, "update questions", &other);
        assert!(id(&texts).starts_with("q-"));
        assert!(texts.checker()().is_ok());
    }

    #[test]
    fn a_question_that_is_changed_and_changed_back_keeps_its_answers() {
        let (saved, mut texts) = (builtin("suspended-pid"), builtin("suspended-pid"));
        let parsed = |toml: &str| {
            Assignment::parse(&with_saved_ids(toml, &saved.toml), &saved.brief).unwrap()
        };
        let changes =
            |texts: &Texts| parsed(&saved.toml).changes_of_meaning_under(&parsed(&texts.toml));
        let other = [
            ("questions.1.quantity", "gain_margin_db"),
            ("questions.1.prompt", "Margin?"),
        ];
        pressed(&mut texts, "update questions", &other);
        assert!(changes(&texts)[0].starts_with("What was question 2 is gone"));
        pressed(
            &mut texts,
            "update questions",
            &[("questions.1.quantity", "mt")],
        );
        assert_eq!(changes(&texts), [""; 0]);
        assert!(parsed(&texts.toml).toml.contains("id = \"mt\""));
    }

    #[test]
    fn lists_can_be_rearranged_however_they_are_written() {
        let nested = "version = 1\n[[questions]]\nid = \"a\"\n[[questions.choices]]\nid = \"x\"\n\
                      [kit]\nq = 1\n# Kept.\n[[questions]]\nid = \"b\"\n";
        let inline = "version = 1\nquestions = [{ id = \"a\", choices = [{ id = \"x\" }] }, { id = \"b\" }]\n";
        for toml in [nested, inline] {
            let mut texts = Texts {
                toml: toml.into(),
                brief: String::new(),
            };
            pressed(&mut texts, "down questions.0", &[]);
            pressed(&mut texts, "add questions.1.choices", &[]);
            pressed(&mut texts, "up questions.1.choices.1", &[]);
            pressed(&mut texts, "add questions", &[("new.questions", "text")]);
            let document = Document::parse(&texts.toml).unwrap();
            let paths = [
                "questions.0.id",
                "questions.1.choices.1.id",
                "version",
                "answer_checks",
            ];
            assert_eq!(
                paths.map(|path| document.shown(path)),
                ["b", "x", "2", "unlimited"]
            );
            assert_eq!(texts.toml.contains("# Kept."), toml == nested);
        }
    }

    #[test]
    fn a_preset_replaces_the_ranges() {
        let toml = "[profile]\nb = [1, 2]\n";
        let edited = apply(toml, &typed(&[("profile.preset", "low")]));
        assert_eq!(edited, "[profile]\npreset = \"low\"\n");
    }
}

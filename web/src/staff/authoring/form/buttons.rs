//! The form's buttons that add, remove and move things. None of them saves, or needs valid settings.

use upright_grader::class::authoring;

use super::document::Document;
use super::{Typed, starts};
use crate::staff::authoring::save::Texts;

pub(crate) struct Pressed {
    pub notice: String,
    /// The path of the section or field to go on from.
    pub focus: String,
}

/// `action` is a verb and a path, such as "remove criteria.2". `None` if it is no such button's.
pub(crate) fn press(texts: &mut Texts, action: &str, typed: &Typed) -> Option<Pressed> {
    let (verb, path) = action.split_once(' ')?;
    let document = &mut Document::parse(&texts.toml)?;
    let (notice, focus) = match verb {
        "update" => ("The form is up to date.".into(), path.into()),
        "add" => match add(document, path, typed) {
            Some(added) => ("Added.".into(), added),
            None => (
                "Choose what to add from the list.".into(),
                format!("new.{path}"),
            ),
        },
        "afresh" => match starts::afresh(document) {
            Some(lab) => {
                texts.brief = lab.brief;
                let notice = format!(
                    "The settings and brief are now those of “{}”.",
                    lab.spec.title
                );
                (notice, path.into())
            }
            None => (
                "No built-in lab has this pendulum and controller.".into(),
                path.into(),
            ),
        },
        _ => rearrange(document, verb, path)
            .unwrap_or_else(|| ("Nothing was moved or removed.".into(), path.into())),
    };
    texts.toml = document.text();
    Some(Pressed { notice, focus })
}

/// Returns the path of what was added.
fn add(document: &mut Document, list: &str, typed: &Typed) -> Option<String> {
    if list.starts_with("questions.") && list.ends_with(".choices") {
        return Some(starts::push(document, list, starts::choice()) + ".text");
    }
    let word = typed.get(&format!("new.{list}"))?.as_str();
    let offers = authoring::offers(&document.text());
    match (list, offers.iter().find(|offer| offer.word == word)) {
        ("criteria", Some(offer)) => Some(starts::criterion(document, offer)),
        ("questions", offer) if offer.is_some() || matches!(word, "choice" | "text") => {
            Some(starts::question(document, word, offer) + ".prompt")
        }
        _ => None,
    }
}

/// Returns the notice and the focus.
fn rearrange(document: &mut Document, verb: &str, path: &str) -> Option<(String, String)> {
    let (list, index) = path.rsplit_once('.')?;
    let mut tables = document.tables(list);
    let index = index.parse().ok().filter(|&index| index < tables.len())?;
    let (notice, place) = match verb {
        "remove" => {
            tables.remove(index);
            (
                "Removed.",
                tables.len().checked_sub(1).map(|last| last.min(index)),
            )
        }
        "up" | "down" => {
            let other = match verb {
                "up" => index.checked_sub(1)?,
                _ => Some(index + 1).filter(|&next| next < tables.len())?,
            };
            tables.swap(index, other);
            ("Moved.", Some(other))
        }
        _ => return None,
    };
    document.set_tables(list, tables);
    let focus = match (place, list.strip_suffix(".choices")) {
        (Some(place), Some(_)) => format!("{list}.{place}.text"),
        (Some(place), None) => format!("{list}.{place}"),
        (None, Some(question)) => question.into(),
        (None, None) => format!("new.{list}"),
    };
    Some((notice.into(), focus))
}

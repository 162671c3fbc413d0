//! Which setting is at fault, for a form that shows no lines of text.

use std::ops::Range;

use toml::de::{DeTable, DeValue};

use super::{Spec, check};

/// What is wrong with one setting.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// Dotted, such as `criteria.2.points`. It is empty if the text is not TOML.
    pub path: String,
    pub reason: String,
}

impl Fault {
    pub(super) fn at(path: impl Into<String>, reason: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            reason: reason.into(),
        }
    }
}

/// The first fault in the text of an `assignment.toml`.
pub fn fault(toml: &str) -> Option<Fault> {
    let error = match Spec::read(toml) {
        Ok(spec) => return check::check(&spec).err(),
        Err(error) => error,
    };
    let root = DeTable::parse(toml).map(|table| DeValue::Table(table.into_inner()));
    let found = root.ok().zip(error.span());
    let mut parts = found
        .and_then(|(root, span)| path_to(&root, &span))
        .unwrap_or_default();
    let message = error.message();
    let reason = if let Some(key) = message.strip_prefix("missing field ") {
        parts.push(key.trim_matches('`').into());
        "must not be empty"
    } else if message.ends_with("expected u32") {
        "must be a whole number"
    } else if message.ends_with("expected f64") || message.ends_with("expected f32") {
        "needs a number"
    } else {
        message
    };
    Some(Fault::at(parts.join("."), reason))
}

/// The keys that lead to the innermost value with this span.
fn path_to(value: &DeValue<'_>, span: &Range<usize>) -> Option<Vec<String>> {
    let inner: Vec<_> = match value {
        DeValue::Table(table) => (table.iter())
            .map(|(key, value)| (key.get_ref().to_string(), value))
            .collect(),
        DeValue::Array(array) => (array.iter().enumerate())
            .map(|(index, value)| (index.to_string(), value))
            .collect(),
        _ => return None,
    };
    inner.into_iter().find_map(|(key, value)| {
        let rest = path_to(value.get_ref(), span).or((value.span() == *span).then(Vec::new))?;
        Some([vec![key], rest].concat())
    })
}

//! Answers to numeric questions, as people type them and as MATLAB and NumPy print them.

mod number;
#[cfg(test)]
mod tests;
mod unit;

use std::collections::BTreeMap;

use num_complex::Complex64;
use number::Unread;
pub(crate) use unit::Measure;
use unit::Unit;

use super::printed::unwrapped;
use super::units::significant;

/// What a student typed, by question id.
pub type Answers = BTreeMap<String, String>;

/// Longer than any pair of poles that NumPy prints, so that what is stored and shown stays small.
pub(crate) const MAX_CHARS: usize = 160;

/// The longest answer in words.
pub const MAX_TEXT_CHARS: usize = 2000;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AnswerError {
    #[error("\"{0}\" is not one number. Type one such as 0.35, -1.2e3 or -3 ± 4j")]
    NotANumber(String),
    #[error(
        "\"{0}\" could have a decimal comma or a thousands comma. Use a point for decimals, and no thousands separator"
    )]
    Ambiguous(String),
    #[error("\"{unit}\" is not a unit of what this question asks for. Give {wanted}")]
    Unit { unit: String, wanted: &'static str },
    #[error("\"{typed}\" is not one of this question's choices, which are {}", ids.join(", "))]
    NotAChoice { typed: String, ids: Vec<String> },
    #[error("This answer has {0} characters. Shorten it to {MAX_TEXT_CHARS}")]
    TooLong(usize),
}

/// An answer as it was understood.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    /// In the question's unit.
    pub value: Complex64,
    /// How far a real answer may be from the value that the student rounded.
    pub rounding: f64,
    pub has_unit: bool,
    measure: Measure,
}

impl std::fmt::Display for Reading {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", to_figures(self.value, 6), self.measure.suffix())
    }
}

struct Typed {
    value: Complex64,
    rounding: f64,
    /// With its spelling.
    unit: Option<(Unit, String)>,
}

/// Reads a real or complex number. `a ± bj`, like both poles of a pair, gives the upper one. A unit
/// is passed over: only a question can say what it should be converted to.
pub fn parse(typed: &str) -> Result<Complex64, AnswerError> {
    Ok(take_apart(typed)?.value)
}

/// As [`parse`], with any unit converted to that of `measure`.
pub(crate) fn read(typed: &str, measure: Measure) -> Result<Reading, AnswerError> {
    let Typed {
        mut value,
        mut rounding,
        unit,
    } = take_apart(typed)?;
    if let Some((unit, spelling)) = &unit {
        let converted = |number| {
            measure
                .convert(number, *unit)
                .ok_or_else(|| AnswerError::Unit {
                    unit: spelling.clone(),
                    wanted: measure.wanted(),
                })
        };
        let real = converted(value.re)?;
        rounding = converted(value.re + rounding)? - real;
        value.re = real;
        if value.im != 0.0 {
            value.im = converted(value.im)?;
        }
    }
    if !value.is_finite() {
        return Err(AnswerError::NotANumber(shown(typed)));
    }
    Ok(Reading {
        value,
        rounding,
        has_unit: unit.is_some(),
        measure,
    })
}

pub(crate) fn shown(typed: &str) -> String {
    typed.trim().chars().take(MAX_CHARS).collect()
}

fn take_apart(typed: &str) -> Result<Typed, AnswerError> {
    let printed = unwrapped(typed);
    let factor = 10f64.powi(printed.exponent);
    let value_of = |text: &str, unit| {
        let single = match number::is_list(text) {
            true => Err(Unread::NotANumber),
            false => number::number(text),
        };
        let value = factor * single.or_else(|why| number::pair(text).ok_or(why))?;
        let rounding = factor * number::rounding(text);
        let found = Typed {
            value,
            rounding,
            unit,
        };
        value.is_finite().then_some(found).ok_or(Unread::NotANumber)
    };
    let error = |why| match why {
        Unread::Ambiguous => AnswerError::Ambiguous(shown(typed)),
        Unread::NotANumber => AnswerError::NotANumber(shown(typed)),
    };
    if typed.trim().chars().count() > MAX_CHARS {
        return Err(error(Unread::NotANumber));
    }
    // A bare number comes first, so that what an earlier release stored is read as it was then.
    if let Ok(value) = number::number(typed) {
        return Ok(Typed {
            value,
            rounding: number::rounding(typed),
            unit: None,
        });
    }
    let with_units = unit::endings(&printed.body)
        .map(|(rest, unit, spelling)| value_of(rest, Some((unit, spelling.to_owned()))));
    let mut readings = std::iter::once(value_of(&printed.body, None)).chain(with_units);
    let found = readings.find(|reading| !matches!(reading, Err(Unread::NotANumber)));
    found.unwrap_or(Err(Unread::NotANumber)).map_err(error)
}

/// Writes a right answer as [`parse`] reads it, to the four figures a careful student would give.
pub(crate) fn written(value: Complex64) -> String {
    to_figures(value, 4)
}

fn to_figures(value: Complex64, figures: usize) -> String {
    let [re, im] = [value.re, value.im.abs()].map(|part| match significant(part, figures) {
        part if part == 0.0 || (1e-6..1e9).contains(&part.abs()) => part.to_string(),
        part => format!("{part:e}"),
    });
    if value.im == 0.0 {
        re
    } else {
        format!("{re} ± {im}j")
    }
}

//! Where a capture's time and angles came from, and what the user can say about that.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::Format;
use crate::base::table::vocabulary::{RECORDED, Recorded};
use crate::base::table::{Choices, Column, Field};
use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};

/// What the user has said about a recording.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    pub choices: Choices,
    pub units: BTreeMap<Field, Unit>,
    /// Rows a second, for a recording that has no time of its own.
    pub rate_hz: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Unit {
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
    /// Such as `14:22:01.123`, perhaps after a date.
    TimeOfDay,
    Degrees,
    Radians,
    Steps,
    Counts,
}

impl Unit {
    /// The unit that a heading or a flag names, if it names just one and that suits the field.
    pub fn named(field: Field, text: &str) -> Option<Self> {
        let mut units = RECORDED
            .read(text)
            .words
            .into_iter()
            .filter_map(Self::of_word);
        let unit = units.next()?;
        (units.all(|other| other == unit) && unit.scale(field).is_some()).then_some(unit)
    }

    /// A cell such as `0.25 s` or `12°`, as its number and its unit.
    pub(super) fn split_off(cell: &str) -> (&str, Option<Self>) {
        let number = cell.trim_end_matches(|c: char| c.is_alphabetic() || c == '°');
        if number.len() == cell.len() {
            return (cell, None);
        }
        match RECORDED.read(&cell[number.len()..]).words[..] {
            [word] if Self::of_word(word).is_some() => (number.trim_end(), Self::of_word(word)),
            _ => (cell, None),
        }
    }

    /// A cell without this unit. One in another unit keeps it, and so is no number.
    pub(super) fn taken_off(self, cell: &str) -> &str {
        match Self::split_off(cell) {
            (number, Some(unit)) if unit == self => number,
            _ => cell,
        }
    }

    pub(super) fn of_word(word: Recorded) -> Option<Self> {
        Some(match word {
            Recorded::Seconds => Self::Seconds,
            Recorded::Milliseconds => Self::Milliseconds,
            Recorded::Microseconds => Self::Microseconds,
            Recorded::Nanoseconds => Self::Nanoseconds,
            Recorded::Degrees => Self::Degrees,
            Recorded::Radians => Self::Radians,
            Recorded::Steps => Self::Steps,
            Recorded::Counts => Self::Counts,
            _ => return None,
        })
    }

    /// The units that suit a field, as they are typed.
    pub fn listed(field: Field) -> &'static str {
        match field {
            Field::Time => "s, ms, us or ns",
            Field::Rotor => "deg, rad or steps",
            _ => "deg, rad or counts",
        }
    }

    /// The seconds or degrees in one of these.
    pub(super) fn scale(self, field: Field) -> Option<f64> {
        match (field, self) {
            (Field::Time, Self::Seconds | Self::TimeOfDay) => Some(1.0),
            (Field::Time, Self::Milliseconds) => Some(1e-3),
            (Field::Time, Self::Microseconds) => Some(1e-6),
            (Field::Time, Self::Nanoseconds) => Some(1e-9),
            (Field::Rotor | Field::Pendulum, Self::Degrees) => Some(1.0),
            (Field::Rotor | Field::Pendulum, Self::Radians) => Some(1_f64.to_degrees()),
            (Field::Rotor, Self::Steps) => Some(DEG_PER_STEP),
            (Field::Pendulum, Self::Counts) => Some(DEG_PER_COUNT),
            _ => None,
        }
    }

    /// Whether its values are usually whole numbers, so that `1,204` is over a thousand.
    pub(super) fn is_whole(self) -> bool {
        !matches!(self, Self::Seconds | Self::Degrees | Self::Radians)
    }
}

/// A column that was used.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Taken {
    /// From 1.
    pub number: usize,
    /// Empty if it has none.
    pub heading: String,
    pub unit: Unit,
    /// Its first few values, in a table.
    pub samples: Vec<String>,
}

impl fmt::Display for Taken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "column {}", self.number)?;
        if !self.heading.is_empty() {
            write!(f, " “{}”", self.heading)?;
        }
        match self.unit {
            Unit::TimeOfDay => f.write_str(", as a time of day")?,
            Unit::Steps => write!(f, ", in steps of {DEG_PER_STEP}°")?,
            Unit::Counts => write!(f, ", in counts of {DEG_PER_COUNT}°")?,
            unit => write!(f, ", in {}", format!("{unit:?}").to_lowercase())?,
        }
        match self.samples.is_empty() {
            true => Ok(()),
            false => write!(f, " ({})", self.samples.join("; ")),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Origins {
    /// `None` if the rows were taken to be evenly spaced.
    pub time: Option<Taken>,
    /// `None` for a free swing.
    pub rotor: Option<Taken>,
    pub pendulum: Option<Taken>,
    /// Of a table.
    pub unused: Vec<Column>,
    /// Where the time came from, in words.
    pub time_base: String,
}

impl Origins {
    /// The columns of a format whose layout is fixed. One without a time has no time base yet.
    pub(super) fn of_firmware(format: Format) -> Self {
        let taken = |number, unit| Taken {
            number,
            heading: String::new(),
            unit,
            samples: Vec::new(),
        };
        let (time, pendulum) = match format {
            Format::Stock => (None, 4),
            Format::StockHighSpeed => (None, 2),
            _ => (Some(taken(1, Unit::Seconds)), 3),
        };
        Self {
            time_base: time.as_ref().map_or(String::new(), |time| {
                format!("{time}, by the board's clock")
            }),
            time,
            rotor: Some(taken(pendulum + 1, Unit::Steps)),
            pendulum: Some(taken(pendulum, Unit::Counts)),
            unused: Vec::new(),
        }
    }
}

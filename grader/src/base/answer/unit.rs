//! The units in which an answer may be given, and what each is in its question's own unit.

use std::f64::consts::TAU;

use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};

/// What a question asks for, as far as units go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Measure {
    Number,
    /// A ratio of sizes, which may be given in decibels.
    Gain,
    /// A damping ratio, which may be given in per cent.
    Fraction,
    Percent,
    Decibels,
    /// In rad/s.
    Frequency,
    /// A place in the s-plane, in 1/s.
    Pole,
    /// A coefficient of a transfer function, in whichever power of 1/s it has.
    Coefficient,
    Seconds,
    Degrees,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    PerSecond,
    PerSecondSquared,
    Hertz,
    Seconds,
    Milliseconds,
    Degrees,
    Radians,
    Steps,
    Counts,
    Percent,
    Decibels,
}

/// Each unit's spellings, in lower case and without spaces.
#[rustfmt::skip]
const SPELLINGS: [(Unit, &[&str]); 11] = [
    (Unit::PerSecond, &["rad/s", "rad/sec", "rads/s", "rad/second", "radians/s", "radians/second", "radianspersecond", "rads^-1", "rads-1", "rads⁻¹", "rad·s⁻¹", "rad*s^-1", "1/s", "/s", "s^-1", "s-1", "s⁻¹"]),
    (Unit::PerSecondSquared, &["1/s²", "1/s^2", "1/s2", "/s²", "/s^2", "s^-2", "s⁻²", "rad/s²", "rad/s^2", "rad²/s²", "rad^2/s^2"]),
    (Unit::Hertz, &["hz", "hertz"]),
    (Unit::Seconds, &["s", "sec", "secs", "second", "seconds"]),
    (Unit::Milliseconds, &["ms", "msec", "milliseconds"]),
    (Unit::Degrees, &["°", "º", "˚", "deg", "degs", "degree", "degrees"]),
    (Unit::Radians, &["rad", "rads", "radian", "radians"]),
    (Unit::Steps, &["steps", "step"]),
    (Unit::Counts, &["counts", "count"]),
    (Unit::Percent, &["%", "percent"]),
    (Unit::Decibels, &["db", "decibel", "decibels"]),
];

/// Every way to take a unit off the end of `text`: the rest, the unit, and its spelling there.
pub(super) fn endings(text: &str) -> impl Iterator<Item = (&str, Unit, &str)> {
    text.char_indices().filter_map(|(at, c)| {
        let (rest, ending) = text.split_at(at);
        // "21/s" is 21 a second. Only in "2 1/s" does the 1 belong to the unit.
        if c == '1' && !rest.ends_with(' ') {
            return None;
        }
        let spelled = ending.trim_end_matches('.').to_lowercase().replace(' ', "");
        let known = SPELLINGS.iter().find(|(_, all)| all.contains(&&*spelled));
        known.map(|&(unit, _)| (rest.trim_end(), unit, ending.trim()))
    })
}

impl Measure {
    /// `None` if the unit measures something else.
    pub(super) fn convert(self, value: f64, unit: Unit) -> Option<f64> {
        Some(match (self, unit) {
            (Self::Frequency | Self::Pole | Self::Coefficient, Unit::PerSecond)
            | (Self::Coefficient, Unit::PerSecondSquared)
            | (Self::Seconds, Unit::Seconds)
            | (Self::Degrees, Unit::Degrees)
            | (Self::Percent, Unit::Percent)
            | (Self::Decibels, Unit::Decibels) => value,
            (Self::Frequency, Unit::Hertz) => value * TAU,
            (Self::Seconds, Unit::Milliseconds) => value / 1000.0,
            (Self::Degrees, Unit::Radians) => value.to_degrees(),
            (Self::Degrees, Unit::Steps) => value * DEG_PER_STEP,
            (Self::Degrees, Unit::Counts) => value * DEG_PER_COUNT,
            (Self::Fraction | Self::Gain, Unit::Percent) => value / 100.0,
            (Self::Gain, Unit::Decibels) => 10f64.powf(value / 20.0),
            _ => return None,
        })
    }

    /// Completes "Give …".
    pub(super) fn wanted(self) -> &'static str {
        match self {
            Self::Number | Self::Coefficient => "a number without a unit",
            Self::Gain => "a plain ratio, or a figure in dB",
            Self::Fraction => "a plain ratio, or a percentage",
            Self::Percent => "a percentage",
            Self::Decibels => "a figure in dB",
            Self::Frequency => "a frequency in rad/s or Hz",
            Self::Pole => "a pole in rad/s",
            Self::Seconds => "a time in s or ms",
            Self::Degrees => "an angle in degrees or rad",
        }
    }

    /// What follows a number, with its leading space if it takes one.
    pub(super) fn suffix(self) -> &'static str {
        match self {
            Self::Percent => "%",
            Self::Decibels => " dB",
            Self::Frequency => " rad/s",
            Self::Seconds => " s",
            Self::Degrees => "°",
            _ => "",
        }
    }
}

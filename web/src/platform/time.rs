//! A course's time zone: showing an instant in it, and reading a time typed in it.

use std::borrow::Borrow;

use chrono::{DateTime, Datelike, MappedLocalTime, NaiveDateTime, TimeDelta, Timelike, Utc};
use chrono_tz::Tz;

/// What a `datetime-local` field holds.
const FIELD: &str = "%Y-%m-%dT%H:%M";

#[derive(Clone, Copy)]
pub(crate) struct Zone(pub Tz);

impl TryFrom<String> for Zone {
    type Error = chrono_tz::ParseError;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        name.parse().map(Self)
    }
}

impl Zone {
    pub(crate) fn name(self) -> &'static str {
        self.0.name()
    }

    pub(crate) fn field(self, time: Option<DateTime<Utc>>) -> String {
        let text = |at: DateTime<Utc>| at.with_timezone(&self.0).format(FIELD).to_string();
        time.map(text).unwrap_or_default()
    }

    /// A blank is `None`. A time that the clocks skip or repeat is refused, never guessed.
    pub(crate) fn read(self, label: &str, typed: &str) -> Result<Option<DateTime<Utc>>, String> {
        if typed.trim().is_empty() {
            return Ok(None);
        }
        let time = NaiveDateTime::parse_from_str(&typed.trim().replace(' ', "T"), FIELD)
            .ok()
            .filter(|time| (2000..2200).contains(&time.year()))
            .ok_or_else(|| format!("Write the {label} like 2030-03-14 17:00."))?;
        let (shown, zone) = (time.format("%Y-%m-%d %H:%M"), self.name());
        match time.and_local_timezone(self.0) {
            MappedLocalTime::Single(at) => Ok(Some(at.to_utc())),
            MappedLocalTime::None => Err(format!(
                "The {label}, {shown}, does not exist in {zone}: the clocks go forward then. \
                 Choose an earlier or later time."
            )),
            MappedLocalTime::Ambiguous(..) => Err(format!(
                "The {label}, {shown}, occurs twice in {zone}: the clocks go back then. \
                 Choose an earlier or later time."
            )),
        }
    }
}

/// Every time that is shown. Seconds appear unless they are zero, so that an upload just past
/// a deadline never reads the same as the deadline.
pub(crate) fn local(time: impl Borrow<DateTime<Utc>>, zone: impl Borrow<Zone>) -> String {
    let time = time.borrow().with_timezone(&zone.borrow().0);
    let format = match time.second() {
        0 => "%Y-%m-%d %H:%M %Z",
        _ => "%Y-%m-%d %H:%M:%S %Z",
    };
    time.format(format).to_string()
}

/// When the clocks in `zone` first show `time`, or jump past it.
pub(crate) fn first_moment(time: NaiveDateTime, zone: Zone) -> Option<DateTime<Utc>> {
    let onwards = (0..=24 * 60).map(|minutes| time + TimeDelta::minutes(minutes));
    let mut moments = onwards.filter_map(|minute| minute.and_local_timezone(zone.0).earliest());
    moments.next().map(|moment| moment.to_utc())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_that_the_clocks_skip_falls_when_they_jump() {
        let skipped = "2027-03-14T02:30:00".parse().unwrap();
        let moment = first_moment(skipped, Zone(chrono_tz::America::Los_Angeles));
        assert_eq!(moment, "2027-03-14T10:00:00Z".parse().ok());
    }
}

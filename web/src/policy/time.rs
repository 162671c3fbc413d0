//! A course's time zone: showing an instant in it, and reading a time typed in it.

use std::borrow::Borrow;

use chrono::{DateTime, Timelike, Utc};
use chrono_tz::Tz;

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

//! An assignment's policy as it is typed, and as the audit log words it.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::{Counts, Policy, Release};
use crate::platform::time::{Zone, local};

const MAX_ATTEMPTS: i32 = 1000;

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Form {
    pub opens: String,
    pub due: String,
    pub closes: String,
    pub penalty: String,
    pub late_reports: Option<bool>,
    pub attempts: String,
    pub counts: Option<Counts>,
    pub release: Option<Release>,
    pub release_at: String,
}

/// A blank is `None`.
pub(crate) fn read_attempts(label: &str, typed: &str, least: i32) -> Result<Option<i32>, String> {
    if typed.trim().is_empty() {
        return Ok(None);
    }
    match typed.trim().parse() {
        Ok(count) if (least..=MAX_ATTEMPTS).contains(&count) => Ok(Some(count)),
        _ => Err(format!(
            "Give the {label} as a whole number from {least} to {MAX_ATTEMPTS}, or leave it empty."
        )),
    }
}

impl Form {
    pub(crate) fn of(policy: &Policy, zone: Zone) -> Self {
        let is_timed = policy.release == Release::AtTime;
        Self {
            opens: zone.field(policy.opens_at),
            due: zone.field(policy.due_at),
            closes: zone.field(policy.closes_at),
            penalty: policy.late_percent_per_day.to_string(),
            attempts: (policy.attempt_limit.map(|count| count.to_string())).unwrap_or_default(),
            late_reports: Some(policy.penalises_late_reports),
            counts: Some(policy.counts),
            release: Some(policy.release),
            release_at: zone.field(policy.release_at.filter(|_| is_timed)),
        }
    }

    pub(crate) fn read(&self, old: &Policy, zone: Zone) -> Result<Policy, String> {
        let opens_at = zone.read("opening time", &self.opens)?;
        let due_at = zone.read("due time", &self.due)?;
        let closes_at = zone.read("closing time", &self.closes)?;
        if ![opens_at, due_at, closes_at].iter().flatten().is_sorted() {
            return Err("Put the times in order: opening, then due, then closing.".into());
        }
        let percent = match self.penalty.trim() {
            "" => Some(0.0),
            typed => typed
                .parse()
                .ok()
                .filter(|percent| (0.0..=100.0).contains(percent)),
        };
        let percent: f64 = percent.ok_or("Give the late penalty as a number from 0 to 100.")?;
        if percent > 0.0 && due_at.is_none() {
            return Err("A late penalty needs a due time. Set one, or make the penalty 0.".into());
        }
        let release = self.release.unwrap_or(old.release);
        let release_at = match release {
            Release::AtOnce => None,
            Release::ByHand => old.release_at.filter(|_| old.release == release),
            Release::AtTime => {
                let at = zone.read("release time", &self.release_at)?;
                Some(at.ok_or("Fill in the time at which marks are released.")?)
            }
        };
        Ok(Policy {
            opens_at,
            due_at,
            closes_at,
            late_percent_per_day: percent,
            penalises_late_reports: self.late_reports.unwrap_or(old.penalises_late_reports),
            attempt_limit: read_attempts("attempt limit", &self.attempts, 1)?,
            counts: self.counts.unwrap_or(old.counts),
            release,
            release_at,
        })
    }
}

pub(crate) fn time_or_none(time: Option<DateTime<Utc>>, zone: Zone) -> String {
    time.map_or("none".into(), |at| local(at, zone))
}

/// Each setting's name, and its value in words.
pub(crate) fn in_words(policy: &Policy, zone: Zone) -> [(&'static str, String); 8] {
    let limit = policy.attempt_limit;
    let release = match (policy.release, policy.release_at) {
        (Release::AtOnce, _) => "at once".into(),
        (_, None) => "withheld".into(),
        (_, Some(at)) => local(at, zone),
    };
    [
        ("Opening time", time_or_none(policy.opens_at, zone)),
        ("Due time", time_or_none(policy.due_at, zone)),
        ("Closing time", time_or_none(policy.closes_at, zone)),
        (
            "Late penalty",
            format!("{}% a day", policy.late_percent_per_day),
        ),
        (
            "Penalty applies to",
            match policy.penalises_late_reports {
                true => "all work, reports included".into(),
                false => "all work but reports".into(),
            },
        ),
        (
            "Attempt limit",
            limit.map_or("none".into(), |count| count.to_string()),
        ),
        ("Attempt that counts", policy.counts.word().into()),
        ("Release of marks", release),
    ]
}

//! When an assignment takes work, how often, at what cost if late, and when marks are shown.

mod extend;
pub(crate) mod form;
pub(crate) mod moves;
pub(crate) mod page_form;
pub(crate) mod sections;

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::assignments::StoredAssignment;
use crate::platform::db::schema::{assignments, extensions};
use crate::platform::db::{Conn, text_enum};
use crate::platform::time::{Zone, local};

text_enum! {
    /// Which of the verified or cleared attempts makes the mark.
    Counts {
        Best = "best",
        Last = "last",
    }
}

text_enum! {
    Release {
        AtOnce = "at_once",
        AtTime = "at_time",
        ByHand = "by_hand",
    }
}

/// The rules for the whole class or, from [`Policy::for_section`], for one section.
#[derive(Clone, Copy, PartialEq, Queryable, Selectable, AsChangeset)]
#[diesel(table_name = assignments, treat_none_as_null = true)]
pub(crate) struct Policy {
    pub opens_at: Option<DateTime<Utc>>,
    pub due_at: Option<DateTime<Utc>>,
    pub closes_at: Option<DateTime<Utc>>,
    /// Of the points earned, for each 24 hours begun.
    pub late_percent_per_day: f64,
    /// The penalty comes off a late written report too.
    pub penalises_late_reports: bool,
    pub attempt_limit: Option<i32>,
    pub counts: Counts,
    pub release: Release,
    /// For a release by hand, when that was done.
    pub release_at: Option<DateTime<Utc>>,
}

/// One student's exception. It only ever gives more than their section has.
#[derive(Clone, Copy, Default, PartialEq, Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = extensions, treat_none_as_null = true)]
pub(crate) struct Extension {
    pub due_at: Option<DateTime<Utc>>,
    pub closes_at: Option<DateTime<Utc>>,
    pub extra_attempts: i32,
}

/// The rules for one student.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Terms {
    pub opens_at: Option<DateTime<Utc>>,
    pub due_at: Option<DateTime<Utc>>,
    pub closes_at: Option<DateTime<Utc>>,
    pub attempt_limit: Option<usize>,
    pub is_extended: bool,
    late_percent_per_day: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lateness {
    pub by: TimeDelta,
    /// Periods of 24 hours begun.
    pub days: i64,
    pub penalty_percent: f64,
}

/// Why work was not taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Barrier {
    NotOpen(DateTime<Utc>),
    Closed(DateTime<Utc>),
    NoAttemptsLeft(usize),
}

impl Barrier {
    pub(crate) fn message(self, zone: Zone) -> String {
        match self {
            Self::NotOpen(at) => format!("This assignment opens at {}.", local(at, zone)),
            Self::Closed(at) => format!(
                "This assignment closed at {}. Ask your instructor if you need an extension.",
                local(at, zone)
            ),
            Self::NoAttemptsLeft(limit) => format!(
                "No attempts are left: the limit is {limit}. \
                 Ask your instructor if you need another."
            ),
        }
    }
}

impl Policy {
    pub(crate) fn is_released(&self, now: DateTime<Utc>) -> bool {
        self.release == Release::AtOnce || self.release_at.is_some_and(|at| at <= now)
    }

    /// Call it on the policy of the student's section.
    pub(crate) fn terms(&self, extension: Extension) -> Terms {
        let later = |class: Option<DateTime<Utc>>, own| class.and(class.max(own));
        let limit =
            |allowed: i32| usize::try_from(allowed.saturating_add(extension.extra_attempts));
        Terms {
            opens_at: self.opens_at,
            due_at: later(self.due_at, extension.due_at),
            // Nobody is shut out before their own due time.
            closes_at: later(self.closes_at, extension.closes_at.max(extension.due_at)),
            attempt_limit: self.attempt_limit.map(|count| limit(count).unwrap_or(0)),
            is_extended: extension != Extension::default(),
            late_percent_per_day: self.late_percent_per_day,
        }
    }
}

impl Terms {
    /// The opening time, while it is still to come.
    pub(crate) fn opens_later(&self) -> Option<DateTime<Utc>> {
        self.opens_at.filter(|&at| Utc::now() < at)
    }

    /// For work that a group-mate hands in, which counts even before this student's section opens.
    pub(crate) fn as_mate(self) -> Self {
        Self {
            opens_at: None,
            ..self
        }
    }

    /// When work that has not been handed in becomes missing.
    pub(crate) fn deadline(&self) -> Option<DateTime<Utc>> {
        self.due_at.or(self.closes_at)
    }

    /// Worked out afresh each time, so that it follows a moved deadline or a new extension.
    pub(crate) fn lateness(&self, arrived_at: DateTime<Utc>) -> Option<Lateness> {
        let by = Some(arrived_at - self.due_at?).filter(|&by| by > TimeDelta::zero())?;
        let days = by.num_days() + i64::from(by > TimeDelta::days(by.num_days()));
        Some(Lateness {
            by,
            days,
            penalty_percent: (days as f64 * self.late_percent_per_day).min(100.0),
        })
    }

    pub(crate) fn barrier(&self, at: DateTime<Utc>, attempts_used: usize) -> Option<Barrier> {
        let early = self.opens_at.filter(|&opens| at < opens);
        let shut = self.closes_at.filter(|&closes| at > closes);
        let spent = self.attempt_limit.filter(|&limit| attempts_used >= limit);
        (early.map(Barrier::NotOpen))
            .or(shut.map(Barrier::Closed))
            .or(spent.map(Barrier::NoAttemptsLeft))
    }
}

impl std::fmt::Display for Lateness {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let plural = if self.days == 1 { "" } else { "s" };
        write!(out, "{} day{plural} late", self.days)
    }
}

pub(crate) async fn extension(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
) -> QueryResult<Extension> {
    let row = extensions::table.find((assignment_id, user_id));
    let found = row.select(Extension::as_select()).first(conn).await;
    Ok(found.optional()?.unwrap_or_default())
}

/// The policy of the user's section.
pub(crate) async fn for_user(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Policy> {
    let times = sections::of_user(conn, assignment, user_id).await?;
    Ok(assignment.policy.for_section(times))
}

/// The user's terms, with their section's times and their extension.
pub(crate) async fn terms(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Terms> {
    let policy = for_user(conn, assignment, user_id).await?;
    Ok(policy.terms(extension(conn, assignment.id, user_id).await?))
}

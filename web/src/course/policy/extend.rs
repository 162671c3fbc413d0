//! Giving one student more time or more attempts.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::form::{read_attempts, time_or_none};
use super::{Extension, Policy};
use crate::platform::db::Conn;
use crate::platform::db::schema::extensions;
use crate::platform::time::{Zone, local};

impl Extension {
    pub(crate) fn read(
        [due, closes, extra_attempts]: [&str; 3],
        zone: Zone,
    ) -> Result<Self, String> {
        let extension = Self {
            due_at: zone.read("due time", due)?,
            closes_at: zone.read("closing time", closes)?,
            extra_attempts: read_attempts("extra attempts", extra_attempts, 0)?.unwrap_or(0),
        };
        if ![extension.due_at, extension.closes_at]
            .iter()
            .flatten()
            .is_sorted()
        {
            return Err("Put the closing time after the due time, or leave it empty.".into());
        }
        Ok(extension)
    }

    /// Refuses what would have no effect under the `policy` of the student's section, lest staff
    /// think that it had.
    pub(crate) fn check(self, policy: &Policy, zone: Zone) -> Result<Self, String> {
        let later = |label, own, class| match (own, class) {
            (Some(_), None) => Err(format!(
                "The class has no {label} to extend. Leave it empty."
            )),
            (Some(own), Some(class)) if own < class => Err(format!(
                "Choose a {label} after the class's, which is {}.",
                local(class, zone)
            )),
            _ => Ok(self),
        };
        later("due time", self.due_at, policy.due_at)?;
        later("closing time", self.closes_at, policy.closes_at)
    }

    /// With whatever of `more` gives the student more than they have under `policy`.
    pub(crate) fn widened(self, more: Self, policy: &Policy) -> Self {
        let has = policy.terms(self);
        let later = |more: Option<_>, has: Option<_>| more.filter(|_| has.is_some() && more > has);
        let due_at = later(more.due_at, has.due_at).or(self.due_at);
        let closes_at = later(more.closes_at, has.closes_at).or(self.closes_at);
        Self {
            due_at,
            closes_at: closes_at.filter(|&closes| Some(closes) >= due_at),
            extra_attempts: match policy.attempt_limit {
                Some(_) => self.extra_attempts.max(more.extra_attempts),
                None => self.extra_attempts,
            },
        }
    }

    pub(crate) fn in_words(self, zone: Zone) -> String {
        if self == Self::default() {
            return "none".into();
        }
        format!(
            "due: {}; closes: {}; extra attempts: {}",
            time_or_none(self.due_at, zone),
            time_or_none(self.closes_at, zone),
            self.extra_attempts
        )
    }

    pub(crate) async fn store(
        self,
        conn: &mut Conn,
        assignment_id: i64,
        user_id: i64,
    ) -> QueryResult<()> {
        let key = (
            extensions::assignment_id.eq(assignment_id),
            extensions::user_id.eq(user_id),
        );
        diesel::insert_into(extensions::table)
            .values((key, self))
            .on_conflict((extensions::assignment_id, extensions::user_id))
            .do_update()
            .set(self)
            .execute(conn)
            .await
            .map(drop)
    }
}

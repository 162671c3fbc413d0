//! Giving one student more time or more attempts.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::form::{read_attempts, time_or_none};
use super::{Extension, Policy};
use crate::course::assignments::StoredAssignment;
use crate::platform::db::Conn;
use crate::platform::db::schema::extensions;
use crate::platform::time::{Zone, local};

impl Extension {
    /// Refuses what would have no effect under `policy`, lest staff think that it had.
    pub(crate) fn read(
        [due, closes, extra_attempts]: [&str; 3],
        policy: &Policy,
        zone: Zone,
    ) -> Result<Self, String> {
        let later = |label, typed, class| match (zone.read(label, typed)?, class) {
            (Some(_), None) => Err(format!(
                "The class has no {label} to extend. Leave it empty."
            )),
            (Some(own), Some(class)) if own < class => Err(format!(
                "Choose a {label} after the class's, which is {}.",
                local(class, zone)
            )),
            (own, _) => Ok(own),
        };
        let extension = Self {
            due_at: later("due time", due, policy.due_at)?,
            closes_at: later("closing time", closes, policy.closes_at)?,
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
        assignment: &StoredAssignment,
        user_id: i64,
    ) -> QueryResult<()> {
        let key = (
            extensions::assignment_id.eq(assignment.id),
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

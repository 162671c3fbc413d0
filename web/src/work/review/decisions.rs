//! What staff decide about a log. Decisions are only ever added; the latest is in force.

use chrono::{DateTime, Utc};
use diesel::expression::SqlLiteral;
use diesel::prelude::*;
use diesel::sql_types::{Nullable, Text};
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use super::case::Case;
use crate::accounts::{User, audit};
use crate::platform::db::schema::{decisions, users, variants};
use crate::platform::db::{Conn, text_enum};
use crate::platform::error::{Error, Result};

const MAX_NOTE_CHARS: usize = 4000;

text_enum! {
    Ruling {
        /// The score counts.
        Cleared = "cleared",
        /// The score is left out.
        Upheld = "upheld",
    }
}

pub(crate) type InForce = SqlLiteral<Nullable<Text>>;

/// The ruling on a row of `submissions`. It follows the log, so new answers do not reopen it.
pub(crate) fn in_force() -> InForce {
    diesel::dsl::sql(
        "(SELECT ruling FROM decisions d WHERE d.variant_id = submissions.variant_id \
         AND d.log_sha256 = submissions.log_sha256 ORDER BY d.id DESC LIMIT 1)",
    )
}

#[derive(Queryable, Selectable)]
pub(crate) struct Decision {
    pub id: i64,
    pub ruling: Ruling,
    pub note: String,
    pub verdict: String,
    pub decided_at: DateTime<Utc>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Form {
    ruling: Option<Ruling>,
    pub note: String,
    /// The latest decision that the page showed, or 0.
    seen: i64,
}

/// Newest first, each with who made it.
pub(crate) async fn history(conn: &mut Conn, case: &Case) -> QueryResult<Vec<(Decision, User)>> {
    decisions::table
        .inner_join(users::table)
        .filter(decisions::variant_id.eq(case.variant_id))
        .filter(decisions::log_sha256.eq(&case.log_sha256))
        .order(decisions::id.desc())
        .select((Decision::as_select(), User::as_select()))
        .load(conn)
        .await
}

pub(crate) async fn decide(conn: &mut Conn, case: &Case, actor: &User, form: &Form) -> Result<()> {
    let note = form.note.trim().replace("\r\n", "\n");
    let Some(ruling) = form.ruling.filter(|_| !note.is_empty()) else {
        return Err(Error::invalid(
            "Write a note that says why, then choose Clear or Uphold.",
        ));
    };
    if note.chars().count() > MAX_NOTE_CHARS {
        return Err(Error::Invalid(format!(
            "Shorten the note to {MAX_NOTE_CHARS} characters."
        )));
    }
    conn.transaction(async |conn| {
        let variant = variants::table.find(case.variant_id).select(variants::id);
        variant.for_no_key_update().execute(conn).await?;
        let latest = history(conn, case).await?.into_iter().next();
        if let Some((latest, by)) = latest.as_ref().filter(|decided| decided.0.id != form.seen) {
            let is_double_click = (by.id, latest.ruling, &latest.note) == (actor.id, ruling, &note);
            return match is_double_click {
                true => Ok(()),
                false => Err(Error::Invalid(format!(
                    "{} decided this while your page was open, so yours was not saved. \
                     Read their note, and send yours again to replace it.",
                    by.name
                ))),
            };
        }
        diesel::insert_into(decisions::table)
            .values((
                decisions::variant_id.eq(case.variant_id),
                decisions::log_sha256.eq(&case.log_sha256),
                decisions::ruling.eq(ruling),
                decisions::note.eq(&note),
                decisions::verdict.eq(case.report.verdict.as_str()),
                decisions::decided_by.eq(actor.id),
            ))
            .execute(conn)
            .await?;
        let entry = audit::Entry {
            actor_id: actor.id,
            course_id: case.course.id,
            action: "decision",
            subject: &case.subject(),
            before: Some(latest.map_or(case.report.verdict.as_str(), |decided| {
                decided.0.ruling.word()
            })),
            after: Some(ruling.word()),
            reason: Some(&note),
        };
        Ok(audit::record(conn, entry).await?)
    })
    .await
}

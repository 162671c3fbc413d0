//! What staff decide about a log. Decisions are only ever added, and [`rulings`] says
//! which is in force.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Nullable, Text};
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use super::case::Case;
use super::rulings;
use crate::accounts::{User, audit};
use crate::platform::db::schema::{decisions, submissions, users};
use crate::platform::db::{Conn, Fixed, fixed, text_enum};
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

pub(crate) type InForce = Fixed<Nullable<Text>>;

/// The ruling on a row of `submissions`.
pub(crate) fn in_force() -> InForce {
    fixed("(SELECT ruling FROM decisions WHERE decisions.id = submissions.decision_id)")
}

#[derive(Queryable, Selectable)]
pub(crate) struct Decision {
    pub id: i64,
    pub log_sha256: Vec<u8>,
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

/// Those made on this file, and the one in force on it. Newest first, each with who made it.
pub(crate) async fn history(conn: &mut Conn, case: &Case) -> QueryResult<Vec<(Decision, User)>> {
    let in_force = submissions::table
        .find(case.submission.id)
        .select(diesel::dsl::sql::<Nullable<diesel::sql_types::BigInt>>(
            "submissions.decision_id",
        ));
    let on_file = decisions::variant_id
        .eq(case.variant_id)
        .and(decisions::log_sha256.eq(&case.log_sha256));
    decisions::table
        .inner_join(users::table)
        .filter(
            on_file
                .nullable()
                .or(decisions::id.nullable().eq_any(in_force)),
        )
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
        rulings::lock(conn, case.assignment.id).await?;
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
        let id = diesel::insert_into(decisions::table)
            .values((
                decisions::variant_id.eq(case.variant_id),
                decisions::log_sha256.eq(&case.log_sha256),
                decisions::ruling.eq(ruling),
                decisions::note.eq(&note),
                decisions::verdict.eq(case.report.verdict.as_str()),
                decisions::decided_by.eq(actor.id),
            ))
            .returning(decisions::id)
            .get_result(conn)
            .await?;
        rulings::spread(conn, &case.assignment, id).await?;
        let entry = audit::Entry {
            actor_id: actor.id,
            about_id: Some(case.author.id),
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

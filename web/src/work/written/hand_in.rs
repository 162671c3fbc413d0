//! The one way in for a written report.

use chrono::{DateTime, Utc};
use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::BigInt;
use diesel_async::{AsyncConnection, RunQueryDsl};

use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened};
use crate::course::groups;
use crate::course::policy::{self, Terms};
use crate::platform::db::Conn;
use crate::platform::db::schema::{report_authors, reports};
use crate::platform::error::{Error, Result};
use crate::platform::http::UploadedFile;

pub(crate) const MAX_MIB: usize = 20;
/// For each person and assignment.
const MAX_UPLOADS: i64 = 100;
const MAX_STORED_MIB: i64 = 400;
/// PDF readers look this far from each end of a file for its markers.
const MARKER_BYTES: usize = 1024;

/// Why someone on these terms cannot hand in a report at this time.
pub(crate) fn barred(opened: &Opened, terms: &Terms, at: DateTime<Utc>) -> Option<String> {
    if opened.assignment.report_points <= 0.0 {
        Some("This assignment has no report.".into())
    } else if opened.rights.allows(Action::Review) {
        Some("Students upload their report here. Staff cannot.".into())
    } else {
        // A report uses no attempt.
        opened.binding(terms.barrier(at, 0))
    }
}

/// Looks at the two ends only, which catches a wrong or cut-off file.
fn check_pdf(bytes: &[u8]) -> std::result::Result<(), String> {
    let has = |part: Option<&[u8]>, marker: &[u8]| {
        part.is_some_and(|part| part.windows(marker.len()).any(|window| window == marker))
    };
    if !has(bytes.chunks(MARKER_BYTES).next(), b"%PDF-") {
        Err("That file is not a PDF. Export or print your report to PDF, and upload that.".into())
    } else if !has(bytes.rchunks(MARKER_BYTES).next(), b"%%EOF") {
        Err("That PDF is cut short. Export it again, check that it opens, and upload it.".into())
    } else {
        Ok(())
    }
}

/// Stores the report for the user and their group. A refusal is [`Error::Invalid`].
pub(crate) async fn hand_in(
    conn: &mut Conn,
    opened: &Opened,
    user_id: i64,
    file: &UploadedFile,
    arrived_at: DateTime<Utc>,
) -> Result<()> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, opened.assignment.id).await?;
        let (mut authors, mut holders) = (Vec::new(), Vec::new());
        let (mut first_came_at, mut latest_replaced_at) = (arrived_at, None);
        for member in groups::member_ids(conn, &assignment, user_id).await? {
            let terms = policy::terms(conn, &assignment, member).await?;
            let terms = if member == user_id {
                terms
            } else {
                terms.as_mate()
            };
            match barred(opened, &terms, arrived_at) {
                Some(why) if member == user_id => {
                    return Err(Error::Invalid(format!("Not uploaded. {why}")));
                }
                Some(_) => {}
                None => match effect_on(conn, assignment.id, member, user_id, &file.bytes).await? {
                    Effect::Replaces(latest) => {
                        authors.push(member);
                        latest_replaced_at = latest_replaced_at.max(latest);
                    }
                    Effect::Repeats { since, is_marked } => {
                        holders.extend((!is_marked).then_some(member));
                        first_came_at = first_came_at.min(since);
                    }
                    Effect::None => {}
                },
            }
        }
        check_pdf(&file.bytes).map_err(Error::Invalid)?;
        if authors.is_empty() {
            return Ok(());
        }
        // The file keeps its time, and if it still waits it is marked once for them all. That is
        // unless at that time it would not be everyone's latest.
        let mut received_at = arrived_at;
        if latest_replaced_at <= Some(first_came_at) {
            authors.extend(holders);
            received_at = first_came_at;
        }
        require_room(conn, assignment.id, user_id).await?;
        let id: i64 = diesel::insert_into(reports::table)
            .values((
                reports::assignment_id.eq(assignment.id),
                reports::uploaded_by.eq(user_id),
                reports::file_name.eq(&file.name),
                reports::pdf.eq(&file.bytes),
                reports::received_at.eq(received_at),
            ))
            .returning(reports::id)
            .get_result(conn)
            .await?;
        let link = |author| {
            (
                report_authors::assignment_id.eq(assignment.id),
                report_authors::user_id.eq(author),
                report_authors::report_id.eq(id),
            )
        };
        let links: Vec<_> = authors.into_iter().map(link).collect();
        diesel::insert_into(report_authors::table)
            .values(links)
            .execute(conn)
            .await?;
        Ok(())
    })
    .await
}

/// What an upload means for one member of the group.
enum Effect {
    /// It takes the place of any report of theirs, the latest of which came at this time.
    Replaces(Option<DateTime<Utc>>),
    /// It is their latest report already.
    Repeats {
        since: DateTime<Utc>,
        is_marked: bool,
    },
    None,
}

async fn effect_on(
    conn: &mut Conn,
    assignment_id: i64,
    member: i64,
    uploader: i64,
    pdf: &[u8],
) -> QueryResult<Effect> {
    let held = super::of_user(conn, assignment_id, member).await?;
    if let Some(latest) = held.first() {
        let is_same = reports::table.find(latest.id).select(reports::pdf.eq(pdf));
        if is_same.first(conn).await? {
            return Ok(Effect::Repeats {
                since: latest.received_at,
                is_marked: latest.total().is_some(),
            });
        }
    }
    let replaces = Effect::Replaces(held.first().map(|latest| latest.received_at));
    // Only one of its own authors can put another report in the place of a marked one.
    let Some(marked) = held.iter().find(|report| report.total().is_some()) else {
        return Ok(replaces);
    };
    let authors = super::authors(conn, marked.id).await?;
    Ok(match authors.iter().any(|author| author.id == uploader) {
        true => replaces,
        false => Effect::None,
    })
}

async fn require_room(conn: &mut Conn, assignment_id: i64, user_id: i64) -> Result<()> {
    let (uploads, bytes): (i64, i64) = reports::table
        .filter(reports::assignment_id.eq(assignment_id))
        .filter(reports::uploaded_by.eq(user_id))
        .select((
            sql::<BigInt>("count(*)"),
            sql::<BigInt>("coalesce(sum(octet_length(pdf)), 0)"),
        ))
        .get_result(conn)
        .await?;
    match uploads < MAX_UPLOADS && bytes < MAX_STORED_MIB << 20 {
        true => Ok(()),
        false => Err(Error::Invalid(format!(
            "Not uploaded. You have reached this assignment's limit of {MAX_UPLOADS} reports or \
             {MAX_STORED_MIB} MiB. Your latest report stands. Tell your instructor."
        ))),
    }
}

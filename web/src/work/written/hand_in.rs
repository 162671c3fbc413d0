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
        let mut authors = Vec::new();
        for member in groups::member_ids(conn, &assignment, user_id).await? {
            let terms = assignment
                .policy
                .terms(policy::extension(conn, &assignment, member).await?);
            match barred(opened, &terms, arrived_at) {
                Some(why) if member == user_id => {
                    return Err(Error::Invalid(format!("Not uploaded. {why}")));
                }
                None if takes(conn, assignment.id, member, user_id, &file.bytes).await? => {
                    authors.push(member)
                }
                _ => {}
            }
        }
        check_pdf(&file.bytes).map_err(Error::Invalid)?;
        if !authors.contains(&user_id) {
            return Ok(());
        }
        require_room(conn, assignment.id, user_id).await?;
        let id: i64 = diesel::insert_into(reports::table)
            .values((
                reports::assignment_id.eq(assignment.id),
                reports::uploaded_by.eq(user_id),
                reports::file_name.eq(&file.name),
                reports::pdf.eq(&file.bytes),
                reports::received_at.eq(arrived_at),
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

/// Whether a file from `uploader` becomes the report of `member`.
async fn takes(
    conn: &mut Conn,
    assignment_id: i64,
    member: i64,
    uploader: i64,
    pdf: &[u8],
) -> QueryResult<bool> {
    let held = super::of_user(conn, assignment_id, member).await?;
    // The same file again keeps its time and its marking.
    if let Some(latest) = held.first() {
        let is_same = reports::table.find(latest.id).select(reports::pdf.eq(pdf));
        if is_same.first(conn).await? {
            return Ok(false);
        }
    }
    // Only one of its own authors can put another report in the place of a marked one.
    let Some(marked) = held.iter().find(|report| report.total().is_some()) else {
        return Ok(true);
    };
    let authors = super::authors(conn, marked.id).await?;
    Ok(authors.iter().any(|author| author.id == uploader))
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

//! Taking a published assignment back, which is possible only until a student has started on it.
//!
//! A draft can be redrawn or deleted, so it must never hold anything of a student's. Whatever stores
//! their work or notes a download locks the assignment's row for key share, and is refused if it
//! then finds a draft. For work, the database's own triggers do that. [`unpublish`] takes the one
//! lock that excludes theirs before it looks, so one of the two always sees the other.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::BigInt;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::lab::variant::Variant;

use super::assignments::{Opened, variants};
use crate::accounts::access::Action;
use crate::platform::db::Conn;
use crate::platform::db::schema::{assignments, publications};
use crate::platform::error::{Error, Result};

/// Dropped students count, because their work is kept.
const STARTED: &str = "\
    WITH students AS (SELECT e.user_id FROM enrolments e JOIN assignments a USING (course_id)
            WHERE a.id = $1 AND e.role = 'student'),
        held AS (SELECT id, user_id FROM variants WHERE assignment_id = $1 AND user_id IN (TABLE students))
    SELECT (SELECT count(*) FROM downloads WHERE assignment_id = $1 AND user_id IS NULL) AS unrecorded,
        (SELECT count(user_id) FROM downloads WHERE assignment_id = $1) AS downloaded,
        (SELECT count(DISTINCT user_id) FROM held WHERE id IN (
            SELECT variant_id FROM draft_answers UNION ALL SELECT variant_id FROM draft_logs)) AS saved,
        (SELECT count(*) FROM (
            SELECT user_id FROM held WHERE EXISTS (SELECT FROM submissions WHERE variant_id = held.id)
            UNION SELECT c.user_id FROM credits c JOIN submissions s ON s.id = c.submission_id
                JOIN variants v ON v.id = s.variant_id
                WHERE v.assignment_id = $1 AND c.user_id IN (TABLE students)
            UNION SELECT user_id FROM short_answers WHERE assignment_id = $1
            UNION SELECT user_id FROM report_authors WHERE assignment_id = $1) authors) AS handed_in,
        (SELECT count(*) FROM (SELECT user_id FROM overrides WHERE assignment_id = $1
            UNION SELECT user_id FROM report_marks WHERE assignment_id = $1) given) AS marked,
        (SELECT count(DISTINCT student_id) FROM regrade_messages
            WHERE assignment_id = $1 AND student_id IN (TABLE students)) AS asked";

const RECORD: &str =
    "INSERT INTO downloads (assignment_id, user_id) VALUES ($1, $2) ON CONFLICT DO NOTHING";

/// How many students have done each thing.
#[derive(QueryableByName)]
struct Started {
    #[diesel(sql_type = BigInt)]
    unrecorded: i64,
    #[diesel(sql_type = BigInt)]
    downloaded: i64,
    #[diesel(sql_type = BigInt)]
    saved: i64,
    #[diesel(sql_type = BigInt)]
    handed_in: i64,
    #[diesel(sql_type = BigInt)]
    marked: i64,
    #[diesel(sql_type = BigInt)]
    asked: i64,
}

/// Why it is too late to unpublish, a sentence for each reason. It is not too late if there is none.
pub(crate) async fn obstacles(conn: &mut Conn, id: i64) -> QueryResult<Vec<String>> {
    let query = diesel::sql_query(STARTED).bind::<BigInt, _>(id);
    let started: Started = query.get_result(conn).await?;
    let counts = [
        (
            started.downloaded,
            "downloaded firmware or run the virtual kit",
        ),
        (started.saved, "saved answers or a log"),
        (started.handed_in, "handed in work"),
        (started.marked, "been given a mark or excused by staff"),
        (started.asked, "asked for a regrade"),
    ];
    let counted = counts.into_iter().filter_map(|(count, what)| match count {
        0 => None,
        1 => Some(format!("1 student has {what}.")),
        _ => Some(format!("{count} students have {what}.")),
    });
    let unrecorded = (started.unrecorded > 0).then(|| {
        "It was published before Upright recorded downloads, so students may hold its firmware."
            .into()
    });
    Ok(unrecorded.into_iter().chain(counted).collect())
}

/// Makes the assignment a draft again, and keeps its variants. False if it already was one. If it
/// is too late, that is [`Error::Invalid`].
pub(crate) async fn unpublish(conn: &mut Conn, id: i64) -> Result<bool> {
    conn.transaction(async move |conn| {
        let row = assignments::table.find(id);
        let locked = row
            .select(assignments::published_at.is_not_null())
            .for_update();
        if !locked
            .first::<bool>(conn)
            .await
            .optional()?
            .ok_or(Error::NotFound)?
        {
            return Ok(false);
        }
        if !obstacles(conn, id).await?.is_empty() {
            return Err(Error::invalid(
                "The assignment is still published: it is too late to take it back.",
            ));
        }
        let draft = (
            publications::published_at.eq(None::<DateTime<Utc>>),
            publications::was_published.eq(true),
        );
        diesel::update(publications::table.find(id))
            .set(draft)
            .execute(conn)
            .await?;
        Ok(true)
    })
    .await
}

/// Call it before sending anyone firmware, a config block or a log of the virtual kit, and send
/// nothing if it fails. Staff's downloads are not recorded.
pub(crate) async fn record_download(
    conn: &mut Conn,
    opened: &Opened,
    user_id: i64,
    variant: &Variant,
) -> Result<()> {
    if opened.rights.allows(Action::Review) {
        return Ok(());
    }
    conn.transaction(async |conn| {
        let row = assignments::table.find(opened.assignment.id);
        row.select(assignments::id)
            .for_key_share()
            .execute(conn)
            .await?;
        let published = row.filter(assignments::published_at.is_not_null());
        let is_published = published.count().get_result::<i64>(conn).await? > 0;
        // The variant that the file was made from may have been discarded meanwhile.
        let held = variants::find(conn, opened.assignment.id, user_id).await?;
        if !is_published || held.is_none_or(|held| held.variant.id != variant.id) {
            return Err(Error::NotOpen(
                "Staff have just changed or withdrawn this assignment, so no file was made. \
                 Open it again from the course's page."
                    .into(),
            ));
        }
        let record = diesel::sql_query(RECORD).bind::<BigInt, _>(opened.assignment.id);
        record.bind::<BigInt, _>(user_id).execute(conn).await?;
        Ok(())
    })
    .await
}

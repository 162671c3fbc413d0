//! A change of section, which must not make work late that has been handed in.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Timestamptz};
use diesel_async::RunQueryDsl;

use super::{Extension, Policy, extension, sections};
use crate::platform::db::Conn;
use crate::platform::db::schema::{assignments, courses};
use crate::platform::time::Zone;

/// When the student last handed in anything for each assignment that has times by section.
const LATEST_WORK: &str = "\
    SELECT assignment_id, max(received_at) AS received_at FROM (
        SELECT v.assignment_id, s.received_at FROM credits c
        JOIN submissions s ON s.id = c.submission_id JOIN variants v ON v.id = s.variant_id
        WHERE c.user_id = $2 AND s.state <> 'refused'
        UNION ALL
        SELECT r.assignment_id, r.received_at FROM report_authors w
        JOIN reports r ON r.id = w.report_id WHERE w.user_id = $2
        UNION ALL
        SELECT assignment_id, received_at FROM short_answers WHERE user_id = $2) work
    WHERE assignment_id IN (SELECT assignment_id FROM section_deadlines
        JOIN assignments a ON a.id = assignment_id WHERE a.course_id = $1)
    GROUP BY assignment_id ORDER BY assignment_id";

#[derive(QueryableByName)]
struct Work {
    #[diesel(sql_type = BigInt)]
    assignment_id: i64,
    #[diesel(sql_type = Timestamptz)]
    received_at: DateTime<Utc>,
}

/// Gives the student their old section's due time as an extension, wherever the new section's
/// would make their work later. Returns each assignment's title, and its extension before and after.
pub(crate) async fn keep_due_times(
    conn: &mut Conn,
    course_id: i64,
    user_id: i64,
    [from, to]: [&str; 2],
) -> QueryResult<Vec<(String, [String; 2])>> {
    let query = diesel::sql_query(LATEST_WORK).bind::<BigInt, _>(course_id);
    let handed_in: Vec<Work> = query.bind::<BigInt, _>(user_id).load(conn).await?;
    let mut given = Vec::new();
    for Work {
        assignment_id: id,
        received_at,
    } in handed_in
    {
        let row = assignments::table.find(id);
        let row = row.select((assignments::title, Policy::as_select()));
        let (title, class): (String, Policy) = row.first(conn).await?;
        let (times, old) = (
            sections::of(conn, id).await?,
            extension(conn, id, user_id).await?,
        );
        let [was, is] = [from, to].map(|section| {
            let own = class.for_section(times.get(section).copied().unwrap_or_default());
            own.terms(old)
        });
        // Where they had no due time, all that has arrived so far was on time.
        let kept = was.due_at.unwrap_or(received_at);
        if is.lateness(received_at).is_some() && is.due_at < Some(kept) {
            let new = Extension {
                due_at: Some(kept),
                closes_at: old.closes_at.filter(|&closes| closes >= kept),
                ..old
            };
            new.store(conn, id, user_id).await?;
            let zone = courses::table.find(course_id).select(courses::time_zone);
            let zone = Zone::try_from(zone.first::<String>(conn).await?);
            let zone = zone.unwrap_or(Zone(chrono_tz::UTC));
            given.push((title, [old.in_words(zone), new.in_words(zone)]));
        }
    }
    Ok(given)
}

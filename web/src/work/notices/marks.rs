//! Finds the marks that students should be told of.
//!
//! The database notes in `mark_changes` each mark that may have moved, and a release notes the whole
//! class there. So a sweep reads the standings of those students only.

use std::collections::{BTreeMap, HashMap};

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Nullable};
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::{Event, tell};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::policy::Policy;
use crate::course::roster;
use crate::platform::db::schema::notices::{mark_changes as changes, seen_releases};
use crate::platform::db::{Conn, Count, schema};
use crate::work::standing::{self, Progress, Standing, Wait};

/// Changes looked at in one transaction.
const BATCH: i64 = 1000;
const SHORTEST_WAIT: TimeDelta = TimeDelta::seconds(10);
const LONGEST_WAIT: TimeDelta = TimeDelta::hours(1);

/// One sweeper at a time, among all servers. The key is "notices" in ASCII.
const TAKE_TURN: &str =
    "SELECT count(*) WHERE pg_try_advisory_xact_lock(x'6e6f7469636573'::bigint)";

/// Notes the students who have never been told, and wakes the changes made while marks were withheld.
const ON_RELEASE: &str = "\
    WITH woken AS (UPDATE mark_changes SET look_at = now() WHERE assignment_id = $1)
    INSERT INTO mark_changes (assignment_id, user_id, is_news)
    SELECT a.id, e.user_id, TRUE FROM assignments a JOIN enrolments e USING (course_id)
    WHERE a.id = $1 AND e.role = 'student' AND e.dropped_at IS NULL AND NOT EXISTS (
        SELECT FROM notices n WHERE (n.assignment_id, n.user_id, n.kind) = (a.id, e.user_id, 'marks'))";

/// Deletes the notices that have reached nobody, for these students or else for all.
const TAKE_BACK: &str = "\
    DELETE FROM notices WHERE assignment_id = $1 AND ($2 IS NULL OR user_id = ANY($2))
        AND kind = 'marks' AND read_at IS NULL AND mail <> 'sent'";

/// Whether marks are released, and since or until when.
type Release = (bool, Option<DateTime<Utc>>);
const AT_ONCE: Release = (true, None);

/// Does a bounded amount of work. True if more is waiting.
pub(crate) async fn sweep(conn: &mut Conn) -> anyhow::Result<bool> {
    conn.transaction(async |conn| {
        let turn: Count = diesel::sql_query(TAKE_TURN).get_result(conn).await?;
        if turn.count == 0 {
            return Ok(false);
        }
        for (id, seen, release) in new_releases(conn).await? {
            note_release(conn, id, release).await?;
            match (seen, release) {
                ((true, _), AT_ONCE) => {}
                // A new time tells of a release even if the withholding before it went unseen.
                (_, (true, _)) => announce(conn, id).await?,
                (_, (false, _)) => withdraw(conn, id).await?,
            }
        }
        look_at_changes(conn).await
    })
    .await
}

/// Takes every release so far as told.
pub(super) async fn pass_over_releases(conn: &mut Conn) -> QueryResult<()> {
    for (id, _, release) in new_releases(conn).await? {
        note_release(conn, id, release).await?;
        if let (true, _) = release {
            let noted = changes::table.filter(changes::assignment_id.eq(id));
            diesel::delete(noted).execute(conn).await?;
        }
    }
    Ok(())
}

/// The published assignments whose release is not as it was last seen: what it was, and is.
async fn new_releases(conn: &mut Conn) -> QueryResult<Vec<(i64, Release, Release)>> {
    let seen = seen_releases::table.select((
        seen_releases::assignment_id,
        (seen_releases::is_released, seen_releases::release_at),
    ));
    let seen: Vec<(i64, Release)> = seen.load(conn).await?;
    let seen: HashMap<i64, Release> = seen.into_iter().collect();
    let published: Vec<(i64, Policy)> = schema::assignments::table
        .filter(schema::assignments::published_at.is_not_null())
        .select((schema::assignments::id, Policy::as_select()))
        .load(conn)
        .await?;
    let now = Utc::now();
    let releases = published.into_iter().map(|(id, policy)| {
        let was = seen.get(&id).copied().unwrap_or(AT_ONCE);
        (id, was, (policy.is_released(now), policy.release_at))
    });
    Ok(releases.filter(|(_, was, is)| was != is).collect())
}

async fn note_release(conn: &mut Conn, id: i64, (is_released, at): Release) -> QueryResult<()> {
    let release = (
        seen_releases::is_released.eq(is_released),
        seen_releases::release_at.eq(at),
    );
    diesel::insert_into(seen_releases::table)
        .values((seen_releases::assignment_id.eq(id), release))
        .on_conflict(seen_releases::assignment_id)
        .do_update()
        .set(release)
        .execute(conn)
        .await
        .map(drop)
}

async fn announce(conn: &mut Conn, id: i64) -> QueryResult<()> {
    let query = diesel::sql_query(ON_RELEASE).bind::<BigInt, _>(id);
    query.execute(conn).await.map(drop)
}

/// What is taken back is told at the next release.
async fn withdraw(conn: &mut Conn, id: i64) -> QueryResult<()> {
    diesel::sql_query(format!(
        "WITH taken AS ({TAKE_BACK} RETURNING user_id)
         INSERT INTO mark_changes (assignment_id, user_id, is_news, look_at)
         SELECT $1, user_id, TRUE, NULL FROM taken"
    ))
    .bind::<BigInt, _>(id)
    .bind::<Nullable<Array<BigInt>>, _>(None::<Vec<i64>>)
    .execute(conn)
    .await
    .map(drop)
}

async fn look_at_changes(conn: &mut Conn) -> anyhow::Result<bool> {
    let due: Vec<(i64, i64)> = changes::table
        .filter(changes::look_at.le(Utc::now()))
        .order(changes::look_at)
        .limit(BATCH)
        .select((changes::assignment_id, changes::user_id))
        .load(conn)
        .await?;
    let is_full = due.len() == BATCH as usize;
    let mut students: BTreeMap<i64, Vec<i64>> = BTreeMap::new();
    for (id, user_id) in due {
        students.entry(id).or_default().push(user_id);
    }
    for (id, user_ids) in students {
        // Taken before the standings are read, so that a later change has a row of its own.
        let taken = take_changes(conn, id, &user_ids).await?;
        if let Some(assignment) = assignments::find(conn, id).await? {
            settle(conn, &assignment, taken).await?;
        }
    }
    Ok(is_full)
}

/// All that was noted about one student's mark.
#[derive(Clone, Copy, Queryable)]
struct Change {
    is_news: bool,
    since: DateTime<Utc>,
}

async fn take_changes(
    conn: &mut Conn,
    assignment_id: i64,
    user_ids: &[i64],
) -> QueryResult<HashMap<i64, Change>> {
    let rows: Vec<(i64, Change)> = diesel::delete(changes::table)
        .filter(changes::assignment_id.eq(assignment_id))
        .filter(changes::user_id.eq_any(user_ids))
        .returning((changes::user_id, (changes::is_news, changes::made_at)))
        .get_results(conn)
        .await?;
    let mut merged = HashMap::new();
    for (user_id, row) in rows {
        let change = merged.entry(user_id).or_insert(row);
        change.is_news |= row.is_news;
        change.since = change.since.max(row.since);
    }
    Ok(merged)
}

async fn settle(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    taken: HashMap<i64, Change>,
) -> QueryResult<()> {
    let noted: Vec<i64> = taken.keys().copied().collect();
    let students = roster::students_among(conn, assignment.course_id, &noted).await?;
    let standings = standing::of_each(conn, assignment, &students).await?;
    let (mut told, mut kept, now) = (Vec::new(), Vec::new(), Utc::now());
    for (user_id, standing) in students.into_iter().zip(standings) {
        let Some(&change) = taken.get(&user_id).filter(|_| assignment.is_published) else {
            continue;
        };
        match next_step(&standing, change, now) {
            Step::Tell => told.push(user_id),
            Step::Forget => {}
            Step::Keep(look_at) => kept.push((
                changes::assignment_id.eq(assignment.id),
                changes::user_id.eq(user_id),
                changes::is_news.eq(true),
                changes::made_at.eq(change.since),
                changes::look_at.eq(look_at),
            )),
        }
    }
    if !kept.is_empty() {
        let keep = diesel::insert_into(changes::table).values(kept);
        keep.execute(conn).await?;
    }
    // A new notice takes the place of one that has yet to reach them.
    diesel::sql_query(TAKE_BACK)
        .bind::<BigInt, _>(assignment.id)
        .bind::<Nullable<Array<BigInt>>, _>(Some(&told))
        .execute(conn)
        .await?;
    tell(conn, assignment.id, &told, Event::Marks).await
}

enum Step {
    Tell,
    Forget,
    /// Look again at this time, or else at the next release.
    Keep(Option<DateTime<Utc>>),
}

fn next_step(standing: &Standing, change: Change, now: DateTime<Utc>) -> Step {
    match standing.progress {
        Progress::Pending(_) | Progress::Final(_) if !standing.is_released => Step::Keep(None),
        _ if standing.is_ready() && change.is_news => Step::Tell,
        _ if standing.is_ready() => Step::Forget,
        // Whatever ends these waits is noted as a change, and is news only if staff ended it.
        Progress::Pending(Wait::Grading | Wait::Review | Wait::Report) if !change.is_news => {
            Step::Forget
        }
        // A wait can also end with time, or by an edit. The longer it has lasted, the rarer the looks.
        Progress::Pending(_) | Progress::Final(_) => {
            let later = now + ((now - change.since) / 4).clamp(SHORTEST_WAIT, LONGEST_WAIT);
            Step::Keep(Some(
                standing.awaited_check().map_or(later, |at| at.min(later)),
            ))
        }
        _ => Step::Forget,
    }
}

//! Decides what each cell of a column should hold, and queues those that differ.

use std::collections::HashMap;
use std::time::Instant;

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Double, Nullable, Text, Timestamptz};
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::AFRESH;
use crate::course::lms::columns::Column;
use crate::course::lms::services::Score;
use crate::course::{assignments, roster};
use crate::platform::db::Conn;
use crate::platform::db::schema::lms::{lms_columns, lms_marks, lms_members};
use crate::work::standing::{self, Progress, Standing, Wait};

/// How often a column is compared when the database has noted no change.
const ROUND: TimeDelta = TimeDelta::minutes(30);
/// A column rests this many times as long as its last look took, however busy its class is.
const REST: u32 = 10;

/// The update waits for a look that is under way, so a change is never lost to it.
const TAKE_CHANGES: &str = "\
    WITH taken AS (DELETE FROM lms_changes RETURNING *)
    UPDATE lms_columns SET is_stale = TRUE
    WHERE course_id IN (SELECT course_id FROM taken) OR assignment_id IN (SELECT assignment_id FROM taken)";

const NEXT_COLUMN: &str = "\
    SELECT id, course_id, assignment_id, url, label FROM lms_columns
    WHERE ((is_stale AND rested_at <= now()) OR look_at <= now()) AND NOT is_forgotten
        AND course_id IN (SELECT course_id FROM lms_courses WHERE is_linked)
    ORDER BY rested_at LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Wanted {
    Mark(Score),
    /// Whatever was sent is taken back.
    Empty,
    /// A new mark is on its way, so the last one stands until then.
    AsItIs,
}

impl Wanted {
    /// The LMS shows a mark to the student, so it gets only one that they would find here.
    pub(crate) fn of(standing: &Standing, is_published: bool, now: DateTime<Utc>) -> Self {
        match standing.progress {
            _ if !is_published || !standing.is_released => Self::Empty,
            Progress::Final(points) if standing.is_ready() => Self::Mark(Score {
                points,
                out_of: standing.out_of,
                submitted_at: submitted_at(standing, now),
            }),
            Progress::Final(_) | Progress::Pending(Wait::Grading) => Self::AsItIs,
            _ => Self::Empty,
        }
    }
}

/// When the run that counts arrived. A mark that rests on no run is not made to look late.
fn submitted_at(standing: &Standing, now: DateTime<Utc>) -> DateTime<Utc> {
    let counted = standing
        .history
        .iter()
        .find(|run| Some(run.id) == standing.parts.counted);
    let on_time = standing
        .terms
        .deadline()
        .map_or(now, |deadline| deadline.min(now));
    counted.map_or(on_time, |run| run.received_at)
}

/// Compares one column that is due with the standings. False if none was.
pub(crate) async fn look_at_next(conn: &mut Conn) -> anyhow::Result<bool> {
    diesel::sql_query(TAKE_CHANGES).execute(conn).await?;
    conn.transaction(async |conn| {
        let next = diesel::sql_query(NEXT_COLUMN).get_result::<Column>(conn);
        let Some(column) = next.await.optional()? else {
            return Ok(false);
        };
        let began = Instant::now();
        // A fault in one column holds up no other.
        let looked = conn.transaction(async |conn| compare(conn, &column, None).await);
        let changes_at = looked.await.unwrap_or_else(|error| {
            tracing::error!(
                "cannot compare the marks of assignment {}: {error:#}",
                column.assignment_id
            );
            Some(Utc::now() + TimeDelta::minutes(1))
        });
        let round = Utc::now() + ROUND;
        diesel::update(lms_columns::table.find(column.id))
            .set((
                lms_columns::is_stale.eq(false),
                lms_columns::look_at.eq(changes_at.map_or(round, |at| at.min(round))),
                lms_columns::rested_at.eq(Utc::now() + began.elapsed() * REST),
            ))
            .execute(conn)
            .await?;
        Ok(true)
    })
    .await
}

/// What a cell's row says now.
#[derive(Queryable)]
struct Cell {
    user_id: i64,
    score: Option<f64>,
    out_of: Option<f64>,
    submitted_at: Option<DateTime<Utc>>,
    stamp: Option<DateTime<Utc>>,
}

impl Cell {
    /// The time alone matters only if it has moved back, which can undo a lateness in the LMS.
    fn holds(&self, score: Option<Score>) -> bool {
        self.score.zip(self.out_of) == score.map(|score| (score.points, score.out_of))
            && self.submitted_at <= score.map(|score| score.submitted_at)
    }
}

/// Brings the rows of these subjects, or else of all, into line with the standings. Hold the column's
/// lock, so that an earlier look cannot write after a later one. Gives the next moment at which time
/// alone changes a mark.
pub(super) async fn compare(
    conn: &mut Conn,
    column: &Column,
    subjects: Option<&[String]>,
) -> anyhow::Result<Option<DateTime<Utc>>> {
    let now = Utc::now();
    let Some(assignment) = assignments::find(conn, column.assignment_id).await? else {
        return Ok(None);
    };
    let mut seats = lms_members::table
        .filter(lms_members::course_id.eq(column.course_id))
        .into_boxed();
    let mut cells = lms_marks::table
        .filter(lms_marks::column_id.eq(column.id))
        .into_boxed();
    if let Some(subjects) = subjects {
        seats = seats.filter(lms_members::subject.eq_any(subjects));
        cells = cells.filter(lms_marks::subject.eq_any(subjects));
    }
    let seats = seats.select((lms_members::user_id, lms_members::subject));
    let seats: HashMap<i64, String> = seats.load(conn).await?.into_iter().collect();
    let cell = (
        lms_marks::user_id,
        lms_marks::score,
        lms_marks::out_of,
        lms_marks::submitted_at,
        lms_marks::stamp,
    );
    let cells = cells.select((lms_marks::subject, cell));
    let cells: HashMap<String, Cell> = cells.load(conn).await?.into_iter().collect();
    let seated: Vec<i64> = seats.keys().copied().collect();
    let students = roster::students_among(conn, column.course_id, &seated).await?;
    let standings = standing::of_each(conn, &assignment, &students).await?;

    // A cell whose person is nobody here any more holds someone else's mark.
    let mut wanted: HashMap<&String, (i64, Wanted)> = (cells.iter())
        .map(|(subject, cell)| (subject, (cell.user_id, Wanted::Empty)))
        .collect();
    wanted.extend(
        seats
            .iter()
            .map(|(&id, subject)| (subject, (id, Wanted::AsItIs))),
    );
    for (id, standing) in students.iter().zip(&standings) {
        wanted.insert(
            &seats[id],
            (*id, Wanted::of(standing, assignment.is_published, now)),
        );
    }
    let (mut queued, mut unsent) = (Vec::new(), Vec::new());
    for (subject, (user_id, wanted)) in wanted {
        let cell = cells.get(subject);
        let score = match (wanted, cell) {
            (Wanted::Mark(score), _) => Some(score),
            (Wanted::AsItIs, Some(cell)) if cell.user_id == user_id => continue,
            (_, None) => continue,
            (_, Some(_)) => None,
        };
        match cell {
            Some(cell) if score.is_none() && cell.stamp.is_none() => unsent.push(subject),
            Some(cell) if cell.user_id == user_id && cell.holds(score) => {}
            _ => queued.push((subject, user_id, score)),
        }
    }
    if !unsent.is_empty() {
        let own = lms_marks::table.filter(lms_marks::column_id.eq(column.id));
        diesel::delete(own.filter(lms_marks::subject.eq_any(unsent)))
            .execute(conn)
            .await?;
    }
    if !queued.is_empty() {
        queue(conn, column.id, &queued).await?;
    }
    let checks = standings.iter().filter_map(Standing::awaited_check);
    Ok(checks
        .chain(assignment.policy.release_at)
        .filter(|at| *at > now)
        .min())
}

async fn queue(
    conn: &mut Conn,
    column_id: i64,
    cells: &[(&String, i64, Option<Score>)],
) -> QueryResult<()> {
    let scores = || cells.iter().map(|(.., score)| score);
    diesel::sql_query(format!(
        "WITH woken AS (UPDATE lms_columns SET paused_until = now() WHERE id = $1)
         INSERT INTO lms_marks (column_id, subject, user_id, score, out_of, submitted_at)
         SELECT $1, * FROM unnest($2, $3, $4, $5, $6)
         ON CONFLICT (column_id, subject) DO UPDATE SET user_id = excluded.user_id, score = excluded.score,
             out_of = excluded.out_of, submitted_at = excluded.submitted_at, {AFRESH}"
    ))
    .bind::<BigInt, _>(column_id)
    .bind::<Array<Text>, _>(cells.iter().map(|cell| cell.0).collect::<Vec<_>>())
    .bind::<Array<BigInt>, _>(cells.iter().map(|cell| cell.1).collect::<Vec<_>>())
    .bind::<Array<Nullable<Double>>, _>(scores().map(|score| score.map(|score| score.points)).collect::<Vec<_>>())
    .bind::<Array<Nullable<Double>>, _>(scores().map(|score| score.map(|score| score.out_of)).collect::<Vec<_>>())
    .bind::<Array<Nullable<Timestamptz>>, _>(scores().map(|score| score.map(|score| score.submitted_at)).collect::<Vec<_>>())
    .execute(conn)
    .await
    .map(drop)
}

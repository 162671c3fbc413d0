//! Which decision is in force on each submission. A ruling belongs to the run, not to the file.
//!
//! It holds for every log from the same student or group that says the same, whatever its bytes or
//! its answers. An upheld run also stays upheld when rows are lost or changed. A cleared one does
//! not stay cleared, because staff have not seen what the changed rows earn.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bool, Text};
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::signal::log::{self, Trace};

use super::decisions::Ruling;
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::{decisions, submissions, variants};

/// Each graded submission `t` with each decision `d` that could bear on it: one on a submission `s`
/// that its author made or is credited with, or that its group made. The source of a copied log is
/// none of these, so a ruling on the copy never touches the original.
const PAIRS: &str = "\
    SELECT t.id AS submission_id, d.id AS decision_id, d.ruling, min(s.id) AS ruled_id,
        t.log_sha256 = d.log_sha256 AS is_same_file,
        t.id > min(s.id) OR t.state = 'held' OR d.verdict = 'verified' AS can_be_upheld
    FROM submissions t JOIN variants tv ON tv.id = t.variant_id
    JOIN variants dv ON dv.assignment_id = tv.assignment_id JOIN decisions d ON d.variant_id = dv.id
    JOIN submissions s ON (s.variant_id, s.log_sha256) = (d.variant_id, d.log_sha256)
    WHERE t.state IN ('marked', 'held') AND s.state IN ('marked', 'held') AND (tv.user_id = dv.user_id OR EXISTS (
        SELECT FROM credits c WHERE c.submission_id = s.id AND (c.user_id = tv.user_id
            OR (tv.variant_json = dv.variant_json
                AND c.user_id IN (SELECT user_id FROM credits WHERE submission_id = t.id)))))";

#[derive(QueryableByName)]
struct Pair {
    #[diesel(sql_type = BigInt)]
    submission_id: i64,
    #[diesel(sql_type = BigInt)]
    decision_id: i64,
    #[diesel(sql_type = Text)]
    ruling: Ruling,
    /// The submission whose log staff had before them.
    #[diesel(sql_type = BigInt)]
    ruled_id: i64,
    #[diesel(sql_type = Bool)]
    is_same_file: bool,
    /// Upholding a damaged or edited file says nothing against a sound one that came before it.
    #[diesel(sql_type = Bool)]
    can_be_upheld: bool,
}

/// The pairs in which `column` is `id`, the latest decision first.
async fn pairs(conn: &mut Conn, column: &str, id: i64) -> QueryResult<Vec<Pair>> {
    let query = format!("{PAIRS} AND {column} = $1 GROUP BY t.id, d.id ORDER BY d.id DESC");
    diesel::sql_query(query)
        .bind::<BigInt, _>(id)
        .load(conn)
        .await
}

/// Holds off other decisions on the assignment, and the end of any grading, until the transaction ends.
pub(super) async fn lock(conn: &mut Conn, assignment_id: i64) -> QueryResult<()> {
    let lock = diesel::sql_query("SELECT pg_advisory_xact_lock($1)");
    lock.bind::<BigInt, _>(assignment_id)
        .execute(conn)
        .await
        .map(drop)
}

/// Call it in the transaction that has just stored a submission's result.
pub(crate) async fn apply_to_graded(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    submission_id: i64,
) -> anyhow::Result<()> {
    // Or a decision made at this moment and this result could each miss the other.
    let lock = diesel::sql_query("SELECT pg_advisory_xact_lock_shared($1)");
    lock.bind::<BigInt, _>(assignment.id).execute(conn).await?;
    Traces::new(assignment).settle(conn, submission_id).await
}

/// Brings up to date every submission that a new decision could bear on. Hold the [`lock`].
pub(super) async fn spread(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    decision_id: i64,
) -> anyhow::Result<()> {
    let mut traces = Traces::new(assignment);
    for pair in pairs(conn, "d.id", decision_id).await? {
        traces.settle(conn, pair.submission_id).await?;
    }
    Ok(())
}

/// Version 1 of the database held each decision against one file only.
pub(crate) async fn spread_old_decisions(conn: &mut Conn) -> anyhow::Result<()> {
    let old =
        decisions::table.inner_join(variants::table.on(variants::id.eq(decisions::variant_id)));
    let old = old
        .filter(decisions::is_spread.eq(false))
        .select((decisions::id, variants::assignment_id));
    for (id, assignment_id) in old.load::<(i64, i64)>(conn).await? {
        conn.transaction(async |conn| {
            lock(conn, assignment_id).await?;
            if let Some(assignment) = assignments::find(conn, assignment_id).await? {
                spread(conn, &assignment, id).await?;
            }
            let done = diesel::update(decisions::table.find(id)).set(decisions::is_spread.eq(true));
            anyhow::Ok(done.execute(conn).await?)
        })
        .await?;
    }
    Ok(())
}

/// The logs that have been ruled on, each read once.
struct Traces<'a> {
    assignment: &'a StoredAssignment,
    ruled: HashMap<i64, Option<Trace>>,
}

impl<'a> Traces<'a> {
    fn new(assignment: &'a StoredAssignment) -> Self {
        Self {
            assignment,
            ruled: HashMap::new(),
        }
    }

    async fn settle(&mut self, conn: &mut Conn, submission_id: i64) -> anyhow::Result<()> {
        let pairs = pairs(conn, "t.id", submission_id).await?;
        if pairs.is_empty() {
            return Ok(());
        }
        for pair in &pairs {
            if let Entry::Vacant(place) = self.ruled.entry(pair.ruled_id) {
                place.insert(read(conn, self.assignment, pair.ruled_id).await?);
            }
        }
        let own = read(conn, self.assignment, submission_id).await?;
        diesel::update(submissions::table.find(submission_id))
            .set(submissions::decision_id.eq(self.in_force(own.as_ref(), &pairs)))
            .execute(conn)
            .await?;
        Ok(())
    }

    fn in_force(&self, own: Option<&Trace>, pairs: &[Pair]) -> Option<i64> {
        let ruled = |pair: &Pair| self.ruled.get(&pair.ruled_id)?.as_ref();
        let says_the_same = |pair: &Pair, other: Option<&Trace>| {
            ruled(pair)
                .zip(other)
                .is_some_and(|(ruled, other)| ruled.says_the_same_as(other))
        };
        let is_replaced = |pair: &Pair| {
            let mut later = pairs
                .iter()
                .filter(|later| later.decision_id > pair.decision_id);
            later.any(|later| says_the_same(later, ruled(pair)))
        };
        let upholds_run = |pair: &&Pair| {
            let is_same_run = ruled(pair)
                .zip(own)
                .is_some_and(|(ruled, own)| ruled.is_the_run_in(own));
            pair.ruling == Ruling::Upheld && pair.can_be_upheld && is_same_run && !is_replaced(pair)
        };
        let direct = pairs
            .iter()
            .find(|pair| pair.is_same_file || says_the_same(pair, own));
        Some(
            direct
                .or_else(|| pairs.iter().find(upholds_run))?
                .decision_id,
        )
    }
}

/// `None` for a log that can no longer be read. It is then known by its bytes alone.
async fn read(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    submission_id: i64,
) -> anyhow::Result<Option<Trace>> {
    let row = submissions::table
        .find(submission_id)
        .select(submissions::log_zstd);
    let (packed, lab): (Vec<u8>, _) = (row.first(conn).await?, assignment.lab.clone());
    cpu::run(move || log::read_for(&zstd::decode_all(packed.as_slice()).ok()?, &lab).ok()).await
}

//! Which decision is in force on each submission. A ruling belongs to the run, not to the file.
//!
//! It holds for every log on the same variant that says the same, whatever its bytes or its answers.
//! An upheld run also stays upheld when rows are lost or changed. A cleared one does not stay
//! cleared, because staff have not seen what the changed rows earn. If staff upheld a damaged file
//! and a sound one of the run follows, they are asked again.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool, Nullable, Text};
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::signal::log::{self, Trace};

use super::decisions::Ruling;
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::{decisions, submissions, variants};

/// Each graded submission `t` with each decision `d` on a submission `s` of the same variant, which
/// is to say of the same student or group. The source of a copied log has another variant, so a
/// ruling on the copy never touches the original.
const PAIRS: &str = "\
    SELECT t.id AS submission_id, d.id AS decision_id, d.ruling, s.id AS ruled_id,
        t.log_sha256 = d.log_sha256 AS is_same_file,
        t.state = 'marked' AND d.verdict <> 'verified' AS is_sounder,
        EXISTS (SELECT FROM submissions e JOIN variants ev ON ev.id = e.variant_id
            LEFT JOIN fingerprints ef ON ef.submission_id = e.id
            WHERE (ev.assignment_id, ev.variant_json) = (tv.assignment_id, tv.variant_json)
                AND e.state = 'marked' AND e.id < s.id
                AND (e.log_sha256 = t.log_sha256 OR nullif(ef.samples, '{}') = tf.samples)) AS came_first
    FROM submissions t JOIN variants tv ON tv.id = t.variant_id
    LEFT JOIN fingerprints tf ON tf.submission_id = t.id
    JOIN variants dv ON (dv.assignment_id, dv.variant_json) = (tv.assignment_id, tv.variant_json)
    JOIN decisions d ON d.variant_id = dv.id
    JOIN LATERAL (SELECT id FROM submissions
        WHERE (variant_id, log_sha256) = (d.variant_id, d.log_sha256) AND state IN ('marked', 'held')
        ORDER BY id LIMIT 1) s ON TRUE
    WHERE t.state IN ('marked', 'held')";

const SETTLE: &str = "\
    UPDATE submissions SET decision_id = $2, upheld_twin_id = $3
    WHERE id = $1 AND (decision_id, upheld_twin_id) IS DISTINCT FROM ($2, $3)";

const NOTE_UPGRADE: &str = "\
    INSERT INTO audit_log (actor_id, about_id, course_id, action, subject, before, after, reason)
    SELECT d.decided_by, u.id, a.course_id, 'decision', format('Submission %s by %s to %s', s.id, u.login, a.title),
        s.verdict, coalesce((SELECT ruling FROM decisions WHERE id = s.decision_id), 'held'),
        'When Upright was upgraded, a decision on another file of this run was applied to it.'
    FROM submissions s JOIN variants v ON v.id = s.variant_id JOIN users u ON u.id = v.user_id
    JOIN assignments a ON a.id = v.assignment_id JOIN decisions d ON d.id = $2
    WHERE s.id = ANY($1)";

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
    /// It is verified, and what staff had before them was not.
    #[diesel(sql_type = Bool)]
    is_sounder: bool,
    /// This log was verified before the one that staff saw was handed in.
    #[diesel(sql_type = Bool)]
    came_first: bool,
}

/// The pairs in which `column` is `id`, the latest decision first.
async fn pairs(conn: &mut Conn, column: &str, id: i64) -> QueryResult<Vec<Pair>> {
    let query = format!("{PAIRS} AND {column} = $1 ORDER BY d.id DESC");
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
    Traces::new(assignment)
        .settle(conn, submission_id)
        .await
        .map(drop)
}

/// Brings up to date every submission that a new decision could bear on, and returns those that
/// changed. Hold the [`lock`].
pub(super) async fn spread(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    decision_id: i64,
) -> anyhow::Result<Vec<i64>> {
    let (mut traces, mut changed) = (Traces::new(assignment), Vec::new());
    for pair in pairs(conn, "d.id", decision_id).await? {
        if traces.settle(conn, pair.submission_id).await? {
            changed.push(pair.submission_id);
        }
    }
    Ok(changed)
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
                let changed = spread(conn, &assignment, id).await?;
                let note = diesel::sql_query(NOTE_UPGRADE).bind::<Array<BigInt>, _>(changed);
                note.bind::<BigInt, _>(id).execute(conn).await?;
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

    /// Whether that changed anything.
    async fn settle(&mut self, conn: &mut Conn, submission_id: i64) -> anyhow::Result<bool> {
        let pairs = pairs(conn, "t.id", submission_id).await?;
        if pairs.is_empty() {
            return Ok(false);
        }
        for pair in &pairs {
            if let Entry::Vacant(place) = self.ruled.entry(pair.ruled_id) {
                place.insert(read(conn, self.assignment, pair.ruled_id).await?);
            }
        }
        let own = read(conn, self.assignment, submission_id).await?;
        let (decision_id, upheld_twin_id) = self.in_force(own.as_ref(), &pairs);
        let changed = diesel::sql_query(SETTLE)
            .bind::<BigInt, _>(submission_id)
            .bind::<Nullable<BigInt>, _>(decision_id)
            .bind::<Nullable<BigInt>, _>(upheld_twin_id)
            .execute(conn);
        Ok(changed.await? > 0)
    }

    /// The decision in force, or else the upheld submission on account of which this one waits.
    fn in_force(&self, own: Option<&Trace>, pairs: &[Pair]) -> (Option<i64>, Option<i64>) {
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
            pair.ruling == Ruling::Upheld && is_same_run && !is_replaced(pair)
        };
        let direct = pairs
            .iter()
            .find(|pair| pair.is_same_file || says_the_same(pair, own));
        let upheld: Vec<&Pair> = pairs.iter().filter(upholds_run).collect();
        let binding = direct.or(upheld.iter().copied().find(|pair| !pair.is_sounder));
        let twin = upheld
            .iter()
            .find(|pair| binding.is_none() && !pair.came_first);
        (
            binding.map(|pair| pair.decision_id),
            twin.map(|pair| pair.ruled_id),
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

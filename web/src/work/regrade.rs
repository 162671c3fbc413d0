//! A bulk regrade: queued, staged, previewed, and then applied or discarded as a whole.
//!
//! It writes only what the grader found. Overrides and decisions are in other tables.

use std::collections::HashMap;

use diesel::prelude::*;
use diesel::sql_types::{BigInt, Double, Nullable, Text};
use diesel_async::{AsyncConnection, RunQueryDsl, SimpleAsyncConnection};

use super::standing::{self, Standing};
use super::submissions::State;
use crate::accounts::{User, audit};
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::db::schema::{regrade_results, regrades};
use crate::platform::db::{Conn, Count};
use crate::platform::error::{Error, Result};

const QUEUE: &str = "\
    INSERT INTO regrade_results (submission_id, regrade_id)
    SELECT s.id, $2 FROM submissions s JOIN variants v ON v.id = s.variant_id
    WHERE v.assignment_id = $1 AND s.state IN ('marked', 'held')";

/// A result without a score never replaces one that has a score.
const PUT_IN_FORCE: &str = "\
    UPDATE submissions s SET state = r.state, score = r.score, verdict = r.verdict,
        report_json = r.report_json, graded_revision = g.revision, out_of = $2
    FROM regrade_results r JOIN regrades g ON g.id = r.regrade_id
    WHERE g.id = $1 AND s.id = r.submission_id AND r.score IS NOT NULL";

const UPDATE_FINGERPRINTS: &str = "\
    UPDATE fingerprints f
    SET board = r.board, samples = r.samples, source_variant_id = r.source_variant_id
    FROM regrade_results r
    WHERE r.regrade_id = $1 AND f.submission_id = r.submission_id AND r.score IS NOT NULL
        AND (f.board, f.samples, f.source_variant_id)
            IS DISTINCT FROM (r.board, r.samples, r.source_variant_id)";

const DIFFERENCES: &str = "\
    SELECT s.id, v.user_id, u.login, s.score AS old_score, s.verdict AS old_verdict,
        r.score AS new_score, r.verdict AS new_verdict, r.message
    FROM regrade_results r JOIN submissions s ON s.id = r.submission_id
    JOIN variants v ON v.id = s.variant_id JOIN users u ON u.id = v.user_id
    WHERE r.regrade_id = $1 AND r.verdict IS DISTINCT FROM s.verdict ORDER BY u.login, s.id";

/// Rules that were never edited need no look at their submissions.
const OUTDATED: &str = "\
    FROM submissions s JOIN variants v ON v.id = s.variant_id
    JOIN assignments a ON a.id = v.assignment_id
    WHERE a.rules_revision > 1 AND s.graded_revision < a.rules_revision";

#[derive(Queryable)]
pub(crate) struct Regrade {
    pub id: i64,
    /// The assignment's, when the regrade began.
    pub revision: i32,
}

/// A submission that gets another verdict, or could not be graded again.
#[derive(QueryableByName)]
pub(crate) struct Difference {
    #[diesel(sql_type = BigInt)]
    pub id: i64,
    #[diesel(sql_type = BigInt)]
    user_id: i64,
    #[diesel(sql_type = Text)]
    pub login: String,
    #[diesel(sql_type = Double)]
    pub old_score: f64,
    #[diesel(sql_type = Text)]
    pub old_verdict: String,
    #[diesel(sql_type = Nullable<Double>)]
    pub new_score: Option<f64>,
    #[diesel(sql_type = Nullable<Text>)]
    pub new_verdict: Option<String>,
    #[diesel(sql_type = Nullable<Text>)]
    pub message: Option<String>,
}

/// One student's standing on either side of a regrade.
pub(crate) struct Change {
    pub student: User,
    pub before: String,
    pub after: String,
}

pub(crate) struct Preview {
    pub changed: Vec<Change>,
    pub unchanged: Vec<Change>,
    pub new_verdicts: Vec<Difference>,
    /// These keep their present result.
    pub not_graded: Vec<Difference>,
}

/// Call it in the transaction that saved an edit to how logs are marked.
pub(crate) async fn note_new_rules(conn: &mut Conn, assignment_id: i64) -> QueryResult<()> {
    let sql = "UPDATE assignments SET rules_revision = revision WHERE id = $1";
    run(conn, sql, assignment_id).await.map(drop)
}

/// How many submissions were marked under rules that have since been edited.
pub(crate) async fn outdated(conn: &mut Conn, assignment_id: i64) -> QueryResult<i64> {
    let query = diesel::sql_query(format!("SELECT count(*) {OUTDATED} AND a.id = $1"))
        .bind::<BigInt, _>(assignment_id);
    Ok(query.get_result::<Count>(conn).await?.count)
}

/// [`outdated`], by the id of each of a course's assignments that has any.
pub(crate) async fn outdated_in_course(
    conn: &mut Conn,
    course_id: i64,
) -> QueryResult<HashMap<i64, i64>> {
    #[derive(QueryableByName)]
    struct Row {
        #[diesel(sql_type = BigInt)]
        id: i64,
        #[diesel(sql_type = BigInt)]
        count: i64,
    }
    let query = format!("SELECT a.id, count(*) {OUTDATED} AND a.course_id = $1 GROUP BY a.id");
    let rows: Vec<Row> = diesel::sql_query(query)
        .bind::<BigInt, _>(course_id)
        .load(conn)
        .await?;
    Ok(rows.into_iter().map(|row| (row.id, row.count)).collect())
}

async fn run(conn: &mut Conn, sql: &str, id: i64) -> QueryResult<usize> {
    let query = diesel::sql_query(sql).bind::<BigInt, _>(id);
    query.execute(conn).await
}

pub(crate) async fn find(conn: &mut Conn, assignment_id: i64) -> QueryResult<Option<Regrade>> {
    regrades::table
        .filter(regrades::assignment_id.eq(assignment_id))
        .select((regrades::id, regrades::revision))
        .first(conn)
        .await
        .optional()
}

/// Submissions done, and in all.
pub(crate) async fn progress(conn: &mut Conn, regrade: &Regrade) -> QueryResult<(usize, usize)> {
    let states: Vec<State> = regrade_results::table
        .filter(regrade_results::regrade_id.eq(regrade.id))
        .select(regrade_results::state)
        .load(conn)
        .await?;
    let done = states.iter().filter(|&&state| state != State::Queued);
    Ok((done.count(), states.len()))
}

fn entry<'a>(actor: &User, assignment: &'a StoredAssignment, after: &'a str) -> audit::Entry<'a> {
    audit::Entry {
        actor_id: actor.id,
        about_id: None,
        course_id: assignment.course_id,
        action: "regrade",
        subject: &assignment.title,
        before: None,
        after: Some(after),
        reason: None,
    }
}

/// Does nothing if one is under way.
pub(crate) async fn start(conn: &mut Conn, actor: &User, assignment_id: i64) -> Result<()> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, assignment_id).await?;
        if find(conn, assignment_id).await?.is_some() {
            return Ok(());
        }
        let id: i64 = diesel::insert_into(regrades::table)
            .values((
                regrades::assignment_id.eq(assignment_id),
                regrades::revision.eq(assignment.revision),
            ))
            .returning(regrades::id)
            .get_result(conn)
            .await?;
        let queue = diesel::sql_query(QUEUE).bind::<BigInt, _>(assignment_id);
        let count = queue.bind::<BigInt, _>(id).execute(conn).await?;
        let after = format!("started; submissions: {count}");
        Ok(audit::record(conn, entry(actor, &assignment, &after)).await?)
    })
    .await
}

fn in_words(standing: &Standing) -> String {
    format!("{} ({})", standing.mark_in_words(), standing.status())
}

/// Changes the submissions, and reports what that did. Call it in a transaction.
async fn put_in_force(conn: &mut Conn, assignment: &StoredAssignment, id: i64) -> Result<Preview> {
    let query = diesel::sql_query(DIFFERENCES).bind::<BigInt, _>(id);
    let differences: Vec<Difference> = query.load(conn).await?;
    let before = standing::of_class(conn, assignment).await?;
    let change = diesel::sql_query(PUT_IN_FORCE).bind::<BigInt, _>(id);
    change
        .bind::<Double, _>(assignment.lab.max_score())
        .execute(conn)
        .await?;
    let after = standing::of_class(conn, assignment).await?;
    let before: std::collections::HashMap<_, _> = before
        .iter()
        .map(|(student, standing)| (student.id, in_words(standing)))
        .collect();
    let changes = after.into_iter().filter_map(|(student, standing)| {
        Some(Change {
            before: before.get(&student.id)?.clone(),
            after: in_words(&standing),
            student,
        })
    });
    let (changed, unchanged) = changes.partition(|change| change.before != change.after);
    let (new_verdicts, not_graded) = differences
        .into_iter()
        .partition(|difference| difference.new_score.is_some());
    Ok(Preview {
        changed,
        unchanged,
        new_verdicts,
        not_graded,
    })
}

/// Applies the regrade and takes it back unseen, so the preview cannot differ from the real thing.
pub(crate) async fn preview(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    regrade: &Regrade,
) -> Result<Preview> {
    conn.transaction(async |conn| {
        conn.batch_execute("SAVEPOINT preview").await?;
        assignments::lock(conn, assignment.id).await?;
        let preview = put_in_force(conn, assignment, regrade.id).await?;
        conn.batch_execute("ROLLBACK TO preview").await?;
        Ok(preview)
    })
    .await
}

/// Regrade `id` with its assignment, locked until the transaction ends.
async fn lock(conn: &mut Conn, assignment_id: i64, id: i64) -> Result<(StoredAssignment, Regrade)> {
    let assignment = assignments::lock(conn, assignment_id).await?;
    let regrade = find(conn, assignment_id)
        .await?
        .filter(|regrade| regrade.id == id);
    let gone = "That regrade has already been applied or discarded. The audit log says which.";
    Ok((assignment, regrade.ok_or(Error::Invalid(gone.into()))?))
}

async fn close(conn: &mut Conn, id: i64, entry: audit::Entry<'_>) -> Result<()> {
    diesel::delete(regrades::table.find(id))
        .execute(conn)
        .await?;
    Ok(audit::record(conn, entry).await?)
}

pub(crate) async fn discard(
    conn: &mut Conn,
    actor: &User,
    assignment_id: i64,
    id: i64,
) -> Result<()> {
    conn.transaction(async |conn| {
        let (assignment, _) = lock(conn, assignment_id, id).await?;
        close(conn, id, entry(actor, &assignment, "discarded")).await
    })
    .await
}

pub(crate) async fn apply(
    conn: &mut Conn,
    actor: &User,
    assignment_id: i64,
    id: i64,
) -> Result<()> {
    conn.transaction(async |conn| {
        let (assignment, regrade) = lock(conn, assignment_id, id).await?;
        let (done, total) = progress(conn, &regrade).await?;
        if regrade.revision != assignment.revision {
            let reason =
                "The assignment was edited after this regrade began. Discard it and start another.";
            return Err(Error::Invalid(reason.into()));
        } else if done < total {
            let reason = "This regrade is still running. Apply it once you have seen its preview.";
            return Err(Error::Invalid(reason.into()));
        }
        let outcome = put_in_force(conn, &assignment, id).await?;
        run(conn, UPDATE_FINGERPRINTS, id).await?;
        let marks = outcome.changed.iter().map(|change| {
            let subject = format!("Mark of {} for {}", change.student.login, assignment.title);
            (
                change.student.id,
                subject,
                change.before.as_str(),
                change.after.as_str(),
            )
        });
        let verdicts = outcome.new_verdicts.iter().map(|difference| {
            let subject = format!(
                "Submission {} by {} to {}",
                difference.id, difference.login, assignment.title
            );
            (
                difference.user_id,
                subject,
                difference.old_verdict.as_str(),
                difference.new_verdict.as_deref().unwrap_or(""),
            )
        });
        for (about_id, subject, before, after) in marks.chain(verdicts) {
            let change = audit::Entry {
                about_id: Some(about_id),
                subject: &subject,
                before: Some(before),
                ..entry(actor, &assignment, after)
            };
            audit::record(conn, change).await?;
        }
        let (changed, kept) = (outcome.changed.len(), outcome.not_graded.len());
        let summary =
            format!("applied; students changed: {changed}; submissions not graded again: {kept}");
        close(conn, id, entry(actor, &assignment, &summary)).await
    })
    .await
}

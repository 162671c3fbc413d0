//! Answers the grader's questions about everyone else from the database, as it asks them.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::sync::Arc;

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool, Nullable, Text};
use diesel_async::{AsyncConnection, RunQueryDsl, SimpleAsyncConnection};
use tokio::runtime::Handle;
use upright_grader::assess::fingerprint::Fingerprint;
use upright_grader::assess::grade::{Class, Earlier, Other};
use upright_grader::class::roster::groups;

use super::others::{self, VariantCache};
use crate::course::assignments::StoredAssignment;
use crate::course::roster;
use crate::platform::db::schema::{enrolments, fingerprints, variants};
use crate::platform::db::{Conn, Count, Pool};

/// Verified logs come first, and of those the most alike, so the limit loses no best match.
const EARLIER: &str = "\
    WITH sharing AS MATERIALIZED (SELECT * FROM fingerprints WHERE samples && $1)
    SELECT v.id AS variant_id, v.user_id, v.assignment_id, a.course_id, u.login, c.title, c.term,
        f.board, f.samples, s.state = 'marked' AS verified
    FROM sharing f JOIN submissions s ON s.id = f.submission_id
    JOIN variants v ON v.id = s.variant_id JOIN assignments a ON a.id = v.assignment_id
    JOIN courses c ON c.id = a.course_id JOIN users u ON u.id = v.user_id
    WHERE s.id < $2 AND v.user_id <> ALL($3)
    ORDER BY verified DESC,
        (SELECT count(*) FROM unnest(f.samples) sample WHERE sample = ANY($1)) DESC, s.id
    LIMIT 100";

/// Among the present students of one course, since kits change hands when people leave. Staff may
/// try any kit, and a log that is not verified may carry someone else's board, so neither makes an owner.
const FIRST_ON_BOARD: &str = "\
    SELECT v.id AS variant_id, v.user_id, v.assignment_id, a.course_id, u.login, c.title, c.term
    FROM fingerprints f JOIN submissions s ON s.id = f.submission_id
    JOIN variants v ON v.id = s.variant_id JOIN assignments a ON a.id = v.assignment_id
    JOIN courses c ON c.id = a.course_id JOIN users u ON u.id = v.user_id
    JOIN enrolments e ON e.course_id = c.id AND e.user_id = u.id
    WHERE f.board = $1 AND s.id < $2 AND c.id = $3 AND c.has_personal_kits
        AND s.state = 'marked' AND e.role = 'student' AND e.dropped_at IS NULL
    ORDER BY s.id LIMIT 1";

/// A kit may stay with either of two people who were once in a group, as a shared variant shows.
const SHARED_VARIANTS: &str = "\
    SELECT count(*) FROM variants one JOIN variants other USING (assignment_id, variant_json)
    JOIN assignments a ON a.id = assignment_id
    WHERE one.user_id = $1 AND other.user_id = $2 AND a.course_id = $3";

/// Whose log is being graded.
pub(super) struct Author {
    pub submission_id: i64,
    pub user_id: i64,
    pub assignment: StoredAssignment,
    /// The student's ordinary variant, as stored.
    pub variant_json: String,
    pub is_supervised: bool,
    /// It passed the check across submissions when it arrived. Groups, kits and other people's
    /// verdicts may have changed since, and none of that is evidence against it.
    pub was_verified: bool,
}

/// Someone with a variant, in any course.
#[derive(QueryableByName)]
pub(super) struct Holder {
    #[diesel(sql_type = BigInt)]
    pub variant_id: i64,
    #[diesel(sql_type = BigInt)]
    pub user_id: i64,
    #[diesel(sql_type = BigInt)]
    pub assignment_id: i64,
    #[diesel(sql_type = BigInt)]
    course_id: i64,
    #[diesel(sql_type = Text)]
    login: String,
    #[diesel(sql_type = Text)]
    title: String,
    #[diesel(sql_type = Text)]
    term: String,
}

impl Holder {
    /// How the staff of a course are told who this is.
    pub(super) fn name_in(&self, course_id: i64) -> String {
        match self.course_id == course_id {
            true => self.login.clone(),
            false => format!("{}, {}, {}", self.login, self.title, self.term),
        }
    }
}

#[derive(QueryableByName)]
struct Sharing {
    #[diesel(embed)]
    holder: Holder,
    #[diesel(sql_type = Nullable<Text>)]
    board: Option<String>,
    #[diesel(sql_type = Array<BigInt>)]
    samples: Vec<i64>,
    #[diesel(sql_type = Bool)]
    verified: bool,
}

/// Make it and use it on a blocking thread.
pub(super) struct StoredClass<'a> {
    pool: Pool,
    cache: Arc<VariantCache>,
    author: &'a Author,
    /// The variant behind each name that the grader has been given.
    named: RefCell<HashMap<String, i64>>,
    failure: OnceCell<anyhow::Error>,
}

impl<'a> StoredClass<'a> {
    pub(super) fn new(pool: Pool, cache: Arc<VariantCache>, author: &'a Author) -> Self {
        Self {
            pool,
            cache,
            author,
            named: RefCell::default(),
            failure: OnceCell::new(),
        }
    }

    /// The variant of the `source` that a report names. An error means that a question went
    /// unanswered, so the verdict could be the wrong one.
    pub(super) fn finish(self, source: Option<&str>) -> anyhow::Result<Option<i64>> {
        match self.failure.into_inner() {
            Some(error) => Err(error),
            None => Ok(source.and_then(|name| self.named.borrow().get(name).copied())),
        }
    }

    fn ask<T: Default>(&self, query: impl AsyncFnOnce(&mut Conn) -> anyhow::Result<T>) -> T {
        let answer = async { query(&mut *self.pool.get().await?).await };
        Handle::current().block_on(answer).unwrap_or_else(|error| {
            self.failure.get_or_init(|| error);
            T::default()
        })
    }

    /// The author, anyone who has held the same variant, and
    /// those whose group `shares` something with the author's.
    async fn team(
        &self,
        conn: &mut Conn,
        shares: impl Fn(Option<&str>, Option<&str>) -> bool,
    ) -> QueryResult<Vec<i64>> {
        let Author {
            assignment,
            user_id,
            ..
        } = self.author;
        let holders = variants::table
            .filter(variants::assignment_id.eq(assignment.id))
            .filter(variants::variant_json.eq(&self.author.variant_json))
            .select(variants::user_id);
        let mut team: Vec<i64> = holders.load(conn).await?;
        let enrolment = enrolments::table.find((assignment.course_id, user_id));
        let own: Option<Option<String>> = enrolment
            .select(enrolments::group_name)
            .first(conn)
            .await
            .optional()?;
        let own = own.flatten();
        if shares(own.as_deref(), own.as_deref()) {
            let mut names = roster::groups(conn, assignment.course_id).await?;
            names.retain(|_, name| shares(own.as_deref(), Some(name)));
            team.extend(names.keys());
        }
        Ok(team)
    }

    /// Those who may hand in the same run as the author.
    async fn mates(&self, conn: &mut Conn) -> QueryResult<Vec<i64>> {
        let lab = &self.author.assignment.lab;
        self.team(conn, |one, other| groups::share_runs(lab, one, other))
            .await
    }
}

impl Class for StoredClass<'_> {
    fn others(&self) -> Vec<Other> {
        let found = self.ask(async |conn| {
            let mates = self.mates(conn).await?;
            others::load(conn, &self.cache, self.author, &mates).await
        });
        let mut named = self.named.borrow_mut();
        let note = |(variant_id, other): (i64, Other)| {
            named.entry(other.login.clone()).or_insert(variant_id);
            other
        };
        found.into_iter().map(note).collect()
    }

    fn earlier(&self, fingerprint: &Fingerprint) -> Vec<Earlier> {
        if self.author.was_verified {
            return Vec::new();
        }
        let found: Vec<Sharing> = self.ask(async |conn| {
            let query = diesel::sql_query(EARLIER)
                .bind::<Array<BigInt>, _>(fingerprint.samples.clone())
                .bind::<BigInt, _>(self.author.submission_id)
                .bind::<Array<BigInt>, _>(self.mates(conn).await?);
            let found = conn.transaction(async move |conn| {
                // The planner cannot know how rarely two traces share a sample.
                conn.batch_execute("SET LOCAL enable_seqscan = off").await?;
                query.load(conn).await
            });
            Ok(found.await?)
        });
        let mut named = self.named.borrow_mut();
        let note = |row: Sharing| {
            let login = row.holder.name_in(self.author.assignment.course_id);
            named.entry(login.clone()).or_insert(row.holder.variant_id);
            let mut fingerprint = Fingerprint::default();
            (fingerprint.board, fingerprint.samples) = (row.board, row.samples);
            Earlier {
                login,
                fingerprint,
                verified: row.verified,
            }
        };
        found.into_iter().map(note).collect()
    }

    fn board_owner(&self, board: &str) -> Option<String> {
        // Staff choose the kit for a supervised run.
        if self.author.is_supervised || self.author.was_verified {
            return None;
        }
        self.ask(async |conn| {
            let first: Option<Holder> = diesel::sql_query(FIRST_ON_BOARD)
                .bind::<Text, _>(board)
                .bind::<BigInt, _>(self.author.submission_id)
                .bind::<BigInt, _>(self.author.assignment.course_id)
                .get_result(conn)
                .await
                .optional()?;
            let Some(first) = first else {
                return Ok(None);
            };
            let shared: Count = diesel::sql_query(SHARED_VARIANTS)
                .bind::<BigInt, _>(self.author.user_id)
                .bind::<BigInt, _>(first.user_id)
                .bind::<BigInt, _>(self.author.assignment.course_id)
                .get_result(conn)
                .await?;
            let team = self.team(conn, groups::share_a_kit).await?;
            Ok((shared.count == 0 && !team.contains(&first.user_id)).then_some(first.login))
        })
    }
}

/// Call it in the transaction that stores the report. It replaces an earlier grading's.
pub(super) async fn store_fingerprint(
    conn: &mut Conn,
    submission_id: i64,
    fingerprint: &Fingerprint,
    source_variant_id: Option<i64>,
) -> QueryResult<()> {
    let columns = (
        fingerprints::board.eq(&fingerprint.board),
        fingerprints::samples.eq(&fingerprint.samples),
        fingerprints::source_variant_id.eq(source_variant_id),
    );
    diesel::insert_into(fingerprints::table)
        .values((fingerprints::submission_id.eq(submission_id), columns))
        .on_conflict(fingerprints::submission_id)
        .do_update()
        .set(columns)
        .execute(conn)
        .await
        .map(drop)
}

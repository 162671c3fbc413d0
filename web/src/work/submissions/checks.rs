//! How many checks of their answers a student has left, and when further answers are checked.
//!
//! The time is fixed when work arrives, so a later edit or regrade never takes back feedback that
//! was given. What it means for the mark is decided by the standing.

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool, Bytea, Text};
use diesel_async::RunQueryDsl;
use sha2::{Digest, Sha256};
use upright_grader::base::answer::Answers;
use upright_grader::lab::assignment::AnswerChecks;

use super::answers;
use crate::accounts::access::Action;
use crate::course::assignments::Opened;
use crate::course::policy::Terms;
use crate::platform::db::Conn;
use crate::work::standing::Standing;

/// Answers that were all right with any one log were no guess. Those not yet graded may be.
const SETS: &str = "
    SELECT answers_sha256, bool_and(breakdown IS NULL OR EXISTS (
        SELECT FROM jsonb_to_recordset(breakdown -> 'questions')
            AS question (value text, points float8, max_points float8)
        WHERE value <> '' AND points < max_points)) AS has_mistake
    FROM submissions WHERE id = ANY($1) AND answers_json <> $2
    GROUP BY answers_sha256";

#[derive(QueryableByName)]
struct CheckedSet {
    #[diesel(sql_type = Bytea)]
    answers_sha256: Vec<u8>,
    #[diesel(sql_type = Bool)]
    has_mistake: bool,
}

/// One student's checks in an assignment that limits them.
pub(crate) struct Checks {
    pub limit: AnswerChecks,
    pub left: usize,
    checked: Vec<CheckedSet>,
    /// Those whose check is still to come, the latest first.
    waiting: Vec<Waiting>,
    /// When a check that nothing waits for yet would come.
    fresh_at: DateTime<Utc>,
    terms: Terms,
}

struct Waiting {
    check_at: DateTime<Utc>,
    received_at: DateTime<Utc>,
    answers_sha256: Option<Vec<u8>>,
}

impl Checks {
    /// `standing` is that of whoever opened the assignment. Staff's trial runs have no limit.
    pub(crate) async fn of(
        conn: &mut Conn,
        opened: &Opened,
        standing: &Standing,
    ) -> QueryResult<Option<Self>> {
        let limit = opened.assignment.lab.spec.answer_checks();
        let Some(limit) = limit.filter(|_| !opened.rights.allows(Action::Review)) else {
            return Ok(None);
        };
        let history = standing.history.iter();
        let seen =
            history.filter(|run| run.status().uses_attempt() && standing.unchecked(run).is_none());
        let ids: Vec<i64> = seen.map(|run| run.id).collect();
        let checked: Vec<CheckedSet> = match ids.is_empty() {
            true => Vec::new(),
            false => {
                let query = diesel::sql_query(SETS).bind::<Array<BigInt>, _>(ids);
                query.bind::<Text, _>(answers::BLANK).load(conn).await?
            }
        };
        // Before marks are released, a check that came back would tell that the answers were right.
        let used = checked
            .iter()
            .filter(|set| set.has_mistake || !standing.is_released);
        let now = Utc::now();
        let waiting = standing
            .history
            .iter()
            .filter(|run| run.status().uses_attempt());
        let waiting = waiting.filter_map(|run| {
            Some(Waiting {
                check_at: run.deferred.check_at.filter(|&at| at > now)?,
                received_at: run.received_at,
                answers_sha256: run.deferred.answers_sha256.clone(),
            })
        });
        let waiting: Vec<Waiting> = waiting.collect();
        let deadlines = [standing.terms.due_at, standing.terms.closes_at];
        let ahead = deadlines.into_iter().flatten().filter(|&at| at > now);
        let after_wait = now + TimeDelta::hours(limit.wait_hours.into());
        // Answers wait together if they have the same time, so a new check needs one of its own.
        let mut fresh_at = ahead.fold(after_wait, Ord::min);
        while waiting.iter().any(|run| run.check_at == fresh_at) {
            fresh_at += TimeDelta::microseconds(1);
        }
        Ok(Some(Self {
            limit,
            left: (limit.count as usize).saturating_sub(used.count()),
            checked,
            waiting,
            fresh_at,
            terms: standing.terms,
        }))
    }

    /// The latest answers that new ones would wait with, and so replace. Work never replaces any
    /// with a smaller late penalty, under the `terms` of anyone for whom it counts.
    fn joined(&self, arrived_at: DateTime<Utc>, terms: &[Terms]) -> Option<&Waiting> {
        let penalty =
            |terms: &Terms, at| terms.lateness(at).map_or(0.0, |late| late.penalty_percent);
        let is_as_late = |run: &&Waiting| {
            terms
                .iter()
                .all(|terms| penalty(terms, arrived_at) <= penalty(terms, run.received_at))
        };
        self.waiting.iter().find(is_as_late)
    }

    /// When new answers would be checked, if no check were left.
    pub(crate) fn next_at(&self) -> DateTime<Utc> {
        let joined = self.joined(Utc::now(), &[self.terms]);
        joined.map_or(self.fresh_at, |run| run.check_at)
    }

    /// Whether handing in these answers now would take the place of others that wait for their check.
    pub(crate) fn would_replace(&self, given: &Answers) -> serde_json::Result<bool> {
        let json = answers::to_json(given)?;
        let differs =
            |run: &Waiting| run.answers_sha256.as_deref() != Some(&Sha256::digest(&json)[..]);
        Ok(self.must_wait(&json) && self.joined(Utc::now(), &[self.terms]).is_some_and(differs))
    }

    /// `None` if these answers are checked at once. `terms` are those of each member of the group.
    pub(super) fn time_for(
        &self,
        answers_json: &str,
        arrived_at: DateTime<Utc>,
        terms: &[Terms],
    ) -> Option<DateTime<Utc>> {
        let joined = self.joined(arrived_at, terms);
        (self.must_wait(answers_json)).then(|| joined.map_or(self.fresh_at, |run| run.check_at))
    }

    fn must_wait(&self, answers_json: &str) -> bool {
        let digest = Sha256::digest(answers_json);
        let is_known = self
            .checked
            .iter()
            .any(|set| set.answers_sha256 == digest[..]);
        self.left == 0 && answers_json != answers::BLANK && !is_known
    }
}

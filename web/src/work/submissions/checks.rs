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
use crate::platform::db::Conn;
use crate::work::standing::{Standing, Unchecked};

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
    /// When new answers would be checked, if no check were left.
    pub next_at: DateTime<Utc>,
    checked: Vec<CheckedSet>,
    /// The digest of the latest answers that wait for a check.
    waiting: Option<Vec<u8>>,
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
        let awaited = standing
            .history
            .iter()
            .filter(|run| run.status().uses_attempt());
        let awaited = awaited
            .filter_map(|run| run.deferred.check_at)
            .find(|&at| at > now);
        let deadlines = [standing.terms.due_at, standing.terms.closes_at];
        let ahead = deadlines.into_iter().flatten().filter(|&at| at > now);
        let after_wait = now + TimeDelta::hours(limit.wait_hours.into());
        Ok(Some(Self {
            limit,
            left: (limit.count as usize).saturating_sub(used.count()),
            next_at: awaited.unwrap_or_else(|| ahead.fold(after_wait, Ord::min)),
            checked,
            waiting: (standing.history.iter())
                .find(|run| matches!(standing.unchecked(run), Some(Unchecked::Until(_))))
                .and_then(|run| run.deferred.answers_sha256.clone()),
        }))
    }

    /// Whether handing in these answers would take the place of others that wait for their check.
    pub(crate) fn would_replace(&self, given: &Answers) -> serde_json::Result<bool> {
        let json = answers::to_json(given)?;
        let differs = |waiting: &Vec<u8>| *waiting != Sha256::digest(&json)[..];
        Ok(self.time_for(&json).is_some() && self.waiting.as_ref().is_some_and(differs))
    }

    /// `None` if these answers are checked at once.
    pub(super) fn time_for(&self, answers_json: &str) -> Option<DateTime<Utc>> {
        let digest = Sha256::digest(answers_json);
        let is_known = self
            .checked
            .iter()
            .any(|set| set.answers_sha256 == digest[..]);
        (self.left == 0 && answers_json != answers::BLANK && !is_known).then_some(self.next_at)
    }
}

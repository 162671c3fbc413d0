//! Answers that were handed in when no check was left: which of them count, and when they are shown.

use chrono::{DateTime, Utc};

use super::Standing;
use super::decide::COUNTING;
use crate::course::policy::Terms;
use crate::work::submissions::{Status, Submission};

/// Why a student may not see what a submission's answers earned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unchecked {
    /// They count, and are shown at this time.
    Until(DateTime<Utc>),
    /// Their time has come, but they are shown only if the run counts.
    WithRun,
    /// Other answers followed before their check. They earn nothing, or guesses would cost nothing.
    Replaced,
}

/// The ids of those submissions in `history` whose answers are unchecked, each with the reason.
pub(super) fn decide(
    history: &[Submission],
    terms: &Terms,
    now: DateTime<Utc>,
) -> Vec<(i64, Unchecked)> {
    let is_closed = terms.closes_at.is_some_and(|at| at < now);
    let arrival = |run: &Submission| (run.received_at, run.id);
    let reason = |run: &Submission| {
        let check_at = run
            .deferred
            .check_at
            .filter(|_| run.status().uses_attempt())?;
        // A log that is refused or held must not cost the student the answers before it.
        let last = (history.iter())
            .filter(|other| other.deferred.check_at == Some(check_at))
            .filter(|other| other.status() == Status::Verified && arrival(other) > arrival(run))
            .max_by_key(|other| arrival(other));
        if last.is_some_and(|last| last.deferred.answers_sha256 != run.deferred.answers_sha256) {
            Some(Unchecked::Replaced)
        } else if now < check_at && !is_closed {
            Some(Unchecked::Until(check_at))
        } else {
            (!COUNTING.contains(&run.status())).then_some(Unchecked::WithRun)
        }
    };
    let reasons = history
        .iter()
        .filter_map(|run| Some((run.id, reason(run)?)));
    reasons.collect()
}

impl Standing {
    /// `None` if the submission's answers have been checked.
    pub(crate) fn unchecked(&self, run: &Submission) -> Option<Unchecked> {
        if self.history.iter().all(|own| own.id != run.id) {
            return run.deferred.check_at.map(|_| Unchecked::WithRun);
        }
        let found = self.unchecked.iter().find(|(id, _)| *id == run.id);
        found.map(|&(_, reason)| reason)
    }

    /// The submissions whose answers earn nothing, because later ones took their place.
    pub(crate) fn replaced(&self) -> impl Iterator<Item = i64> {
        let replaced = self
            .unchecked
            .iter()
            .filter(|(_, why)| *why == Unchecked::Replaced);
        replaced.map(|&(id, _)| id)
    }

    /// When the answers are checked on which the mark may rest.
    pub(crate) fn awaited_check(&self) -> Option<DateTime<Utc>> {
        let mut counting = self
            .history
            .iter()
            .filter(|run| COUNTING.contains(&run.status()));
        counting.find_map(|run| match self.unchecked(run) {
            Some(Unchecked::Until(at)) => Some(at),
            _ => None,
        })
    }
}

impl Unchecked {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Until(_) | Self::WithRun => "waiting",
            Self::Replaced => "replaced",
        }
    }

    pub(super) fn sentence(self) -> &'static str {
        match self {
            Self::Until(_) | Self::WithRun => "Not checked yet.",
            Self::Replaced => "Not checked, because later answers took the place of these.",
        }
    }
}

//! The seal: which checkpoints this student's key signed, and which rows they vouch for.

use std::ops::Range;

use upright_core::config::Key;
use upright_core::record::{CHECKPOINT_CYCLES, Checkpoint, Seal};

use super::Judgement;
use crate::assess::mentions;
use crate::assess::report::Outcome;
use crate::signal::log::{Trace, is_digest_of};

/// With less of a run sealed than this, too much of it rests on replay alone.
const ENOUGH_SEALED: f64 = 1.0 / 3.0;
/// The same where no controller replay vouches for the pendulum's column.
const ENOUGH_UNAIDED: f64 = 2.0 / 3.0;

pub(super) struct Sealing<'a> {
    /// Checkpoints whose MAC holds: their state can be trusted.
    pub signed: Vec<&'a Checkpoint>,
    /// By cycle: the row is exactly as the firmware wrote it.
    pub sealed: Vec<bool>,
    /// Spans with all their rows present, but not the rows that were signed.
    pub altered: Vec<Range<usize>>,
}

impl<'a> Sealing<'a> {
    pub fn new(trace: &'a Trace, key: &Key) -> Self {
        let seal = Seal::new(key, &trace.header);
        let mut signed: Vec<_> = trace.checkpoints.iter().filter(|c| seal.holds(c)).collect();
        signed.dedup_by_key(|checkpoint| checkpoint.to);
        let (mut sealed, mut altered) = (vec![false; trace.rows.len()], Vec::new());
        for checkpoint in &signed {
            let span = checkpoint.from as usize..checkpoint.to as usize;
            let whole = |rows: &&[Option<_>]| {
                rows.len() <= CHECKPOINT_CYCLES as usize && rows.iter().all(Option::is_some)
            };
            let Some(rows) = trace.rows.get(span.clone()).filter(whole) else {
                continue;
            };
            if is_digest_of(checkpoint, rows.iter().flatten()) {
                sealed[span].fill(true);
            } else {
                altered.push(span);
            }
        }
        Self {
            signed,
            sealed,
            altered,
        }
    }

    fn share(&self) -> f64 {
        self.sealed.iter().filter(|&&sealed| sealed).count() as f64 / self.sealed.len() as f64
    }

    /// Enough of the rows are sealed, and none is known to have changed.
    pub fn is_mostly_sealed(&self) -> bool {
        self.share() >= ENOUGH_SEALED && self.altered.is_empty()
    }

    /// The header is whole and the capture had rows to check, yet this key vouches for none of them.
    pub fn seals_nothing(&self, trace: &Trace) -> bool {
        trace.header_intact
            && self.share() == 0.0
            && (self.signed.is_empty() || !self.altered.is_empty())
    }

    /// For a log whose header names another student's image, sealed here with that image's key.
    pub fn judge_as_of(&self, login: &str, trace: &Trace) -> Judgement {
        let mut evidence = mentions::BY_HEADER.of(login);
        // Another class folder has its own secret, so none signed is no evidence either way.
        if !self.signed.is_empty() {
            let (signed, total) = (self.signed.len(), trace.checkpoints.len());
            evidence += &format!(" That image's key signed {signed} of the {total} checkpoints.");
        }
        (Outcome::Failed, evidence)
    }

    /// A broken seal is never a mismatch by itself: a garbled digit breaks it as an edit does.
    pub fn judge(&self, trace: &Trace, unaided: bool) -> Judgement {
        let (signed, total) = (self.signed.len(), trace.checkpoints.len());
        let share = self.share();
        let enough = if unaided {
            ENOUGH_UNAIDED
        } else {
            ENOUGH_SEALED
        };
        let summary = format!(
            "{signed} of {total} checkpoints are signed with this student's key, and they seal {:.0}% of the run.",
            (100.0 * share).floor()
        );
        match self.altered.first() {
            _ if !trace.header_intact => {
                (Outcome::Unsure, "The header is not as the firmware wrote it, so the gains and the seal cannot be checked.".into())
            }
            Some(first) => (
                Outcome::Unsure,
                format!(
                    "{summary} {} of them cover rows that have changed since, the first at {:.0} s. A fault in capture can do that, and so can an edit.",
                    self.altered.len(),
                    first.start as f64 * trace.cycle_s(),
                ),
            ),
            None if share < enough => (Outcome::Unsure, summary),
            None => (Outcome::Passed, summary),
        }
    }
}

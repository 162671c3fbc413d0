//! Names the variant that a log came from, when it is not the submitter's.

use upright_core::drive::{Drive, Profile};

use super::replay::exact_rows;
use crate::grade::Other;
use crate::log::Trace;

/// No wrong profile stays exact through this many rows of a moving rotor, short of the right one.
const CONVINCING_ROWS: usize = 1000;

/// The one other variant whose drive reproduces the log far better than `own`, with the number of
/// rows it reproduces. It uses nothing that a copier could swap: only the rows.
pub(super) fn by_replay<'a>(
    trace: &Trace,
    own: &Profile,
    others: &'a [Other],
) -> Option<(&'a Other, usize)> {
    let explained = |profile| exact_rows(trace, profile, 0, Drive::default());
    let scores: Vec<_> = others
        .iter()
        .map(|other| (other, explained(&other.variant.profile)))
        .collect();
    let &(best, rows) = scores.iter().max_by_key(|(_, rows)| rows)?;
    let tied = scores
        .iter()
        .any(|(other, score)| *score == rows && other.variant.id != best.variant.id);
    (rows >= CONVINCING_ROWS && rows > explained(own) && !tied).then_some((best, rows))
}

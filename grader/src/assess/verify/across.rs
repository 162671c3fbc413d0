//! The check across submissions: the same trace, or the same personal kit, under two names.
//!
//! The first to upload is not always the author, so an earlier submission never makes a mismatch of
//! a log that its own student's key has sealed.

use super::Judgement;
use crate::assess::fingerprint::Fingerprint;
use crate::assess::grade::{Class, Earlier};
use crate::assess::mentions;
use crate::assess::report::Outcome;

/// Also returns the login that this log was copied from, if that is what the evidence shows.
pub(super) fn judge(
    fingerprint: &Fingerprint,
    is_own: bool,
    is_foreign: bool,
    class: &dyn Class,
) -> (Judgement, Option<String>) {
    // An earlier log that was not verified may itself be a copy of this one.
    let twin = (class
        .earlier(fingerprint)
        .into_iter()
        .filter(|earlier| earlier.verified))
    .filter_map(|earlier| Some((fingerprint.likeness(&earlier.fingerprint)?, earlier)))
    .max_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((
        share,
        Earlier {
            login,
            fingerprint: theirs,
            ..
        },
    )) = twin
    {
        let evidence = format!(
            "{:.0}% of the stretches sampled from this trace are also {}",
            100.0 * share,
            mentions::BY_TRACE.of(&login)
        );
        if is_foreign {
            return ((Outcome::Failed, evidence), Some(login));
        }
        // Two virtual runs on one profile and one seed really are the same. Physical ones never are.
        if !is_own || (fingerprint.board.is_some() && theirs.board.is_some()) {
            return (
                (
                    Outcome::Unsure,
                    evidence + " The logs alone cannot tell whose run it was.",
                ),
                None,
            );
        }
    }
    let judgement = match fingerprint
        .board
        .as_ref()
        .and_then(|board| Some((board, class.board_owner(board)?)))
    {
        Some((board, owner)) => (
            Outcome::Unsure,
            format!(
                "Kits are personal {} board {board}. Either may have borrowed it.",
                mentions::BY_BOARD.of(&owner)
            ),
        ),
        None => (
            Outcome::Passed,
            "No other student's submission bears on this one.".into(),
        ),
    };
    (judgement, None)
}

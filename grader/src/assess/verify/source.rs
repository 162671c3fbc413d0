//! Names the variant whose drive made a log. It trusts nothing that a copier could swap.

use std::ops::Range;

use upright_core::drive::{Drive, Profile};

use upright_core::record::Row;

use super::replay::free_run;
use crate::assess::grade::Other;
use crate::signal::log::Trace;

/// The winner must make this many of the rotor's moves in exactly the logged cycle, and lead by this
/// many. Any profile reproduces a rotor that stands still, so only moves count.
const CONVINCING_MOVES: usize = 150;
const LEAD_MOVES: usize = 30;
/// Any near profile makes the first few moves after a start, so a shorter streak counts for nothing.
const STREAK_MOVES: usize = 100;

/// The other variant whose drive best reproduces what `own` cannot, with the number of such moves.
pub(super) fn by_replay<'a>(
    trace: &Trace,
    own: &Profile,
    others: &'a [Other],
) -> Option<(&'a Other, usize)> {
    // The rotor is at rest at the first row and at the first row of control, whoever ran it.
    let at_control = trace
        .control
        .zip(trace.control_rows().first().copied().flatten());
    let mut at_rest = vec![(0, Drive::default())];
    at_rest.extend(at_control.map(|(cycle, row)| (cycle, Drive::at_rest(row.rotor_steps))));
    // A spliced or lossy copy may still carry the source's checkpoints. Exact replay is its own
    // proof, so they need no signature.
    let mut every_start = at_rest.clone();
    every_start.extend(
        trace
            .checkpoints
            .iter()
            .map(|c| (c.to as usize, c.state.drive)),
    );
    every_start.sort_by_key(|&(cycle, _)| cycle);

    // Only what the student's own profile cannot explain counts, so that a splice names its donor.
    let moved =
        |pair: &[Option<Row>]| matches!(pair, [Some(a), Some(b)] if a.rotor_steps != b.rotor_steps);
    let mut unexplained: Vec<bool> = [false]
        .into_iter()
        .chain(trace.rows.windows(2).map(moved))
        .collect();
    streaks(trace, *own, &every_start).for_each(|streak| unexplained[streak].fill(false));
    if unexplained.iter().filter(|&&counts| counts).count() < CONVINCING_MOVES {
        return None;
    }
    winner(trace, &unexplained, others, &at_rest)
        .or_else(|| winner(trace, &unexplained, others, &every_start))
}

fn winner<'a>(
    trace: &Trace,
    unexplained: &[bool],
    others: &'a [Other],
    starts: &[(usize, Drive)],
) -> Option<(&'a Other, usize)> {
    let scores: Vec<(&Other, usize)> = (others.iter())
        .map(|other| {
            let counted =
                |streak: Range<usize>| unexplained[streak].iter().filter(|&&counts| counts).count();
            let streaks = streaks(trace, other.variant.profile, starts).map(counted);
            let moves = streaks.filter(|&moves| moves >= STREAK_MOVES).sum();
            (other, moves)
        })
        .collect();
    let &(best, moves) = scores.iter().max_by_key(|(_, moves)| moves)?;
    // Group-mates share a variant, and a spot check repeats its owner's profile.
    let is_rival = |other: &Other| other.variant.id != best.variant.id && other.login != best.login;
    let rival = scores
        .iter()
        .filter(|(other, _)| is_rival(other))
        .map(|&(_, moves)| moves)
        .max()
        .unwrap_or(0);
    (moves >= CONVINCING_MOVES.max(rival + LEAD_MOVES)).then_some((best, moves))
}

/// The cycles that a profile reproduces from each start, up to its first divergence.
fn streaks(
    trace: &Trace,
    profile: Profile,
    starts: &[(usize, Drive)],
) -> impl Iterator<Item = Range<usize>> {
    let mut reached = 0;
    starts.iter().filter_map(move |&(start, drive)| {
        if start < reached {
            return None;
        }
        let agrees = |&(cycle, steps): &(usize, i32)| {
            trace.rows[cycle].is_none_or(|row| row.rotor_steps == steps)
        };
        reached = free_run(trace, profile, start, drive)
            .take_while(agrees)
            .last()?
            .0
            + 1;
        Some(start..reached)
    })
}

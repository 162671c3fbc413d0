//! Names the variant whose drive made a log. It trusts nothing that a copier could swap.

use upright_core::drive::{Drive, Profile};

use upright_core::record::Row;

use super::replay::free_run;
use crate::grade::Other;
use crate::log::Trace;

/// The winner must make this many of the rotor's moves in exactly the logged cycle, and lead by this
/// many. Any profile reproduces a rotor that stands still, so only moves count.
const CONVINCING_MOVES: usize = 150;
const LEAD_MOVES: usize = 30;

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
    exact_cycles(trace, own, &every_start, |cycle| unexplained[cycle] = false);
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
            let mut moves = 0;
            exact_cycles(trace, &other.variant.profile, starts, |cycle| {
                moves += usize::from(unexplained[cycle])
            });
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

/// Visits the rows that a profile reproduces from each start, stopping at its first divergence.
fn exact_cycles(
    trace: &Trace,
    profile: &Profile,
    starts: &[(usize, Drive)],
    mut visit: impl FnMut(usize),
) {
    let mut reached = 0;
    for &(start, drive) in starts {
        if start < reached {
            continue;
        }
        for (cycle, steps) in free_run(trace, *profile, start, drive) {
            reached = cycle;
            match trace.rows[cycle] {
                Some(row) if row.rotor_steps != steps => break,
                Some(_) => visit(cycle),
                None => {}
            }
        }
    }
}

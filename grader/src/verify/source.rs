//! Names the variant whose drive made a log. It trusts nothing that a copier could swap.

use upright_core::drive::{Drive, Profile};

use super::replay::free_run;
use crate::grade::Other;
use crate::log::Trace;

/// The winner must reproduce this many rows exactly, and lead by this many. The nearest profile
/// that can be issued first diverges after a few hundred rows of a moving rotor.
const CONVINCING_ROWS: usize = 1000;
const LEAD_ROWS: usize = 100;

/// The other variant whose drive reproduces the log best, with the number of rows it reproduces.
pub(super) fn by_replay<'a>(
    trace: &Trace,
    own: &Profile,
    others: &'a [Other],
) -> Option<(&'a Other, usize)> {
    // The rotor is at rest at the first row and at the first row of control, whoever ran it.
    let at_control = trace
        .control
        .zip(trace.control_rows().first().copied().flatten());
    let mut starts = vec![(0, Drive::default())];
    starts.extend(at_control.map(|(cycle, row)| (cycle, Drive::at_rest(row.rotor_steps))));
    winner(trace, own, others, &starts).or_else(|| {
        // A spliced or lossy copy may still carry the source's checkpoints. Exact replay is its own
        // proof, so they need no signature.
        starts.extend(
            trace
                .checkpoints
                .iter()
                .map(|c| (c.to as usize, c.state.drive)),
        );
        starts.sort_by_key(|&(cycle, _)| cycle);
        winner(trace, own, others, &starts)
    })
}

fn winner<'a>(
    trace: &Trace,
    own: &Profile,
    others: &'a [Other],
    starts: &[(usize, Drive)],
) -> Option<(&'a Other, usize)> {
    // Only what the student's own profile cannot explain counts, so that a splice names its donor.
    let mut unexplained = vec![true; trace.rows.len()];
    exact_cycles(trace, own, starts, |cycle| unexplained[cycle] = false);
    let scores: Vec<(&Other, usize)> = (others.iter())
        .map(|other| {
            let mut rows = 0;
            exact_cycles(trace, &other.variant.profile, starts, |cycle| {
                rows += usize::from(unexplained[cycle])
            });
            (other, rows)
        })
        .collect();
    let &(best, rows) = scores.iter().max_by_key(|(_, rows)| rows)?;
    // Group-mates share a variant, and a spot check repeats its owner's profile.
    let is_rival = |other: &Other| other.variant.id != best.variant.id && other.login != best.login;
    let rival = scores
        .iter()
        .filter(|(other, _)| is_rival(other))
        .map(|&(_, rows)| rows)
        .max()
        .unwrap_or(0);
    (rows >= CONVINCING_ROWS.max(rival + LEAD_ROWS)).then_some((best, rows))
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

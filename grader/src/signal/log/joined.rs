//! Rows that were put together from several lines, and whether the checkpoints bear them out.
//!
//! A line end that replaced a digit leaves two pieces that join into a row with a wrong angle. That
//! would break the seal and spoil the mark, where a few lost rows do neither.

use std::collections::HashSet;

use upright_core::record::{CHECKPOINT_CYCLES, Checkpoint, Row};

use super::trace::is_digest_of;

/// With more joined rows than this within a checkpoint's span, a window wrapped them. Damage among
/// them is then like any other, and dropping them all would leave a gap that lowers the mark.
const FEW: usize = 25;

#[derive(Default)]
pub(super) struct Joined(HashSet<(u32, i32, i32, i32)>);

fn key(row: &Row) -> (u32, i32, i32, i32) {
    (
        row.cycle,
        row.pendulum_counts,
        row.rotor_steps,
        row.reference_steps,
    )
}

impl Joined {
    pub fn add(&mut self, row: &Row) {
        self.0.insert(key(row));
    }

    /// Drops the joined rows that are few, unless their checkpoint agrees. Returns how many.
    pub fn drop_unproven(&self, rows: &mut Vec<Row>, checkpoints: &[Checkpoint]) -> usize {
        if self.0.is_empty() {
            return 0;
        }
        let is_joined: Vec<bool> = rows.iter().map(|row| self.0.contains(&key(row))).collect();
        let mut is_proven = vec![false; rows.len()];
        for checkpoint in checkpoints {
            let [from, to] = [checkpoint.from, checkpoint.to]
                .map(|cycle| rows.partition_point(|row| row.cycle < cycle));
            let is_span = from < to && to - from <= CHECKPOINT_CYCLES as usize;
            if is_span
                && is_joined[from..to].contains(&true)
                && is_digest_of(checkpoint, &rows[from..to])
            {
                is_proven[from..to].fill(true);
            }
        }
        let reach = CHECKPOINT_CYCLES as usize / 2;
        let is_among_many = |at: usize| {
            let near = &is_joined[at.saturating_sub(reach)..is_joined.len().min(at + reach)];
            near.iter().filter(|&&is_joined| is_joined).count() > FEW
        };
        let mut keeps =
            (0..is_joined.len()).map(|at| !is_joined[at] || is_proven[at] || is_among_many(at));
        let (offered, last) = (rows.len(), rows.last().copied());
        // The last row stays, because it alone says how long the run lasted.
        rows.retain(|row| keeps.next() == Some(true) || Some(*row) == last);
        offered - rows.len()
    }
}

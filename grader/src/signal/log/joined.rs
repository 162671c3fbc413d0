//! Rows that were put together from several lines, and whether the checkpoints bear them out.
//!
//! A line end that replaced a digit leaves two pieces that join into a row with a wrong angle. That
//! would break the seal and spoil the mark, where a lost row does neither.

use std::collections::HashSet;

use upright_core::record::{CHECKPOINT_CYCLES, Checkpoint, Row};

use super::trace::is_digest_of;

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

    /// Keeps a joined row if its checkpoint agrees. Where rows are missing, so that no checkpoint can
    /// say, it is kept only if joining has never failed in this run. Returns how many were dropped.
    pub fn drop_unproven(&self, rows: &mut Vec<Row>, checkpoints: &[Checkpoint]) -> usize {
        if self.0.is_empty() {
            return 0;
        }
        let is_joined: Vec<bool> = rows.iter().map(|row| self.0.contains(&key(row))).collect();
        let mut is_proven: Vec<Option<bool>> = vec![None; rows.len()];
        for checkpoint in checkpoints {
            let [from, to] = [checkpoint.from, checkpoint.to]
                .map(|cycle| rows.partition_point(|row| row.cycle < cycle));
            let length = checkpoint.to.saturating_sub(checkpoint.from);
            if length <= CHECKPOINT_CYCLES
                && from + length as usize == to
                && is_joined[from..to].contains(&true)
            {
                let agrees = Some(is_digest_of(checkpoint, &rows[from..to]));
                is_proven[from..to]
                    .iter_mut()
                    .for_each(|proven| *proven = agrees.max(*proven));
            }
        }
        let has_never_failed = is_proven.contains(&Some(true)) && !is_proven.contains(&Some(false));
        let mut keeps = (is_joined.iter().zip(is_proven))
            .map(|(is_joined, proven)| !is_joined || proven.unwrap_or(has_never_failed));
        let (offered, last) = (rows.len(), rows.last().copied());
        // The last row stays, because it alone says how long the run lasted.
        rows.retain(|row| keeps.next() == Some(true) || Some(*row) == last);
        offered - rows.len()
    }
}

//! A data row: the manual's nine columns.

use core::fmt;

use sha2::{Digest, Sha256};

use crate::law::Command;

/// One cycle: what was measured at its start, and what was commanded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Row {
    pub cycle: u32,
    pub pendulum_counts: i32,
    pub rotor_steps: i32,
    pub reference_steps: i32,
    pub command: Command,
}

impl Row {
    /// The row as it is sent, without its line end.
    pub fn display(&self, cycle_ms: u32) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let ms = self.cycle.saturating_mul(cycle_ms);
            write!(
                f,
                "{}.{:03}\t{cycle_ms}\t{}\t{}\t{}\t{}\t{}\t{}\t{}",
                ms / 1000,
                ms % 1000,
                self.pendulum_counts,
                self.rotor_steps,
                self.command.pendulum,
                self.reference_steps,
                self.cycle,
                self.command.total(),
                self.command.rotor,
            )
        })
    }
}

/// A digest of rows' values, not their text, so that it survives a spreadsheet.
#[derive(Clone, Default)]
pub struct RowDigest(Sha256);

impl RowDigest {
    #[inline]
    pub fn add(&mut self, row: &Row) {
        let values = [
            row.cycle.cast_signed(),
            row.pendulum_counts,
            row.rotor_steps,
            row.reference_steps,
            row.command.pendulum,
            row.command.rotor,
        ];
        self.0.update(values.map(i32::to_le_bytes).as_flattened());
    }

    pub fn finish(self) -> [u8; 8] {
        super::leading(&self.0.finalize())
    }
}

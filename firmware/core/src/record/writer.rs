//! Writes one run's log: header, rows, and a checkpoint about once a second.

use super::{Checkpoint, Header, Row, RowDigest, Seal};
use crate::config::Key;
use crate::law::State;
use crate::outbox::Outbox;
use crate::stop::Stop;

/// The most rows that one checkpoint covers.
pub const CHECKPOINT_CYCLES: u32 = 250;

pub(crate) struct Writer {
    header: Header,
    seal: Seal,
    digest: RowDigest,
    from: u32,
    cycle: u32,
    control: Option<u32>,
}

impl Writer {
    pub fn new(header: Header, key: &Key) -> Self {
        Self {
            seal: Seal::new(key, &header),
            header,
            digest: RowDigest::default(),
            from: 0,
            cycle: 0,
            control: None,
        }
    }

    /// The number of the next row.
    pub fn cycle(&self) -> u32 {
        self.cycle
    }

    pub fn header(&self, out: &mut Outbox) {
        out.line(&self.header);
    }

    /// Sends a row. `state` is the state before its cycle, for the checkpoint that may be due.
    pub fn row(&mut self, row: &Row, state: &State, out: &mut Outbox) {
        if self.cycle - self.from == CHECKPOINT_CYCLES {
            self.checkpoint(state, None, out);
        }
        out.line(row.display(self.header.timing.cycle_ms()));
        self.digest.add(row);
        self.cycle += 1;
    }

    /// Records that the next row is the first under control, which starts from `state`.
    pub fn control_begins(&mut self, state: &State, out: &mut Outbox) {
        self.control = Some(self.cycle);
        self.checkpoint(state, None, out);
    }

    pub fn finish(&mut self, state: &State, stop: Stop, out: &mut Outbox) {
        self.checkpoint(state, Some(stop), out);
        self.header(out);
    }

    fn checkpoint(&mut self, state: &State, end: Option<Stop>, out: &mut Outbox) {
        let mut checkpoint = Checkpoint {
            from: self.from,
            to: self.cycle,
            control: self.control,
            end,
            state: *state,
            rows: core::mem::take(&mut self.digest).finish(),
            mac: [0; 8],
        };
        checkpoint.mac = self.seal.mac(&checkpoint);
        out.line(checkpoint);
        self.from = self.cycle;
    }
}

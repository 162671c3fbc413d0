//! Text waiting for the serial line. Writing to it never blocks the control loop.

use core::fmt::{self, Write};

use heapless::Deque;

/// Holds the whole start-up menu, or about a third of a second of rows.
const CAPACITY: usize = 4096;

#[derive(Default)]
pub(crate) struct Outbox {
    bytes: Deque<u8, CAPACITY>,
}

impl Outbox {
    /// Queues all of `text` or, when there is no room, none: a lost row is better than half of one.
    pub fn text(&mut self, text: impl fmt::Display) {
        let before = self.bytes.len();
        if write!(self, "{text}").is_err() {
            while self.bytes.len() > before {
                self.bytes.pop_back();
            }
        }
    }

    pub fn line(&mut self, line: impl fmt::Display) {
        self.text(format_args!("{line}\r\n"));
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u8> {
        self.bytes.pop_front()
    }
}

impl Write for Outbox {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes()
            .try_for_each(|byte| self.bytes.push_back(byte))
            .map_err(|_| fmt::Error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_outbox_drops_whole_lines() {
        let mut outbox = Outbox::default();
        (0..1000).for_each(|_| outbox.line("12345"));
        let sent: Vec<u8> = core::iter::from_fn(|| outbox.pop()).collect();
        assert_eq!(sent, b"12345\r\n".repeat(CAPACITY / 7));
    }
}

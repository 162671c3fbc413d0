//! The computer at the other end of the serial line.

use std::collections::VecDeque;

pub struct Terminal {
    baud: u32,
    /// Keys on their way, with when each arrives. `None` is one that noise has damaged.
    keys: VecDeque<(f64, Option<u8>)>,
    /// Every byte received.
    pub screen: Vec<u8>,
    bytes_by_second: Vec<u32>,
}

impl Terminal {
    pub(crate) fn new(baud: u32) -> Self {
        Self {
            baud,
            keys: VecDeque::new(),
            screen: Vec::new(),
            bytes_by_second: Vec::new(),
        }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.screen).into_owned()
    }

    /// The text without the data rows.
    pub fn messages(&self) -> String {
        let text = self.text();
        let lines: Vec<_> = text.lines().filter(|line| !line.contains('\t')).collect();
        lines.join("\n")
    }

    /// The share of the line that the board used in its busiest second.
    pub fn peak_load(&self) -> f64 {
        f64::from(self.bytes_by_second.iter().copied().max().unwrap_or(0)) * self.byte_us() / 1e6
    }

    pub(crate) fn byte_us(&self) -> f64 {
        10e6 / f64::from(self.baud)
    }

    /// Sends keys back to back, as fast as the line goes.
    pub(crate) fn paste(
        &mut self,
        keys: impl IntoIterator<Item = impl Into<Option<u8>>>,
        now_us: f64,
    ) {
        for key in keys {
            let free_us = self.keys.back().map_or(now_us, |&(at_us, _)| at_us);
            self.keys.push_back((free_us + self.byte_us(), key.into()));
        }
    }

    pub(crate) fn key_due(&mut self, now_us: f64) -> Option<Option<u8>> {
        self.keys
            .pop_front_if(|(at_us, _)| *at_us <= now_us)
            .map(|(_, key)| key)
    }

    pub(crate) fn show(&mut self, byte: u8, at_us: f64) {
        self.screen.push(byte);
        let second = (at_us / 1e6) as usize;
        self.bytes_by_second.resize(second + 1, 0);
        self.bytes_by_second[second] += 1;
    }
}

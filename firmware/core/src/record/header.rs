//! The header: whose image made this run, on which board, with which gains.

use core::fmt;

use sha2::{Digest, Sha256};

use super::{Hex, field, hex_field, leading};
use crate::config::LabName;
use crate::setup::{Controller, Gains, Mode, Timing};
use crate::words::words;

words! {
    /// What a run is for. Only a graded run can be submitted.
    Kind {
        Graded = "graded",
        /// One of the manual's modes 1 to 4.
        Preset = "preset",
        /// The manual's modes `s` and `g`.
        FreePlay = "free-play",
    }
}

/// Sent before the first row and again after the last, so that a capture may miss either.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    pub lab: LabName,
    pub variant: [u8; 8],
    /// Tells runs of one image apart, so that their pieces cannot be mixed.
    pub run: [u8; 4],
    pub board: [u8; 12],
    pub is_virtual: bool,
    pub kind: Kind,
    pub mode: Mode,
    pub controller: Controller,
    pub timing: Timing,
    pub gains: Gains,
}

impl Header {
    /// The start of a header line.
    pub const PREFIX: &str = "# upright ";

    /// The gains the controller has, without the unused places.
    pub fn used_gains(&self) -> &[f32] {
        &self.gains[..self.controller.gain_names().len()]
    }

    pub(super) fn digest(&self) -> [u8; 32] {
        let mut hash = Sha256::new();
        // Version 1 of the log and of the law, whatever the header says: one seal then serves every
        // version, and the state that a checkpoint signs tells them apart.
        hash.update([1_u32; 2].map(u32::to_le_bytes).as_flattened());
        hash.update(self.variant);
        hash.update(self.run);
        hash.update(self.board);
        hash.update([
            u8::from(self.is_virtual),
            self.kind as u8,
            self.mode as u8,
            self.controller as u8,
            self.timing as u8,
        ]);
        for gain in self.used_gains() {
            hash.update(gain.to_le_bytes());
        }
        hash.update(self.lab.as_str());
        hash.finalize().into()
    }

    /// Reads a header of any version so far, and says whether its checksum holds. The checksum
    /// needs no key: it tells damage in capture from a wrong seal.
    pub fn parse(line: &str) -> Option<(Self, bool)> {
        let controller = Controller::from_word(field(line, "controller")?)?;
        let mut gains = Gains::default();
        let mut typed = field(line, "gains")?.split('/');
        for gain in &mut gains[..controller.gain_names().len()] {
            *gain = typed
                .next()?
                .parse()
                .ok()
                .filter(|&g| crate::setup::is_gain(g))?;
        }
        let header = Self {
            lab: LabName::new(field(line, "lab")?)?,
            variant: hex_field(line, "variant")?,
            run: hex_field(line, "run")?,
            board: hex_field(line, "board")?,
            is_virtual: field(line, "kit")? != "physical",
            kind: Kind::from_word(field(line, "kind")?)?,
            mode: Mode::from_word(field(line, "mode")?)?,
            controller,
            timing: Timing::from_word(field(line, "baud")?)?,
            gains,
        };
        let intact = hex_field(line, "sum") == Some(leading::<4>(&header.digest()));
        Some((header, intact))
    }
}

impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}log={} law={} lab={} variant={} run={} board={} kit={} kind={} mode={} \
             controller={} baud={} gains=",
            Self::PREFIX,
            super::VERSION,
            crate::law::VERSION,
            self.lab.as_str(),
            Hex(&self.variant),
            Hex(&self.run),
            Hex(&self.board),
            if self.is_virtual {
                "virtual"
            } else {
                "physical"
            },
            self.kind.word(),
            self.mode.word(),
            self.controller.word(),
            self.timing.word(),
        )?;
        // No commas: a spreadsheet would split the line at them.
        for (i, gain) in self.used_gains().iter().enumerate() {
            write!(f, "{}{gain}", if i == 0 { "" } else { "/" })?;
        }
        write!(f, " sum={}", Hex(&leading::<4>(&self.digest())))
    }
}

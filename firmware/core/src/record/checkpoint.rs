//! A checkpoint: the state replay resumes from, and the seal over the rows before it.

use core::fmt;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::{Header, Hex, field, hex_field, leading};
use crate::config::Key;
use crate::law::{MAX_STATE_BYTES, State};
use crate::stop::Stop;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Checkpoint {
    /// It covers the rows from this cycle up to, but not including, `to`.
    pub from: u32,
    pub to: u32,
    /// The cycle at which control began, once it has.
    pub control: Option<u32>,
    /// Why the run ended, in its last checkpoint.
    pub end: Option<Stop>,
    /// The state before cycle `to`.
    pub state: State,
    /// The [`RowDigest`](super::RowDigest) of the rows covered.
    pub rows: [u8; 8],
    /// Covers the header and every field above. The rows enter only through their digest, so a
    /// checkpoint can still be trusted when rows before it were lost.
    pub mac: [u8; 8],
}

impl Checkpoint {
    /// The start of a checkpoint line.
    pub const PREFIX: &str = "# check ";

    pub fn parse(line: &str) -> Option<Self> {
        Some(Self {
            from: field(line, "from")?.parse().ok()?,
            to: field(line, "to")?.parse().ok()?,
            control: field(line, "control").map(str::parse).transpose().ok()?,
            end: field(line, "end").and_then(Stop::from_word),
            state: state(field(line, "state")?)?,
            rows: hex_field(line, "rows")?,
            mac: hex_field(line, "mac")?,
        })
    }
}

fn state(digits: &str) -> Option<State> {
    let mut bytes = [0; MAX_STATE_BYTES];
    let bytes = bytes.get_mut(..digits.len() / 2)?;
    hex::decode_to_slice(digits, bytes).ok()?;
    State::from_bytes(bytes)
}

impl fmt::Display for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}from={} to={}", Self::PREFIX, self.from, self.to)?;
        if let Some(cycle) = self.control {
            write!(f, " control={cycle}")?;
        }
        if let Some(stop) = self.end {
            write!(f, " end={}", stop.word())?;
        }
        let state = self.state.to_bytes();
        write!(
            f,
            " state={} rows={} mac={}",
            Hex(&state),
            Hex(&self.rows),
            Hex(&self.mac)
        )
    }
}

/// Signs the checkpoints of one run.
#[derive(Clone)]
pub struct Seal(Hmac<Sha256>);

impl Seal {
    pub fn new(key: &Key, header: &Header) -> Self {
        // HMAC pads a short key with zeros. Doing so here picks the constructor that cannot fail.
        let mut padded = [0; 64];
        padded[..32].copy_from_slice(&key.0);
        Self(Hmac::new(&padded.into()).chain_update(header.digest()))
    }

    /// The MAC this checkpoint should carry.
    pub fn mac(&self, checkpoint: &Checkpoint) -> [u8; 8] {
        let numbers = [
            checkpoint.from,
            checkpoint.to,
            checkpoint.control.unwrap_or(u32::MAX),
            checkpoint.end.map_or(u32::MAX, |stop| stop as u32),
        ];
        let mac = (self.0.clone())
            .chain_update(numbers.map(u32::to_le_bytes).as_flattened())
            .chain_update(checkpoint.state.to_bytes())
            .chain_update(checkpoint.rows);
        leading(&mac.finalize().into_bytes())
    }

    pub fn holds(&self, checkpoint: &Checkpoint) -> bool {
        self.mac(checkpoint) == checkpoint.mac
    }
}

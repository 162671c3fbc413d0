//! The lines of a log, each with its writer beside its parser. See `docs/log-format.md`.

mod checkpoint;
mod header;
mod row;
mod writer;

pub use checkpoint::{Checkpoint, Seal};
pub use header::{Header, Kind};
pub use row::{Row, RowDigest};
pub use writer::CHECKPOINT_CYCLES;
pub(crate) use writer::Writer;

use core::fmt;

/// The version of the log format, named in every log.
pub const VERSION: u32 = 2;

/// The value of `key=value` among a line's words.
pub fn field<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    line.split_ascii_whitespace()
        .find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
}

fn hex_field<const N: usize>(line: &str, key: &str) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    hex::decode_to_slice(field(line, key)?, &mut bytes).ok()?;
    Some(bytes)
}

fn leading<const N: usize>(digest: &[u8]) -> [u8; N] {
    digest.first_chunk().copied().unwrap_or([0; N])
}

struct Hex<'a>(&'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chunks(32).try_for_each(|bytes| {
            let mut digits = [0; 64];
            let digits = &mut digits[..2 * bytes.len()];
            hex::encode_to_slice(bytes, digits).map_err(|_| fmt::Error)?;
            f.write_str(core::str::from_utf8(digits).map_err(|_| fmt::Error)?)
        })
    }
}

//! The log reader: bytes from a capture in, one run's trace out.

mod line;
mod runs;
mod trace;

pub use trace::Trace;

use crate::text;

/// The largest log that is read. A 30-minute run is about 25 MiB, or twice that in UTF-16.
pub const MAX_BYTES: usize = 96 * 1024 * 1024;

/// Why a file is no use as a log. Each message tells the student what to do.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LogError {
    #[error(
        "The file is empty. Turn on logging in your terminal before you start the run, then upload that file."
    )]
    Empty,
    #[error("The file is larger than {} MiB, far more than one run. Capture a single run in a new file.", MAX_BYTES >> 20)]
    TooLarge,
    #[error(
        "This is not a log from the kit: it has no data rows. Upload the text that your terminal captured during the run."
    )]
    NotALog,
    #[error(
        "This log has no Upright header or checkpoints. Flash the firmware from your assignment page, and capture the whole run, with the lines that start with #."
    )]
    NotOurs,
    #[error(
        "This log comes from newer firmware than this grader knows. Ask your instructor to update Upright."
    )]
    TooNew,
}

/// Reads the last complete run in a capture or, if none is complete, the last run.
pub fn read(bytes: &[u8]) -> Result<Trace, LogError> {
    if bytes.len() > MAX_BYTES {
        return Err(LogError::TooLarge);
    }
    let text = text::decode(bytes);
    if text.trim().is_empty() {
        return Err(LogError::Empty);
    }
    runs::last_complete(text.split(['\r', '\n']).filter_map(line::parse))
}

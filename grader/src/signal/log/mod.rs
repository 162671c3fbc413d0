//! The log reader: bytes from a capture in, one run out. See `docs/captures.md`.

mod capture;
mod cells;
mod clean;
mod foreign;
mod line;
mod pairing;
mod repairs;
mod runs;
mod sameness;
mod samples;
mod source;
mod table;
mod trace;

pub use capture::{Capture, Format};
pub use trace::Trace;

use crate::lab::assignment::Assignment;
use repairs::Repairs;

/// The largest log that is read, packed or unpacked. A 30-minute run is about 20 MiB.
pub const MAX_BYTES: usize = 96 << 20;
const MAX_LINE_BYTES: usize = 1 << 20;

/// Why a file is no use as a log. Each message tells the student what to do.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LogError {
    #[error(
        "The file is empty. Turn on logging in your terminal before you start the run, then upload that file."
    )]
    Empty,
    #[error("The file holds more than {} MiB, far more than one run. Capture a single run in a new file.", MAX_BYTES >> 20)]
    TooLarge,
    #[error(
        "The file holds more than {} rows, far more than one run. Capture a single run in a new file.",
        samples::MAX_SAMPLES
    )]
    TooManyRows,
    #[error("The file has a line longer than {} MiB, so it is not a log. Upload the text that your terminal captured during the run.", MAX_LINE_BYTES >> 20)]
    LineTooLong,
    #[error("The archive cannot be unpacked ({0}). Upload the log itself, or pack it again.")]
    Archive(String),
    #[error(
        "This is a spreadsheet or a document, not a log. Upload the text that your terminal captured, or save the sheet as CSV."
    )]
    Document,
    #[error(
        "This is not a log from the kit: it has no data rows. Upload the text that your terminal captured during the run."
    )]
    NotALog,
    #[error(
        "The table's {0} column does not name a known unit. Use headers such as time_s, rotor_steps or rotor_deg, and pendulum_counts, pendulum_deg or pendulum_rad."
    )]
    NoUnit(&'static str),
    #[error(
        "This log has no Upright header or checkpoints. Flash the firmware from your assignment page, and capture the whole run, with the lines that start with #."
    )]
    NotOurs,
    #[error(
        "This file is {0}, so it cannot be graded. Flash your own firmware from your assignment page, run it, and upload what your terminal captures."
    )]
    Foreign(Format),
    #[error(
        "This log comes from newer firmware than this grader knows. Ask your instructor to update Upright."
    )]
    TooNew,
}

/// Reads the last complete graded run in a capture or, failing that, the nearest thing to one.
pub fn read(bytes: &[u8]) -> Result<Trace, LogError> {
    submitted(bytes, None)
}

/// The same, where the assignment says which lab is wanted and which runs are complete.
pub fn read_for(bytes: &[u8], assignment: &Assignment) -> Result<Trace, LogError> {
    submitted(bytes, Some(assignment))
}

/// Reads a log of any supported format, to plot or fit it.
pub fn inspect(bytes: &[u8]) -> Result<Capture, LogError> {
    match own(bytes, None) {
        Err(LogError::NotALog | LogError::NotOurs) => foreign::read(bytes),
        trace => trace.map(Capture::from),
    }
}

fn submitted(bytes: &[u8], assignment: Option<&Assignment>) -> Result<Trace, LogError> {
    own(bytes, assignment).map_err(|error| match error {
        LogError::NotALog => match foreign::read(bytes) {
            Ok(capture) => LogError::Foreign(capture.format()),
            Err(LogError::NoUnit(_)) => LogError::Foreign(Format::Table),
            Err(error) => error,
        },
        error => error,
    })
}

fn own(bytes: &[u8], assignment: Option<&Assignment>) -> Result<Trace, LogError> {
    let mut parser = line::Parser::default();
    let mut runs = runs::Runs::new(assignment);
    let unpacking = source::each_line(bytes, |text| parser.parse(text, |line| runs.add(line)))?;
    let mut trace = runs.finish(&mut parser.repairs)?;
    trace.notes.extend(parser.repairs.notes());
    trace.notes.extend(unpacking);
    Ok(trace)
}

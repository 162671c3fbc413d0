//! The log reader: bytes from a capture in, one run out. See `docs/captures.md`.

mod capture;
mod causes;
mod clean;
mod foreign;
mod joined;
mod line;
mod origins;
mod pairing;
mod parser;
mod printed;
mod repairs;
mod row;
mod runs;
mod sameness;
mod samples;
mod source;
mod trace;
mod warnings;
mod wrapping;

pub use capture::{Capture, Format};
pub use origins::{Options, Origins, Taken, Unit};
pub use trace::Trace;
pub(crate) use trace::is_digest_of;

use crate::lab::assignment::Assignment;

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
        "The table's {0} column does not name a known unit. Use headers such as time_s, rotor_steps or rotor_deg, and pendulum_counts, pendulum_deg or pendulum_rad, or give the unit with --unit {0}=UNIT."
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
    #[error(
        "No run was captured: the file shows the kit's menu or the start of a run, but no rows. Keep logging on until the kit says that the run has ended, then upload that file."
    )]
    NoRun,
    #[error(
        "The tabs between the numbers were deleted, so the rows cannot be read. tio's --log-strip does that. Capture the run again without it, or use the live bench."
    )]
    TabsRemoved,
    #[error(
        "The lines that start with # were cut off after about {0} characters, so the run cannot be checked. This happens when a terminal's window is recorded while line wrap is off. Use the terminal's own capture file (minicom -C FILE), or turn wrap on (minicom -w), and run again."
    )]
    LinesCut(usize),
    #[error(
        "The rows and checkpoints are here, but the line that starts with \"# upright\" is missing or garbled at both ends of the run. Turn logging on before the run starts, and leave it on until the run has ended."
    )]
    NoHeader,
    #[error(
        "The lines that start with # are here, but none of the rows between them can be read. Upload the file just as your terminal saved it, with all nine columns."
    )]
    NoRows,
    #[error(
        "The file is mostly bytes that are not text. If it came from your terminal, its speed was probably wrong: set the baud rate that the lab page gives, and run again."
    )]
    Garbled,
    #[error(
        "This is a picture, not a log. Upload the text that your terminal captured during the run."
    )]
    Picture,
    #[error(
        "The file shows each byte in hexadecimal. Set your terminal to capture text, and run again."
    )]
    Hexadecimal,
    /// What must be said about a table's columns before it can be read.
    #[error("{0}")]
    Columns(String),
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
    inspect_with(bytes, &Options::default())
}

/// The same, with what the user has said about a table's columns, their units and its rate.
pub fn inspect_with(bytes: &[u8], options: &Options) -> Result<Capture, LogError> {
    if !options.choices.columns.is_empty() {
        return foreign::read(bytes, options);
    }
    let (trace, clues) = own(bytes, None)?;
    match trace {
        Ok(trace) => Ok(Capture::from(trace).ignoring(options)),
        Err(LogError::TooNew) => Err(LogError::TooNew),
        // Without their header, our rows are still the manual's.
        Err(error) => foreign::read(bytes, options).map_err(|other| {
            clues
                .in_our_lines(&error)
                .unwrap_or_else(|| clues.or_else(other))
        }),
    }
}

fn submitted(bytes: &[u8], assignment: Option<&Assignment>) -> Result<Trace, LogError> {
    let (trace, clues) = own(bytes, assignment)?;
    let error = match trace {
        Ok(trace) => return clues.cut_checkpoints().map_or(Ok(trace), Err),
        Err(error) => error,
    };
    Err(match clues.in_our_lines(&error) {
        Some(cause) => cause,
        None if error != LogError::NotALog => error,
        None => {
            match foreign::read(bytes, &Options::default()).map_err(|other| clues.or_else(other)) {
                Ok(capture) => LogError::Foreign(capture.format()),
                Err(LogError::NoUnit(_) | LogError::Columns(_)) => LogError::Foreign(Format::Table),
                Err(other) => other,
            }
        }
    })
}

/// The run or why there is none, with what else the file showed. It fails if the file cannot be unpacked.
fn own(bytes: &[u8], assignment: Option<&Assignment>) -> Result<Attempt, LogError> {
    let mut parser = parser::Parser::default();
    let mut runs = runs::Runs::new(assignment);
    let unpacking = source::each_line(bytes, |text| parser.parse(text, |line| runs.add(line)))?;
    let (mut repairs, clues) = parser.finish(|line| runs.add(line));
    let trace = runs.finish(&mut repairs).map(|mut trace| {
        trace.notes.extend(repairs.notes().chain(unpacking));
        trace
    });
    Ok((trace, clues))
}

type Attempt = (Result<Trace, LogError>, causes::Clues);

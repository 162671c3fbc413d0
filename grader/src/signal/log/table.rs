//! A table whose header names its time, rotor and pendulum columns, each with a unit.

use super::LogError;
use super::cells::{self, DecimalMark};
use super::samples::Sample;
use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};

/// The words for each column. The first is the one used in messages.
const NAMES: [&[&str]; 3] = [
    &["time", "t", "timestamp"],
    &["rotor", "phi"],
    &["pendulum", "pend", "theta"],
];
/// Words that leave a column's meaning as it is. `rotor_speed_deg` is not the rotor's angle.
const FILLERS: [&str; 5] = ["angle", "position", "pos", "elapsed", "in"];

/// Seconds or degrees in one of a column's units.
fn scale(column: usize, unit: &str) -> Option<f64> {
    match (column, unit) {
        (0, "s" | "sec" | "secs" | "seconds") => Some(1.0),
        (0, "ms" | "milliseconds") => Some(1e-3),
        (0, "us" | "microseconds") => Some(1e-6),
        (1.., "deg" | "degree" | "degrees") => Some(1.0),
        (1.., "rad" | "radian" | "radians") => Some(1_f64.to_degrees()),
        (1, "step" | "steps") => Some(DEG_PER_STEP),
        (2, "count" | "counts") => Some(DEG_PER_COUNT),
        _ => None,
    }
}

pub(super) struct Table {
    separator: char,
    /// The place and scale of the time, the rotor and the pendulum.
    columns: [(usize, f64); 3],
    width: usize,
    mark: DecimalMark,
}

impl Table {
    /// `None` for a line that is no header.
    pub fn from_header(line: &str) -> Option<Result<Self, LogError>> {
        let line = line.to_ascii_lowercase();
        let mentions = |names: &&[&str]| names.iter().any(|name| line.contains(name));
        if line.len() > 10_000 || !NAMES.iter().all(mentions) {
            return None;
        }
        // Spaces come last, since a name may hold them.
        let separators = cells::SEPARATORS.into_iter().rev();
        let tables = separators.filter_map(|separator| Self::with_separator(&line, separator));
        tables.min_by_key(Result::is_err)
    }

    fn with_separator(line: &str, separator: char) -> Option<Result<Self, LogError>> {
        let cells: Vec<Vec<&str>> = cells::split(line.trim_start_matches(['#', '%']), separator)
            .map(|cell| {
                let words = cell.split(|c: char| !c.is_ascii_alphanumeric());
                let telling = words.filter(|word| !word.is_empty() && !FILLERS.contains(word));
                telling.collect()
            })
            .collect();
        let (mut columns, mut without_unit) = ([(0, 0.0); 3], None);
        for (column, names) in NAMES.iter().enumerate() {
            let mut named = (cells.iter().enumerate())
                .filter(|(_, words)| words.first().is_some_and(|word| names.contains(word)))
                .peekable();
            named.peek()?;
            match named.find_map(|(at, words)| match words[1..] {
                [unit] => Some((at, scale(column, unit)?)),
                _ => None,
            }) {
                Some(found) => columns[column] = found,
                None => without_unit = without_unit.or(Some(LogError::NoUnit(names[0]))),
            }
        }
        let table = Self {
            separator,
            columns,
            width: cells.len(),
            mark: DecimalMark::default(),
        };
        Some(without_unit.map_or(Ok(table), Err))
    }

    pub fn sample(&mut self, line: &str) -> Option<Sample> {
        let cells: Vec<&str> = (cells::split(line, self.separator).take(self.width + 1)).collect();
        if cells.len() > self.width {
            return None;
        }
        let [time, rotor, pendulum] = self.columns.map(|(at, _)| cells.get(at).copied());
        let seconds = time.filter(|_| self.columns[0].1 == 1.0);
        let numbers = self.mark.read(&[time?, rotor?, pendulum?], seconds)?;
        let [time_s, rotor, pendulum] = [0, 1, 2].map(|i| numbers[i] * self.columns[i].1);
        Some(Sample {
            time_s,
            rotor_deg: rotor as f32,
            pendulum_deg: pendulum as f32,
            reference_deg: f32::NAN,
            command: f32::NAN,
        })
    }
}

//! Logs that Upright's firmware did not write: the manual's, the stock firmware's, and tables.

mod clocks;
mod firmware;
mod headings;
mod settle;
mod table;

use super::clean::{self, Cleaner};
use super::repairs::{Repair, Repairs, choice_note};
use super::samples::{MAX_SAMPLES, Sample, Series};
use super::{Capture, Format, LogError, Options, Origins, source};
use crate::base::table::line::{SEPARATORS, filled};
use clocks::Clocks;
use firmware::{Firmware, Row};
use settle::Draft;
use table::{Header, Table};

/// The stock firmware's rows have no time, so only its dialogue shows where a run begins or ends.
const BETWEEN_RUNS: [&str; 4] = [
    "System Starting",
    "Mode Selection",
    "Initial Rotor Position",
    "Exit Control",
];
const FORMATS: [Format; 4] = [
    Format::Manual,
    Format::Stock,
    Format::StockHighSpeed,
    Format::Table,
];
/// Any five whole numbers look like a high-speed row, and any numbers like a table, so a few such lines prove nothing.
const FEWEST_BARE_ROWS: usize = 10;
/// Headings may be this many lines of text, and then this many broken rows, above the first whole row.
const LINES_ABOVE: usize = 8;
const ROWS_TRIED: usize = 3;
const MAX_HEADER_BYTES: usize = 10_000;
/// Looking for headings is slow, so a file that never stops mixing text with rows gets only so many tries.
const MAX_TRIES: usize = 2000;
/// Skipping more than one line in this many deserves a warning.
const ROWS_PER_SKIP: usize = 100;

pub(super) fn read(bytes: &[u8], options: &Options) -> Result<Capture, LogError> {
    let (mut reader, mut cleaner) = (Reader::new(options), Cleaner::default());
    let unpacking = source::each_line(bytes, |line| {
        if reader.rows() <= MAX_SAMPLES {
            for text in cleaner.lines(line, &mut reader.repairs) {
                reader.add(text, line);
            }
        }
    })?;
    let mut draft = reader.finish()?;
    draft.notes.extend(unpacking);
    Ok(draft.settle(options))
}

struct Reader<'a> {
    options: &'a Options,
    /// In the order of [`FORMATS`].
    series: [Series; FORMATS.len()],
    firmware: Firmware,
    table: Option<Table>,
    /// Rows are under later headings than the table's, which were not understood.
    is_table_closed: bool,
    /// The labels of the last line that had one before each value.
    labels: String,
    clocks: Clocks,
    /// Headings that leave a question, and that question.
    unsettled: Option<(Header, LogError)>,
    /// The first row of numbers that had no headings over it.
    bare: Option<Header>,
    /// The last few lines of text, and how many rows have come since.
    above: Vec<String>,
    rows_below: usize,
    tries: usize,
    /// Lines with numbers in them that gave nothing.
    skipped: usize,
    repairs: Repairs,
}

/// Whether a line could be a row of some table. Headings have no cell that starts with a digit.
fn has_values(text: &str) -> bool {
    let cells = text
        .split(|c| SEPARATORS.contains(&c))
        .map(|cell| cell.trim_start_matches(['"', '\'', '-', '+', '.']));
    let values = cells
        .filter(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
        .take(2)
        .count();
    values == 2 || (values == 1 && !text.contains(|c: char| c.is_ascii_alphabetic() && c != 'e'))
}

/// The headings and the row in a line for Arduino's plotter, such as `time_ms:10,angle_deg:14.29`.
fn labelled(text: &str) -> Option<(String, String)> {
    if !text.starts_with(|c: char| c.is_ascii_alphabetic())
        || !text.contains(':')
        || text.len() > MAX_HEADER_BYTES
    {
        return None;
    }
    let tight = text.replace(": ", ":");
    let pairs = tight
        .split(SEPARATORS)
        .filter(|cell| !cell.is_empty())
        .map(|cell| {
            cell.split_once(':')
                .filter(|(_, value)| value.parse::<f64>().is_ok())
        });
    let (labels, values): (Vec<_>, Vec<_>) = pairs.collect::<Option<_>>()?;
    (labels.len() > 1).then(|| (labels.join(","), values.join(",")))
}

impl<'a> Reader<'a> {
    fn new(options: &'a Options) -> Self {
        Self {
            options,
            series: Default::default(),
            firmware: Firmware::default(),
            table: None,
            is_table_closed: false,
            labels: String::new(),
            clocks: Clocks::default(),
            unsettled: None,
            bare: None,
            above: Vec::new(),
            rows_below: 0,
            tries: 0,
            skipped: 0,
            repairs: Repairs::default(),
        }
    }

    fn rows(&self) -> usize {
        self.series.iter().map(Series::len).sum()
    }

    fn push(&mut self, format: Format, sample: Sample) {
        let is_finite = sample.rotor_deg.is_finite() && sample.pendulum_deg.is_finite();
        match FORMATS.iter().position(|&known| known == format) {
            Some(at) if is_finite => self.series[at].push(sample),
            _ => self.skipped += 1,
        }
    }

    /// `line` is the same as `text`, before it was cleaned.
    fn add(&mut self, text: &str, line: &[u8]) {
        let unstamped = clean::unstamped(text);
        let plain = unstamped.as_deref().unwrap_or(text);
        if let Some((labels, values)) = labelled(plain) {
            if labels != self.labels {
                self.add_text(&labels, labels.as_bytes());
                self.labels = labels;
            }
            return self.add(&values, values.as_bytes());
        }
        if !has_values(plain) {
            return self.add_text(text, line);
        }
        self.look_for_headings(text);
        if let Some(table) = &mut self.table {
            self.repairs
                .add(Repair::Timestamp, table.is_stamped().into());
            return match table.sample(text).filter(|_| !self.is_table_closed) {
                Some(sample) => self.push(Format::Table, sample),
                None => self.skipped += 1,
            };
        }
        let mut rows = SEPARATORS
            .into_iter()
            .filter(|_| self.options.choices.columns.is_empty());
        let has_five_headings =
            (self.unsettled.as_ref()).is_some_and(|(header, _)| header.width() == 5);
        match rows.find_map(|separator| self.firmware.row(&filled(plain, separator))) {
            Some(Row::Sample(Format::StockHighSpeed, _)) if has_five_headings => self.skipped += 1,
            Some(Row::Sample(format, sample)) => {
                self.repairs
                    .add(Repair::Timestamp, unstamped.is_some().into());
                if format != Format::Manual {
                    self.clocks.see(text, plain, sample.time_s);
                }
                self.push(format, sample);
            }
            Some(Row::Settings) => {}
            None if clean::is_like_a_row(plain)
                || self.unsettled.is_some()
                || !plain.contains(' ') =>
            {
                self.skipped += 1
            }
            None => self.add_text(text, line),
        }
    }

    fn add_text(&mut self, text: &str, line: &[u8]) {
        if BETWEEN_RUNS.iter().any(|words| text.contains(words)) {
            self.series.iter_mut().for_each(Series::begin_run);
            self.firmware.begin_run();
        } else if text.len() <= MAX_HEADER_BYTES && text.len() > 1 && self.tries < MAX_TRIES {
            if self.above.len() == LINES_ABOVE {
                self.above.remove(0);
            }
            let has_accents =
                !line.is_ascii() && !line.contains(&0x1b) && line.len() <= 2 * MAX_HEADER_BYTES;
            self.above.push(if has_accents {
                clean::readable(line)
            } else {
                text.to_owned()
            });
            self.rows_below = 0;
        }
    }

    fn look_for_headings(&mut self, row: &str) {
        let is_new = self.table.is_none() && self.unsettled.is_none() && self.bare.is_none();
        if (self.above.is_empty() && !is_new)
            || row.len() > MAX_HEADER_BYTES
            || self.tries >= MAX_TRIES
        {
            return;
        }
        (self.tries, self.rows_below) = (self.tries + 1, self.rows_below + 1);
        let header = Header::find(&self.above, row);
        if header.is_some() || self.rows_below >= ROWS_TRIED {
            self.above.clear();
        }
        match header.map(|header| (header.open(self.options), header)) {
            Some((Ok(table), _)) => (self.table, self.is_table_closed) = (Some(table), false),
            // Under a table that was understood, a line of unknown words is only a remark.
            Some((Err(_), header)) if self.table.is_some() && header.score == 0 => {}
            Some((Err(question), header)) => {
                self.is_table_closed |= self.table.is_some() && header.score >= 2;
                if self
                    .unsettled
                    .as_ref()
                    .is_none_or(|(other, _)| header.score >= other.score)
                {
                    self.unsettled = Some((header, question));
                }
            }
            None if is_new => {
                self.bare = Header::blank(row);
                let chosen = self
                    .bare
                    .as_ref()
                    .filter(|_| !self.options.choices.columns.is_empty());
                self.table = chosen.and_then(|header| header.open(self.options).ok());
            }
            None => {}
        }
    }

    /// Why there is nothing to show.
    fn failure(&mut self) -> LogError {
        let lines = self.skipped + self.rows();
        match (self.unsettled.take(), &self.bare) {
            (Some((header, question)), _) if header.score > 0 || lines >= FEWEST_BARE_ROWS => {
                question
            }
            _ if self.table.is_some() && self.skipped > 0 => LogError::Columns(format!(
                "None of the table's {} rows has a number in every column that was taken. Check the columns, and choose others with --column.",
                self.skipped
            )),
            (_, Some(header)) if lines >= FEWEST_BARE_ROWS => {
                header.open(self.options).err().unwrap_or(LogError::NotALog)
            }
            _ => LogError::NotALog,
        }
    }

    fn finish(mut self) -> Result<Draft, LogError> {
        let rows = self.rows();
        if rows > MAX_SAMPLES {
            return Err(LogError::TooManyRows);
        }
        // A cut row of one format can look like a row of another, so the commonest wins. Any table has
        // a few rows that look like a firmware's.
        let share = if self.unsettled.is_some() { 2 } else { 10 };
        let is_enough = |&at: &usize| match (FORMATS[at], self.series[at].len()) {
            (_, 0) => false,
            (Format::Table, _) => self.table.is_some(),
            (Format::StockHighSpeed, ..FEWEST_BARE_ROWS) => false,
            (_, count) => count * share >= rows + self.skipped,
        };
        let Some(at) = (0..FORMATS.len())
            .filter(is_enough)
            .max_by_key(|&at| self.series[at].len())
        else {
            return Err(self.failure());
        };
        let (format, series) = (FORMATS[at], std::mem::take(&mut self.series[at]));
        let (used, skipped) = (series.len(), self.skipped + rows - series.len());
        self.repairs.add(Repair::Damaged, skipped);
        self.repairs.absorb(&series.repairs);
        let (samples, runs, run) = series.into_last_run();
        let table = self.table.filter(|_| format == Format::Table);
        let origins = table
            .as_ref()
            .map_or_else(|| Origins::of_firmware(format), Table::origins);
        let mut warnings = table
            .as_ref()
            .map_or(Vec::new(), |table| table.mapping.warnings.clone());
        if skipped * ROWS_PER_SKIP > used {
            let effect = match origins.time {
                Some(_) => "",
                None => {
                    " They were given no time. If they were samples, the run is longer than it seems and ω² is too high."
                }
            };
            warnings.push(format!("{skipped} lines with numbers in them could not be read as rows, beside {used} that could.{effect}"));
        }
        let repeated = self.repairs.count(Repair::Repeated);
        if repeated * ROWS_PER_SKIP > used {
            warnings.push(format!("{repeated} rows have the time of the row before, and were skipped. The time may have been rounded, or stamped by the computer."));
        }
        let strays = self.repairs.count(Repair::Stray);
        if strays * ROWS_PER_SKIP > used {
            warnings.push(format!("{strays} rows are out of order in time, and were skipped. Sort the rows with the earliest first."));
        }
        if origins.time.is_none() && self.options.rate_hz.is_none() {
            warnings.extend(self.clocks.warning());
        }
        if let (Some((header, _)), true) = (self.unsettled, format != Format::Table) {
            warnings.extend((header.width() == 9).then(|| format!("The headings were not used, because the rows are those of {format}. To read it as a table, name its columns with --column.")));
        }
        Ok(Draft {
            format,
            samples,
            origins,
            notes: choice_note(runs, run)
                .into_iter()
                .chain(self.repairs.notes())
                .collect(),
            warnings,
            may_swap: table.is_some_and(|table| table.may_swap),
        })
    }
}

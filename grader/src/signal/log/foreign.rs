//! Logs that Upright's firmware did not write: the manual's, the stock firmware's, and tables.

use super::cells::{self, DecimalMark};
use super::repairs::{Repair, choice_note};
use super::samples::{MAX_SAMPLES, Sample, Series};
use super::table::Table;
use super::{Capture, Format, LogError, Repairs, clean, source};
use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};

const STOCK_CYCLE_S: f64 = 0.002;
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
/// Any five whole numbers look like a high-speed row, so a few such lines prove nothing.
const FEWEST_HIGH_SPEED_ROWS: usize = 10;

pub(super) fn read(bytes: &[u8]) -> Result<Capture, LogError> {
    let mut reader = Reader::default();
    let mut text = String::new();
    let unpacking = source::each_line(bytes, |line| {
        if line.len() > 3 && reader.rows() <= MAX_SAMPLES {
            clean::decode(line, &mut text, &mut reader.repairs);
            reader.add(&mut text);
        }
    })?;
    let rows = reader.rows();
    if rows > MAX_SAMPLES {
        return Err(LogError::TooManyRows);
    }
    // A cut row of one format can look like a row of another, so the commonest wins.
    let (format, series) = (FORMATS.into_iter().zip(reader.series))
        .filter(|(format, series)| match format {
            Format::StockHighSpeed => series.len() >= FEWEST_HIGH_SPEED_ROWS,
            _ => series.len() > 0,
        })
        .max_by_key(|(_, series)| series.len())
        .ok_or(reader.bad_header.unwrap_or(LogError::NotALog))?;
    reader.repairs.add(Repair::Damaged, rows - series.len());
    reader.repairs.absorb(&series.repairs);
    let (samples, runs, used) = series.into_last_run();
    let notes = (choice_note(runs, used).into_iter())
        .chain(reader.repairs.notes())
        .chain(unpacking);
    Ok(Capture::new(format, samples, notes.collect()))
}

#[derive(Default)]
struct Reader {
    /// In the order of [`FORMATS`].
    series: [Series; FORMATS.len()],
    /// With whether its header had a timestamp. If not, one on a row is a column of the table.
    table: Option<(Table, bool)>,
    bad_header: Option<LogError>,
    mark: DecimalMark,
    /// Since the stock firmware's run began.
    cycles: usize,
    repairs: Repairs,
}

impl Reader {
    fn rows(&self) -> usize {
        self.series.iter().map(Series::len).sum()
    }

    fn push(&mut self, format: Format, sample: Sample) {
        let is_finite = sample.rotor_deg.is_finite() && sample.pendulum_deg.is_finite();
        match FORMATS.iter().position(|&known| known == format) {
            Some(at) if is_finite => self.series[at].push(sample),
            _ => self.repairs.add(Repair::Damaged, 1),
        }
    }

    fn add(&mut self, text: &mut String) {
        let is_stamped =
            !matches!(self.table, Some((_, false))) && clean::unstamp(text, &mut self.repairs);
        if let Some(sample) = self
            .table
            .as_mut()
            .and_then(|(table, _)| table.sample(text))
        {
            self.push(Format::Table, sample);
        } else if clean::is_like_a_row(text) {
            let row = |separator| self.firmware_row(&cells::filled(text, separator));
            if cells::SEPARATORS.into_iter().find_map(row).is_none() {
                self.repairs.add(Repair::Damaged, 1);
            }
            self.cycles += 1;
        } else if BETWEEN_RUNS.iter().any(|words| text.contains(words)) {
            self.series.iter_mut().for_each(Series::begin_run);
            self.cycles = 0;
        } else {
            match Table::from_header(text) {
                Some(Ok(table)) => self.table = Some((table, is_stamped)),
                Some(Err(error)) => self.bad_header = Some(error),
                None => {}
            }
        }
    }

    /// `None` unless the cells are a row of the manual's or the stock firmware.
    fn firmware_row(&mut self, cells: &[&str]) -> Option<()> {
        if self.table.is_some() || !matches!(cells.len(), 5 | 9) {
            return None;
        }
        let numbers = self
            .mark
            .read(cells, (cells.len() == 9).then(|| cells[0]))?;
        let is_whole = |numbers: &[f64]| numbers.iter().all(|n| n.fract() == 0.0);
        let stock_s = self.cycles as f64 * STOCK_CYCLE_S;
        // A spreadsheet writes a time of 2.000 as 2, which is also a stock row's type.
        let [manual, stock, ..] = self.series.each_ref().map(Series::len);
        let is_time = cells[0].len() > 1 || manual > stock || (stock == 0 && numbers[0] == 0.0);
        let (format, time_s, [counts, steps, reference, command]) = match numbers[..] {
            // The manual's command is the sum of its two shares, each rounded.
            [
                time_s,
                ms,
                counts,
                steps,
                inner,
                reference,
                cycle,
                command,
                outer,
            ] if is_time
                && (inner + outer - command).abs() <= 2.0
                && is_whole(&[ms, counts, steps, cycle]) =>
            {
                (Format::Manual, time_s, [counts, steps, reference, command])
            }
            [2.0, _, _, counts, steps, _, reference, command, _] if is_whole(&[counts, steps]) => {
                (Format::Stock, stock_s, [counts, steps, reference, command])
            }
            // Gains and settings take the place of a sample.
            [0.0 | 1.0, _, _, _, _, _, _, _, _] if cells[0].len() == 1 => return Some(()),
            [_, counts, steps, command, reference] if is_whole(&numbers[..4]) => {
                let values = [counts, steps, reference, command];
                (Format::StockHighSpeed, stock_s, values)
            }
            _ => return None,
        };
        let sample = Sample {
            time_s,
            rotor_deg: (steps * DEG_PER_STEP) as f32,
            pendulum_deg: (counts * DEG_PER_COUNT) as f32,
            reference_deg: (reference * DEG_PER_STEP) as f32,
            command: command as f32,
        };
        self.push(format, sample);
        Some(())
    }
}

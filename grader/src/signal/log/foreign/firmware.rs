//! The rows of the manual's firmware and of the stock firmware.

use crate::base::table::numbers::Notation;
use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};
use crate::signal::log::Format;
use crate::signal::log::samples::Sample;

pub(super) const STOCK_CYCLE_S: f64 = 0.002;

/// A line that one of these firmwares wrote in a cycle.
pub(super) enum Row {
    Sample(Format, Sample),
    /// The stock firmware's gains or settings, in place of a sample.
    Settings,
}

#[derive(Default)]
pub(super) struct Firmware {
    notation: Notation,
    /// Since the run began. Only a line that is surely a cycle's counts, because people add lines of their own.
    stock_cycles: usize,
    high_speed_cycles: usize,
    manual_rows: usize,
    stock_rows: usize,
}

impl Firmware {
    pub fn begin_run(&mut self) {
        (self.stock_cycles, self.high_speed_cycles) = (0, 0);
    }

    pub fn row(&mut self, cells: &[&str]) -> Option<Row> {
        if !matches!(cells.len(), 5 | 9) {
            return None;
        }
        let mut notation = self.notation;
        let is_seconds = |at: usize| at == 0 && cells.len() == 9;
        let numbers = cells
            .iter()
            .enumerate()
            .map(|(at, cell)| notation.read(cell, !is_seconds(at)));
        let numbers: Vec<f64> = numbers.collect::<Option<_>>()?;
        let is_whole = |numbers: &[f64]| numbers.iter().all(|n| n.fract() == 0.0);
        let next_s = |cycles: &mut usize| {
            *cycles += 1;
            (*cycles - 1) as f64 * STOCK_CYCLE_S
        };
        // A spreadsheet writes a time of 2.000 as 2, which is also a stock row's type.
        let (manual, stock) = (self.manual_rows, self.stock_rows);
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
                self.manual_rows += 1;
                (Format::Manual, time_s, [counts, steps, reference, command])
            }
            [2.0, _, _, counts, steps, _, reference, command, _] if is_whole(&[counts, steps]) => {
                self.stock_rows += 1;
                (
                    Format::Stock,
                    next_s(&mut self.stock_cycles),
                    [counts, steps, reference, command],
                )
            }
            [0.0 | 1.0, _, _, _, _, _, _, _, _] if cells[0].len() == 1 => {
                self.stock_cycles += 1;
                return Some(Row::Settings);
            }
            [_, counts, steps, command, reference] if is_whole(&numbers[..4]) => (
                Format::StockHighSpeed,
                next_s(&mut self.high_speed_cycles),
                [counts, steps, reference, command],
            ),
            _ => return None,
        };
        self.notation = notation;
        let sample = Sample {
            time_s,
            rotor_deg: (steps * DEG_PER_STEP) as f32,
            pendulum_deg: (counts * DEG_PER_COUNT) as f32,
            reference_deg: (reference * DEG_PER_STEP) as f32,
            command: command as f32,
        };
        Some(Row::Sample(format, sample))
    }
}

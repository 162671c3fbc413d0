//! Signs that rows without a time did not come at the stock firmware's rate.

use super::firmware::STOCK_CYCLE_S;
use super::table::time_of_day_s;

/// A computer's stamps are too coarse to judge a shorter run by.
const SHORTEST_S: f64 = 4.0;
/// An error in the rate counts twice in ω².
const RATE_SLACK: f64 = 0.04;
const TELLING_ROWS: usize = 100;

#[derive(Default)]
pub(super) struct Clocks {
    /// A stamp and the time that was assumed for its row, at the start of the run and at its end.
    stamps: Option<[(f64, f64); 2]>,
    last_first_cell: f64,
    /// How many rows in a row have begun with a greater number than the last.
    rises: usize,
}

impl Clocks {
    /// `row` is `line` without its stamp.
    pub fn see(&mut self, line: &str, row: &str, assumed_s: f64) {
        if let Some(stamp_s) = time_of_day_s(line).filter(|_| line.len() > row.len()) {
            let first = self.stamps.filter(|[_, last]| last.1 < assumed_s);
            let now = (stamp_s, assumed_s);
            self.stamps = Some([first.map_or(now, |[first, _]| first), now]);
        }
        let digits = row.split(|c: char| !c.is_ascii_digit()).next();
        let first_cell = digits.and_then(|digits| digits.parse().ok()).unwrap_or(0.0);
        self.rises = if first_cell > self.last_first_cell {
            self.rises + 1
        } else {
            0
        };
        self.last_first_cell = first_cell;
    }

    pub fn warning(&self) -> Option<String> {
        if self.rises >= TELLING_ROWS {
            return Some("The first column rises like a clock, but was not used. If it is one, name the columns with --column and --unit.".into());
        }
        let [first, last] = self.stamps?;
        let (stamped_s, assumed_s) = (last.0 - first.0, last.1 - first.1);
        (stamped_s >= SHORTEST_S && (assumed_s / stamped_s - 1.0).abs() > RATE_SLACK).then(|| {
            let rate_hz = assumed_s / STOCK_CYCLE_S / stamped_s;
            format!("By the lines' timestamps the rows came at {rate_hz:.0} a second, not 500. Unless rows were lost, give --rate {rate_hz:.0}.")
        })
    }
}

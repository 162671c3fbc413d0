//! A small summary of a trace, for finding the same run under two names.
//!
//! It is a MinHash of half-second stretches of the pendulum's column and of its controller's. No
//! cycle number enters it, so it survives a new header, lost rows, a time shift and a splice.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};
use upright_core::record::Row;

use crate::signal::log::Trace;

const SAMPLES: usize = 64;
const STRETCH_ROWS: usize = 128;
/// A stretch that moves less than this in all could be any resting pendulum.
const LIVELY_COUNTS: u32 = 4;
/// Two traces are nearly the same when they share this many samples.
const SHARED_SAMPLES: usize = 16;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// Stored with each report and compared across releases, so its arithmetic must never change.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fingerprint {
    /// The STM32's id, if the log is from a physical kit and its header can be believed.
    pub board: Option<String>,
    /// In ascending order. Each fits a JSON number and a database integer.
    pub samples: Vec<i64>,
}

impl Fingerprint {
    pub(crate) fn of(trace: &Trace) -> Self {
        let mut lowest = BTreeSet::new();
        let mut limit = i64::MAX;
        let columns: [fn(&Row) -> i32; 2] = [|row| row.pendulum_counts, |row| row.command.pendulum];
        for unbroken in trace.rows.split(Option::is_none) {
            for column in columns {
                let values: Vec<i32> = unbroken.iter().flatten().map(column).collect();
                for (stretch, sample) in values.windows(STRETCH_ROWS).zip(rolling_hashes(&values)) {
                    if sample < limit
                        && is_lively(stretch)
                        && lowest.insert(sample)
                        && lowest.len() > SAMPLES
                    {
                        limit = lowest.pop_last().unwrap_or(limit);
                    }
                }
            }
        }
        let physical = trace.header_intact && !trace.header.is_virtual;
        Self {
            board: physical.then(|| hex::encode(trace.header.board)),
            samples: lowest.into_iter().collect(),
        }
    }

    /// The share of samples that the two have in common, if it makes them nearly the same.
    pub(crate) fn likeness(&self, other: &Self) -> Option<f64> {
        let shared = self
            .samples
            .iter()
            .filter(|sample| other.samples.binary_search(sample).is_ok())
            .count();
        (shared >= SHARED_SAMPLES).then(|| shared as f64 / self.samples.len() as f64)
    }
}

/// A hash of each stretch of `values`, in 52 bits.
fn rolling_hashes(values: &[i32]) -> impl Iterator<Item = i64> {
    let oldest = MULTIPLIER.wrapping_pow(STRETCH_ROWS as u32);
    let word = |value: i32| u64::from(value.cast_unsigned());
    let sums = values
        .iter()
        .enumerate()
        .scan(0_u64, move |sum, (i, &value)| {
            let leaving = i
                .checked_sub(STRETCH_ROWS)
                .map_or(0, |i| word(values[i]).wrapping_mul(oldest));
            *sum = sum
                .wrapping_mul(MULTIPLIER)
                .wrapping_add(word(value))
                .wrapping_sub(leaving);
            Some(*sum)
        });
    sums.skip(STRETCH_ROWS - 1)
        .map(|sum| ((sum ^ (sum >> 31)).wrapping_mul(MULTIPLIER) >> 12).cast_signed())
}

fn is_lively(stretch: &[i32]) -> bool {
    let (low, high) = stretch
        .iter()
        .fold((i32::MAX, i32::MIN), |(low, high), &v| {
            (low.min(v), high.max(v))
        });
    let changes = stretch.windows(2).filter(|pair| pair[0] != pair[1]).count();
    high.abs_diff(low) >= LIVELY_COUNTS && changes >= STRETCH_ROWS / 8
}

/// Fingerprints in memory, found by their samples in a time that does not grow with the class.
#[derive(Debug)]
pub struct Index<T> {
    entries: Vec<T>,
    by_sample: HashMap<i64, Vec<usize>>,
}

impl<T> Default for Index<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            by_sample: HashMap::new(),
        }
    }
}

impl<T> Index<T> {
    pub fn insert(&mut self, fingerprint: &Fingerprint, entry: T) {
        for &sample in &fingerprint.samples {
            self.by_sample
                .entry(sample)
                .or_default()
                .push(self.entries.len());
        }
        self.entries.push(entry);
    }

    /// The entries that share any sample with this fingerprint, oldest first.
    pub fn sharing(&self, fingerprint: &Fingerprint) -> impl Iterator<Item = &T> {
        let found = fingerprint
            .samples
            .iter()
            .filter_map(|sample| self.by_sample.get(sample));
        let places: BTreeSet<usize> = found.flatten().copied().collect();
        places.into_iter().map(|place| &self.entries[place])
    }
}

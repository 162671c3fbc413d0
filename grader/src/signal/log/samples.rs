//! Timed samples, as every format gives them: split into runs, and put on an even grid.

use std::ops::Range;

use super::repairs::{Repair, Repairs};

/// Over an hour of the stock firmware's rows.
pub(super) const MAX_SAMPLES: usize = 2_000_000;
/// A gap of up to this many intervals is crossed in a straight line.
const BRIDGED_INTERVALS: f64 = 3.5;
/// The intervals that the usual one is judged from.
const JUDGED_INTERVALS: usize = 1000;

/// Single precision is finer than any encoder, and halves the memory. NaN is a missing column.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub time_s: f64,
    pub rotor_deg: f32,
    pub pendulum_deg: f32,
    pub reference_deg: f32,
    /// In the format's own unit.
    pub command: f32,
}

/// Samples whose times rise within each run.
#[derive(Default)]
pub(super) struct Series {
    samples: Vec<Sample>,
    /// Of every run but the first.
    starts: Vec<u32>,
    /// A sample from the past: the start of a run if the next one follows it, and otherwise damage.
    doubtful: Option<Sample>,
    pub repairs: Repairs,
}

impl Series {
    pub fn len(&self) -> usize {
        self.samples.len()
    }

    fn run(&self) -> &[Sample] {
        &self.samples[self.starts.last().map_or(0, |&start| start as usize)..]
    }

    pub fn begin_run(&mut self) {
        if !self.run().is_empty() {
            self.starts.push(self.samples.len() as u32);
        }
    }

    pub fn push(&mut self, sample: Sample) {
        let mut times = self.run().iter().rev().map(|s| s.time_s);
        let [last, before] = [(); 2].map(|()| times.next().unwrap_or(f64::NEG_INFINITY));
        let doubtful = self.doubtful.take();
        let restart =
            doubtful.filter(|first| first.time_s < sample.time_s && sample.time_s <= last);
        (self.repairs).add(
            Repair::Stray,
            (doubtful.is_some() && restart.is_none()).into(),
        );
        if let Some(first) = restart {
            self.begin_run();
            self.samples.extend([first, sample]);
        } else if sample.time_s > last {
            self.samples.push(sample);
        } else if sample.time_s == last {
            self.repairs.add(Repair::Repeated, 1);
        } else if sample.time_s > before {
            self.repairs.add(Repair::Stray, 1);
            self.samples.pop();
            self.samples.push(sample);
        } else {
            self.doubtful = Some(sample);
        }
    }

    /// These formats do not mark a complete run, so this is the last that is at least half as long
    /// as the longest. It comes with the number of runs, and its own number among them.
    pub fn into_last_run(mut self) -> (Vec<Sample>, usize, usize) {
        let runs = || {
            let starts = self.starts.iter().map(|&start| start as usize);
            let ends = starts.clone().chain([self.samples.len()]);
            let runs = [0].into_iter().chain(starts).zip(ends);
            runs.map(|(start, end)| start..end)
                .filter(|run| !run.is_empty())
        };
        let longest = runs().map(|run| run.len()).max().unwrap_or(0);
        let long = runs()
            .enumerate()
            .filter(|(_, run)| 2 * run.len() >= longest);
        let (index, Range { start, end }) = long.last().unwrap_or_default();
        let count = runs().count();
        self.samples.truncate(end);
        self.samples.drain(..start);
        (self.samples, count, index + 1)
    }
}

/// Even times across some samples.
pub(super) struct Grid<'a> {
    samples: &'a [Sample],
    pub dt_s: f64,
    points: usize,
}

impl<'a> Grid<'a> {
    pub fn new(samples: &'a [Sample]) -> Option<Self> {
        let stride = samples.len() / JUDGED_INTERVALS + 1;
        let pairs = samples.windows(2).step_by(stride);
        let mut intervals: Vec<f64> = pairs.map(|s| s[1].time_s - s[0].time_s).collect();
        intervals.sort_by(f64::total_cmp);
        let span_s = samples.last()?.time_s - samples.first()?.time_s;
        let dt_s = (intervals.get(intervals.len() / 2)?).max(span_s / MAX_SAMPLES as f64);
        (span_s.is_finite() && dt_s > 0.0).then(|| Self {
            samples,
            dt_s,
            points: ((span_s / dt_s).round() as usize).min(MAX_SAMPLES) + 1,
        })
    }

    /// More than one a second, of those that are too long to cross.
    pub fn has_many_gaps(&self) -> bool {
        let intervals = self.samples.windows(2).map(|s| s[1].time_s - s[0].time_s);
        let gaps = intervals.filter(|&interval_s| interval_s > BRIDGED_INTERVALS * self.dt_s);
        gaps.count() as f64 > self.points as f64 * self.dt_s
    }

    /// One value a point: NaN in a long gap, unless `bridge_all`.
    pub fn values(&self, value: impl Fn(&Sample) -> f64, bridge_all: bool) -> Vec<f64> {
        let mut rest = self.samples;
        let at = |k: usize| {
            let time_s = self.samples[0].time_s + k as f64 * self.dt_s;
            while rest.len() > 2 && rest[1].time_s <= time_s {
                rest = &rest[1..];
            }
            let (from, to) = (&rest[0], &rest[1]);
            let interval_s = to.time_s - from.time_s;
            if interval_s > BRIDGED_INTERVALS * self.dt_s && !bridge_all {
                return f64::NAN;
            }
            let share = ((time_s - from.time_s) / interval_s).min(1.0);
            value(from) + share * (value(to) - value(from))
        };
        (0..self.points).map(at).collect()
    }
}

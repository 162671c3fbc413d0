//! The controlled part of a run as angles over time, and its average over the signal's repeats.

use upright_core::record::Row;
use upright_core::setup::Experiment;
use upright_core::signal::Shape;

use super::log::Trace;
use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};

/// A repeat is measured from the mean level over this long before it.
const LEVEL_S: f32 = 0.5;

/// One sample a cycle, from the start of control.
#[derive(Clone, Debug, Default)]
pub(crate) struct Motion {
    pub dt_s: f64,
    pub rotor_deg: Vec<f64>,
    /// From the balance point, in the sign of the equations.
    pub pendulum_deg: Vec<f64>,
    pub reference_deg: Vec<f64>,
}

impl Motion {
    pub fn with_capacity(dt_s: f64, samples: usize) -> Self {
        Self {
            dt_s,
            rotor_deg: Vec::with_capacity(samples),
            pendulum_deg: Vec::with_capacity(samples),
            reference_deg: Vec::with_capacity(samples),
        }
    }

    /// The measured motion, with straight lines across lost rows.
    pub fn measured(trace: &Trace) -> Self {
        let rows = trace.control_rows();
        let calibration = trace.calibration;
        let (direction, zero) = (
            f64::from(calibration.direction),
            f64::from(calibration.zero),
        );
        Self {
            dt_s: trace.cycle_s(),
            rotor_deg: bridged(rows, |row| f64::from(row.rotor_steps) * DEG_PER_STEP),
            pendulum_deg: bridged(rows, |row| {
                direction * (f64::from(row.pendulum_counts) - zero) * DEG_PER_COUNT
            }),
            reference_deg: bridged(rows, |row| f64::from(row.reference_steps) * DEG_PER_STEP),
        }
    }

    /// The mean of the signal's complete repeats, each taken from the level before it and turned
    /// the way of the first. Limit cycles and drift average out; the response does not. `None` when
    /// the signal has no repeats, or the run ended before the first was over.
    pub fn averaged(&self, experiment: &Experiment) -> Option<Self> {
        let Experiment { signal, timing, .. } = experiment;
        if !matches!(signal.shape, Shape::Steps | Shape::Impulse | Shape::Swing) {
            return None;
        }
        let [lead, period, level] =
            [signal.lead_s, signal.period_s, LEVEL_S].map(|s| timing.cycles(s) as usize);
        let repeats = self
            .rotor_deg
            .len()
            .checked_sub(lead)?
            .checked_div(period)
            .filter(|&n| n > 0)?;
        let average = |series: &[f64], from_level: bool| {
            let mut sum = vec![0.0; period];
            for repeat in 0..repeats {
                let start = lead + repeat * period;
                let before = if from_level {
                    mean(&series[start.saturating_sub(level)..start])
                } else {
                    0.0
                };
                let weight = if repeat % 2 == 0 { 1.0 } else { -1.0 } / repeats as f64;
                for (total, value) in sum.iter_mut().zip(&series[start..]) {
                    *total += weight * (value - before);
                }
            }
            sum
        };
        Some(Self {
            dt_s: self.dt_s,
            rotor_deg: average(&self.rotor_deg, true),
            // A pendulum still swinging from the last push has no level to start from.
            pendulum_deg: average(&self.pendulum_deg, signal.shape != Shape::Swing),
            reference_deg: average(&self.reference_deg, true),
        })
    }

    /// A series with its times, for plotting.
    pub fn timed<'a>(&self, series: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + 'a {
        let dt_s = self.dt_s;
        series
            .iter()
            .enumerate()
            .map(move |(k, &value)| (k as f64 * dt_s, value))
    }
}

/// Zero for no values.
pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

/// The largest size among the values.
pub(crate) fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

/// One value a cycle. A gap is crossed in a straight line; one at the start is level.
pub(crate) fn bridged(rows: &[Option<Row>], value: impl Fn(&Row) -> f64) -> Vec<f64> {
    let mut series: Vec<f64> = Vec::with_capacity(rows.len());
    for (k, row) in rows.iter().enumerate() {
        let Some(row) = row else { continue };
        let next = value(row);
        let lost = k - series.len();
        if lost > 0 {
            let last = series.last().copied().unwrap_or(next);
            series.extend((1..=lost).map(|i| last + (next - last) * i as f64 / (lost + 1) as f64));
        }
        series.push(next);
    }
    series
}

//! Figures read off a step response, simulated or measured, and the second-order rules of thumb.

use std::f64::consts::PI;

const SETTLING_BAND: f64 = 0.02;
/// Noise up to this share of the step is left alone; more is averaged down towards it.
const TOLERATED_NOISE: f64 = 0.002;

/// Times count from the first sample. Percentages are of the final value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StepMetrics {
    /// How far the response goes beyond its final value.
    pub overshoot_percent: f64,
    /// How far it goes the wrong way from zero.
    pub undershoot_percent: f64,
    /// When it is greatest; `None` without overshoot, or if it is still rising at the end.
    pub peak_time_s: Option<f64>,
    /// From first reaching 10% to first reaching 90%.
    pub rise_time_s: Option<f64>,
    /// When it last enters the band of ±2%; `None` if it ends outside.
    pub settling_time_s: Option<f64>,
}

/// Measures a response that starts from zero and should end at `final_value`, of either sign.
///
/// A response that cannot be measured (empty, not finite, or with a final value of zero) has
/// infinite overshoot and undershoot, and no times.
pub fn step_metrics(dt_s: f64, response: &[f64], final_value: f64) -> StepMetrics {
    let unit: Vec<f64> = response.iter().map(|y| y / final_value).collect();
    if unit.is_empty() || unit.iter().any(|y| !y.is_finite()) {
        return StepMetrics {
            overshoot_percent: f64::INFINITY,
            undershoot_percent: f64::INFINITY,
            peak_time_s: None,
            rise_time_s: None,
            settling_time_s: None,
        };
    }
    let unit = denoise(unit);
    let highest = unit.iter().copied().fold(1.0, f64::max);
    let lowest = unit.iter().copied().fold(0.0, f64::min);
    let seconds = |samples: Option<f64>| samples.map(|n| n * dt_s);
    StepMetrics {
        overshoot_percent: 100.0 * (highest - 1.0),
        undershoot_percent: 100.0 * lowest.abs(),
        peak_time_s: seconds(peak(&unit, highest)),
        rise_time_s: seconds(rise(&unit)),
        settling_time_s: seconds(settling(&unit)),
    }
}

/// The middle of the first stretch at the highest value: counted steps give a peak a flat top.
fn peak(unit: &[f64], highest: f64) -> Option<f64> {
    let first = unit.iter().position(|y| *y == highest)?;
    let width = unit[first..].iter().position(|y| *y < highest)?;
    (highest > 1.0 + 1e-9).then(|| first as f64 + (width - 1) as f64 / 2.0)
}

/// Where the line from sample `i` to the next meets `level`.
fn crossing(unit: &[f64], i: usize, level: f64) -> Option<f64> {
    Some(i as f64 + (level - unit[i]) / (unit.get(i + 1)? - unit[i]))
}

fn first_reaching(unit: &[f64], level: f64) -> Option<f64> {
    match unit.iter().position(|y| *y >= level)? {
        0 => Some(0.0),
        i => crossing(unit, i - 1, level),
    }
}

fn rise(unit: &[f64]) -> Option<f64> {
    Some(first_reaching(unit, 0.9)? - first_reaching(unit, 0.1)?)
}

fn settling(unit: &[f64]) -> Option<f64> {
    match unit.iter().rposition(|y| (y - 1.0).abs() > SETTLING_BAND) {
        None => Some(0.0),
        Some(i) => crossing(unit, i, 1.0 + SETTLING_BAND.copysign(unit[i] - 1.0)),
    }
}

/// A centred moving average, as wide as the noise needs but short beside the rise.
fn denoise(unit: Vec<f64>) -> Vec<f64> {
    // Second differences of a smooth curve are near zero; of white noise, their median size is
    // 0.6745·√6 standard deviations.
    let mut bends: Vec<f64> = unit
        .windows(3)
        .map(|w| (w[0] - 2.0 * w[1] + w[2]).abs())
        .collect();
    let middle = bends.len() / 2;
    if middle == 0 {
        return unit;
    }
    let noise = *bends.select_nth_unstable_by(middle, f64::total_cmp).1 / 1.652;
    let needed = (noise / TOLERATED_NOISE).powi(2) / 2.0;
    let allowed = rise(&unit).unwrap_or(unit.len() as f64 / 10.0) / 6.0;
    let reach = needed.min(allowed) as usize;
    if reach == 0 {
        return unit;
    }
    let mut sums = vec![0.0];
    for (i, y) in unit.iter().enumerate() {
        sums.push(sums[i] + y);
    }
    let mean_round = |i: usize| {
        let (from, to) = (i.saturating_sub(reach), (i + reach + 1).min(unit.len()));
        (sums[to] - sums[from]) / (to - from) as f64
    };
    (0..unit.len()).map(mean_round).collect()
}

/// The damping ratio of the second-order system that overshoots by `percent`; 1 for no overshoot.
pub fn damping_from_overshoot(percent: f64) -> f64 {
    if percent <= 0.0 {
        return 1.0;
    }
    let decrement = -(percent / 100.0).ln();
    decrement / decrement.hypot(PI)
}

/// The natural frequency (rad/s) of the second-order system that peaks at `peak_time_s`.
/// It is not finite for a damping ratio of 1 or more, since such a system has no peak.
pub fn natural_frequency(peak_time_s: f64, damping: f64) -> f64 {
    PI / (peak_time_s * (1.0 - damping * damping).sqrt())
}

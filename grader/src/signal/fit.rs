//! Fits a kit to a recording of its rotor and pendulum, swinging or balancing.
//!
//! Both sides of the pendulum's equation are averaged over short overlapping windows, which takes
//! the quantisation noise out of the derivatives. The equation is linear in the kit's parameters,
//! so least squares finds them. Windows that do not fit, as when a hand touches the pendulum, are
//! weighted down until they no longer count.

use std::f64::consts::PI;

use nalgebra::{SMatrix, SVector};
use serde::{Deserialize, Serialize};

use crate::lab::kit::Kit;

const WINDOW_S: f64 = 0.4;
const WINDOWS_OVERLAPPING: usize = 3;
const FEWEST_WINDOWS: usize = 14;
/// The pendulum's direction of travel is judged over this long to either side.
const DIRECTION_S: f64 = 0.02;
/// Residuals under this, in rad/s², are encoder noise and keep their full weight.
const NOISE_RAD_S2: f64 = 0.3;

/// Below this mean rate the bearing may be stuck, and friction then takes any value it needs to.
const STUCK_RAD_S: f64 = 0.15;
/// What a fit must explain of a recording that is nearly all slower than that.
const QUIET_R2: f64 = 0.8;

/// The equation's unknowns, as columns.
const GRAVITY: usize = 0;
const COUPLING: usize = 1;
const VISCOUS: usize = 2;
const DRY: usize = 3;
const ZERO: usize = 4;
const TILT: usize = 5;
const CROSS_TILT: usize = 6;
const UNKNOWNS: usize = 8;
type Terms = SVector<f64, UNKNOWNS>;

/// Evenly spaced angles in radians. NaN marks a sample that is missing or must not be used.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub dt_s: f64,
    pub rotor_rad: Vec<f64>,
    /// From hanging or from upright, in either direction, wrapped or not.
    pub pendulum_rad: Vec<f64>,
}

/// The kit that best explains a recording.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    /// In 1/s².
    pub omega2: f64,
    pub coupling: f64,
    /// `ω / Q`, in 1/s.
    pub damping: f64,
    pub dry_rad_s2: f64,
    /// The part of the table's tilt that changes the vertical as the rotor turns. Only a run that
    /// turns the rotor a long way measures it well.
    pub tilt_deg: f64,
    /// The share of the pendulum's acceleration that the equation explains, outliers left out.
    pub r2: f64,
    /// The time-spans that were fitted, and how many of them the equation does not explain.
    pub windows: usize,
    pub outliers: usize,
}

impl Fit {
    /// The outliers and the windows, counted as if the windows did not overlap.
    pub(crate) fn independent_outliers(&self) -> (usize, usize) {
        (
            self.outliers.div_ceil(WINDOWS_OVERLAPPING),
            self.windows.div_ceil(WINDOWS_OVERLAPPING),
        )
    }

    pub(crate) fn kit(&self) -> Kit {
        Kit {
            omega2: self.omega2,
            coupling: self.coupling,
            damping: self.damping,
            dry_rad_s2: self.dry_rad_s2,
            tilt_rad: self.tilt_deg.to_radians(),
            ..Kit::default()
        }
    }
}

struct Window {
    terms: Terms,
    acceleration: f64,
    /// From 0 for a pendulum that may be stuck to 1 for one that is surely moving.
    freedom: f64,
}

impl Window {
    fn residual(&self, solution: &Terms) -> f64 {
        self.acceleration - self.terms.dot(solution)
    }
}

/// `None` when the recording is too short or too still to say anything.
pub fn fit(recording: &Recording) -> Option<Fit> {
    let mut windows = windows(recording)?;
    if 2.0 * windows.iter().map(|w| w.freedom).sum::<f64>() >= FEWEST_WINDOWS as f64 {
        return fit_windows(&windows);
    }
    // In a quiet balance the few brisk windows are too few to go by. All of them together will
    // serve, if the equation explains them well.
    windows.iter_mut().for_each(|w| w.freedom = 1.0);
    fit_windows(&windows).filter(|fit| fit.r2 >= QUIET_R2)
}

/// What the pendulum's angle reads at the vertical, within a quarter turn of 0. [`fit`] allows only
/// for a few degrees, as when the encoder was zeroed at rest.
pub(crate) fn zero_rad(recording: &Recording) -> Option<f64> {
    let mut windows = windows(recording)?;
    for window in &mut windows {
        // In a small swing, these could stand in for the zero error.
        window.terms.rows_mut(TILT, UNKNOWNS - TILT).fill(0.0);
    }
    let weights: Vec<f64> = windows.iter().map(|w| w.freedom).collect();
    let solution = solve(&windows, &weights)?;
    Some((solution[ZERO] / solution[GRAVITY]).atan()).filter(|zero| zero.is_finite())
}

fn fit_windows(windows: &[Window]) -> Option<Fit> {
    let mut weights = windows.iter().map(|w| w.freedom).collect::<Vec<_>>();
    let mut solution = solve(windows, &weights)?;
    let mut scale = NOISE_RAD_S2;
    for _ in 0..8 {
        let mut sizes: Vec<f64> = windows
            .iter()
            .map(|w| w.residual(&solution).abs())
            .collect();
        let (_, median, _) = sizes.select_nth_unstable_by(windows.len() / 2, f64::total_cmp);
        scale = NOISE_RAD_S2.max(3.0 * *median);
        for (weight, window) in weights.iter_mut().zip(windows) {
            *weight = window.freedom / (1.0 + (window.residual(&solution) / scale).powi(2));
        }
        solution = solve(windows, &weights)?;
    }

    let inliers = || {
        windows
            .iter()
            .filter(|w| w.residual(&solution).abs() <= 4.0 * scale)
    };
    let unexplained: f64 = inliers()
        .map(|w| w.freedom * w.residual(&solution).powi(2))
        .sum();
    let total: f64 = inliers().map(|w| w.freedom * w.acceleration.powi(2)).sum();
    // Counting from upright negates gravity and the coupling; counting backwards, the coupling.
    let omega2 = solution[GRAVITY].abs();
    let moved = total > NOISE_RAD_S2.powi(2) && omega2 > 0.0;
    moved.then(|| Fit {
        omega2,
        coupling: solution[COUPLING].abs(),
        damping: solution[VISCOUS],
        dry_rad_s2: solution[DRY],
        tilt_deg: (solution[TILT] / omega2 * solution[COUPLING].signum()).to_degrees(),
        r2: 1.0 - unexplained / total,
        windows: windows.len(),
        outliers: outliers(windows, &solution, 4.0 * scale),
    })
}

/// The windows that miss by more than `limit`. A quiet balance has almost no weight in the fit, which
/// may then be wrong about where upright is. So the miss that its windows share is not held against them.
fn outliers(windows: &[Window], solution: &Terms, limit: f64) -> usize {
    let is_upright = |window: &Window| window.terms[ZERO] < -0.9;
    let upright = windows.iter().filter(|window| is_upright(window));
    let mut misses: Vec<f64> = upright.map(|window| window.residual(solution)).collect();
    misses.sort_unstable_by(f64::total_cmp);
    let shared = misses.get(misses.len() / 2).copied().unwrap_or(0.0);
    let is_outlier = |window: &&Window| {
        let miss = window.residual(solution);
        miss.abs() > limit && !(is_upright(window) && (miss - shared).abs() <= limit)
    };
    windows.iter().filter(is_outlier).count()
}

/// Each term of the equation, averaged under a raised-cosine window.
fn windows(recording: &Recording) -> Option<Vec<Window>> {
    let Recording {
        dt_s,
        rotor_rad: phi,
        pendulum_rad: theta,
    } = recording;
    if !(1e-4..=0.05).contains(dt_s) {
        return None;
    }
    let hop = (WINDOW_S / WINDOWS_OVERLAPPING as f64 / dt_s).round() as usize;
    let length = hop * WINDOWS_OVERLAPPING;
    let reach = (DIRECTION_S / dt_s).ceil() as usize;
    let samples = phi.len().min(theta.len()).checked_sub(2 * reach)?;
    let shape: Vec<f64> = (0..length)
        .map(|i| 2.0 * (PI * (i as f64 + 0.5) / length as f64).sin().powi(2) / length as f64)
        .collect();
    let turn = |to: usize, from: usize| match theta[to] - theta[from] {
        change if change.abs() > PI => change - 2.0 * PI * (change / (2.0 * PI)).round(),
        change => change,
    };

    let per_s = 1.0 / dt_s;
    let mut sums = vec![[0.0; UNKNOWNS + 2]; samples / hop + WINDOWS_OVERLAPPING];
    let (mut pendulum_angle, mut rotor_angle) = (SinCos::default(), SinCos::default());
    let mut terms_at = |k: usize| {
        let (sin, cos) = pendulum_angle.of(theta[k]);
        let (ahead, behind) = (turn(k + 1, k) * per_s, turn(k, k - 1) * per_s);
        let (rotor_ahead, rotor_behind) =
            ((phi[k + 1] - phi[k]) * per_s, (phi[k] - phi[k - 1]) * per_s);
        let (rotor_sin, rotor_cos) = rotor_angle.of(phi[k]);
        let travel = turn(k + reach, k - reach);
        [
            -sin,
            -(rotor_ahead - rotor_behind) * per_s * cos,
            -0.5 * (ahead + behind),
            if travel == 0.0 { 0.0 } else { -travel.signum() },
            cos, // The zero error.
            cos * rotor_sin,
            // A balancing pendulum leans no more than a table tilts, so both axes of the tilt count.
            cos * (rotor_cos - 1.0),
            1.0, // Lets the zero error differ between hanging and upright.
            (ahead - behind) * per_s - rotor_ahead * rotor_behind * sin * cos,
            travel.abs() * per_s / (2 * reach) as f64,
        ]
    };
    for first in 0..samples / hop {
        // Summed apart from `sums`, so that they can stay in registers.
        let mut parts = [[0.0; UNKNOWNS + 2]; WINDOWS_OVERLAPPING];
        for i in 0..hop {
            let terms = terms_at(reach + first * hop + i);
            for (part, sum) in parts.iter_mut().enumerate() {
                add_scaled(sum, shape[part * hop + i], &terms);
            }
        }
        for (sum, part) in sums[first..].iter_mut().zip(parts.iter().rev()) {
            add_scaled(sum, 1.0, part);
        }
    }
    let whole: Vec<Window> = (sums.get(WINDOWS_OVERLAPPING - 1..samples / hop)?.iter())
        .filter(|sum| sum.iter().all(|term| term.is_finite()))
        .map(|sum| Window {
            terms: Terms::from_column_slice(&sum[..UNKNOWNS]),
            acceleration: sum[UNKNOWNS],
            freedom: 1.0 / (1.0 + (STUCK_RAD_S / sum[UNKNOWNS + 1]).powi(4)),
        })
        .collect();
    (whole.len() >= FEWEST_WINDOWS).then_some(whole)
}

fn add_scaled<const N: usize>(sums: &mut [f64; N], weight: f64, terms: &[f64; N]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += weight * term;
    }
}

/// Quantised angles often repeat, and the sine is the dearest part of a sample.
#[derive(Default)]
struct SinCos(Option<(f64, (f64, f64))>);

impl SinCos {
    fn of(&mut self, angle: f64) -> (f64, f64) {
        match self.0 {
            Some((last, known)) if last == angle => known,
            _ => self.0.insert((angle, angle.sin_cos())).1,
        }
    }
}

/// Weighted least squares in which neither kind of friction may come out negative.
fn solve(windows: &[Window], weights: &[f64]) -> Option<Terms> {
    // A faint pull towards zero settles what the recording leaves open, such as the tilt.
    let mut normal = SMatrix::<f64, UNKNOWNS, UNKNOWNS>::identity() * 1e-6;
    let usual_weight = weights.iter().sum::<f64>() / weights.len() as f64;
    for tilt in [TILT, CROSS_TILT] {
        normal[(tilt, tilt)] += 0.003 * usual_weight;
    }
    let mut right = Terms::zeros();
    for (window, &weight) in windows.iter().zip(weights) {
        normal.ger(weight, &window.terms, &window.terms, 1.0);
        right += window.terms * (weight * window.acceleration);
    }
    loop {
        let solution = normal.cholesky()?.solve(&right);
        let Some(negative) = [DRY, VISCOUS].into_iter().find(|&i| solution[i] < 0.0) else {
            return solution.iter().all(|x| x.is_finite()).then_some(solution);
        };
        normal.row_mut(negative).fill(0.0);
        normal.column_mut(negative).fill(0.0);
        normal[(negative, negative)] = 1.0;
        right[negative] = 0.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_miss_that_all_upright_windows_share_makes_none_an_outlier() {
        let window = |cos: f64, acceleration: f64| {
            let mut terms = Terms::zeros();
            terms[ZERO] = cos;
            Window {
                terms,
                acceleration,
                freedom: 0.0,
            }
        };
        let hanging = [0.1, 2.0, -0.1].map(|miss| window(1.0, miss));
        let upright = [2.0, 2.1, 1.9, 6.0].map(|miss| window(-1.0, miss));
        let windows: Vec<Window> = hanging.into_iter().chain(upright).collect();
        assert_eq!(outliers(&windows, &Terms::zeros(), 1.2), 2);
    }
}

//! The standard plots of a closed loop.

use std::f64::consts::TAU;

use super::{Glyph, Plot, Scale, Style, axis};
use crate::base::control::{ClosedLoop, Complex64, FAST_RAD_S, NOISE_BAND_RAD_S, Tf, step_metrics};
use crate::base::quantity::Quantity;
use axis::number;

const FREQUENCY: &str = "Frequency (rad/s)";
const MAGNITUDE: &str = "Magnitude (dB)";
const SAMPLES: usize = 1000;

/// Whether a plot may label or mark a quantity, or set an axis by it.
pub(crate) type Shows<'a> = &'a dyn Fn(Quantity) -> bool;
const ALL: Shows<'static> = &|_| true;

impl Plot {
    /// The closed-loop poles as the outermost controller's gains are all scaled together, in a view
    /// that holds every pole and zero.
    pub fn root_locus(closed: &ClosedLoop) -> Self {
        Self::root_locus_showing(closed, ALL)
    }

    pub(crate) fn root_locus_showing(closed: &ClosedLoop, shows: Shows<'_>) -> Self {
        locus(closed, "Root locus", f64::INFINITY, shows)
    }

    /// The root locus round the origin, where the slow poles that shape the rotor's response lie.
    pub fn root_locus_detail(closed: &ClosedLoop) -> Self {
        Self::root_locus_detail_showing(closed, ALL)
    }

    pub(crate) fn root_locus_detail_showing(closed: &ClosedLoop, shows: Shows<'_>) -> Self {
        let mut poles = closed.poles();
        poles.sort_by(|p, q| p.norm().total_cmp(&q.norm()));
        let reach = 3.0 * poles.get(1).map_or(1.0, |pole| pole.norm());
        locus(closed, "Root locus near the origin", reach, shows)
    }

    /// The poles and zeros from reference to rotor, with the least damped pair's figures.
    pub fn pole_map(closed: &ClosedLoop) -> Self {
        Self::pole_map_showing(closed, ALL)
    }

    pub(crate) fn pole_map_showing(closed: &ClosedLoop, shows: Shows<'_>) -> Self {
        let poles = shown_poles(closed, shows);
        let zeros = closed.reference_to_rotor().zeros();
        let plot = s_plane(
            "Closed-loop poles and zeros",
            &[&poles[..], &zeros].concat(),
        )
        .points("Poles", Glyph::Cross, poles.iter().map(pair))
        .points("Zeros", Glyph::Ring, zeros.iter().map(pair));
        let damping = |pole: &Complex64| -pole.re / pole.norm();
        let oscillating = poles.iter().filter(|pole| pole.im > 0.0);
        match oscillating.min_by(|p, q| damping(p).total_cmp(&damping(q))) {
            Some(pole) => {
                let label = format!(
                    "ζ = {}, ωn = {} rad/s",
                    number(damping(pole), 0.01),
                    figure(pole.norm())
                );
                let ray = *pole * 1e3;
                plot.guide("", [pair(&ray), (0.0, 0.0), pair(&ray.conj())])
                    .marker(label, pole.re, pole.im)
            }
            None => plot,
        }
    }

    /// The outermost open loop's magnitude and phase, to be shown one above the other.
    pub fn bode(closed: &ClosedLoop) -> [Self; 2] {
        Self::bode_showing(&closed.outer(), "open loop", ALL)
    }

    pub(crate) fn bode_showing(open: &Tf, name: &str, shows: Shows<'_>) -> [Self; 2] {
        let (from, to) = band(open);
        let (points, mut margins) = (open.bode(from, to), open.margins());
        if !(shows(Quantity::CrossoverRadS) && shows(Quantity::PhaseMarginDeg)) {
            margins.crossover_rad_s = None;
        }
        if !shows(Quantity::GainMarginDb) {
            margins.phase_crossover_rad_s = None;
        }
        let title = |part| format!("Bode plot of the {name}: {part}");
        let mut magnitude = frequency_plot(&title("magnitude"), MAGNITUDE, from, to)
            .line("", points.iter().map(|p| (p.rad_s, p.magnitude_db)))
            .horizontal("", 0.0);
        let mut phase = frequency_plot(&title("phase"), "Phase (°)", from, to)
            .line("", points.iter().map(|p| (p.rad_s, p.phase_deg)))
            .horizontal("", -180.0);
        phase.y.scale = Scale::Phase;
        if let (Some(rad_s), Some(margin)) = (margins.crossover_rad_s, margins.phase_margin_deg) {
            let label = format!("Phase margin {}°", number(margin, 0.1));
            phase = phase
                .vertical("", rad_s)
                .span(label, rad_s, -180.0, margin - 180.0);
            let label = format!("Crossover {} rad/s", figure(rad_s));
            magnitude = magnitude.vertical("", rad_s).marker(label, rad_s, 0.0);
        }
        if let (Some(rad_s), Some(margin)) = (margins.phase_crossover_rad_s, margins.gain_margin_db)
        {
            let place = if rad_s < from {
                format!(" at {} rad/s", figure(rad_s))
            } else {
                String::new()
            };
            let label = format!("Gain margin {} dB{place}", number(margin, 0.1));
            magnitude = magnitude.span(label, rad_s.max(from), 0.0, -margin);
            phase = phase.vertical("", rad_s);
        }
        [magnitude, phase]
    }

    /// The outermost open loop round −1. The title gives the count for the whole contour, which
    /// may close out of view.
    pub fn nyquist(closed: &ClosedLoop) -> Self {
        Self::nyquist_showing(closed, ALL)
    }

    pub(crate) fn nyquist_showing(closed: &ClosedLoop, shows: Shows<'_>) -> Self {
        let open = closed.outer();
        let (from, to) = band(&open);
        let grid = open.frequency_grid(from / 100.0, to * 10.0);
        let curve: Vec<_> = grid
            .into_iter()
            .map(|rad_s| open.at_frequency(rad_s))
            .collect();
        let count = open.encirclements();
        let counted = format!(
            "Nyquist plot: N = {} clockwise, P = {}, so Z = {} unstable",
            number(count.clockwise.into(), 1.0),
            count.unstable_open_loop_poles,
            count.unstable_closed_loop_poles()
        );
        let title = if shows(Quantity::Encirclements) && shows(Quantity::UnstablePoles) {
            &counted
        } else {
            "Nyquist plot"
        };
        let crossings = open.margins().phase_crossovers.into_iter();
        let leftmost = crossings
            .map(|c| open.at_frequency(c.rad_s).re)
            .fold(-2.5, f64::min)
            .max(-8.0);
        let unit_circle = (0..=90).map(|k| pair(&Complex64::cis(TAU * f64::from(k) / 90.0)));
        Self::new(title, "Real part of L(jω)", "Imaginary part of L(jω)")
            .with_series("ω > 0", Style::Directed, [curve.iter().map(pair)])
            .dashed("ω < 0", curve.iter().map(|value| pair(&value.conj())))
            .guide("Unit circle", unit_circle)
            .horizontal("", 0.0)
            .vertical("", 0.0)
            .marker("−1", -1.0, 0.0)
            .x_range((1.2 * leftmost).floor(), 2.0)
            .y_range(-2.2, 2.2)
            .equal_axes()
    }

    /// S and T of the outermost loop, with Ms and Mt marked.
    pub fn sensitivity(closed: &ClosedLoop) -> Self {
        Self::sensitivity_showing(closed, ALL)
    }

    pub(crate) fn sensitivity_showing(closed: &ClosedLoop, shows: Shows<'_>) -> Self {
        let open = closed.outer();
        let (from, to) = band(&open);
        let mut plot = frequency_plot("Sensitivity", MAGNITUDE, from, to).horizontal("", 0.0);
        let mut highest_db = 0.0;
        let (s, t) = (open.sensitivity(), open.complementary_sensitivity());
        let curves = [
            (Quantity::Ms, "Ms", "S = 1 / (1 + L)", Style::Line, s),
            (Quantity::Mt, "Mt", "T = L / (1 + L)", Style::Dashed, t),
        ];
        // A curve shows its peak with or without a marker.
        for (_, name, key, style, system) in curves.into_iter().filter(|curve| shows(curve.0)) {
            plot = plot.with_series(key, style, [magnitudes(&system, from, to)]);
            let (rad_s, peak) = system.peak(0.0, f64::INFINITY);
            plot = plot.marker(
                format!("{name} = {}", figure(peak)),
                rad_s.clamp(from, to),
                decibels(peak),
            );
            highest_db = decibels(peak).max(highest_db);
        }
        plot.y_range(-40.0, highest_db + 8.0)
    }

    /// From measurement noise to command, with Mns marked.
    pub fn noise_sensitivity(closed: &ClosedLoop) -> Self {
        let (system, (from, to)) = (closed.noise_sensitivity(), NOISE_BAND_RAD_S);
        let (rad_s, peak) = system.peak(from, to);
        frequency_plot("Noise sensitivity", MAGNITUDE, from, to)
            .line("K / (1 + L)", magnitudes(&system, from, to))
            .marker(format!("Mns = {}", figure(peak)), rad_s, decibels(peak))
    }

    /// The rotor's response to a unit step, for as long as its slowest pole takes to show.
    pub fn step_response(closed: &ClosedLoop) -> Self {
        Self::step_response_showing(closed, ALL)
    }

    pub(crate) fn step_response_showing(closed: &ClosedLoop, shows: Shows<'_>) -> Self {
        let system = closed.reference_to_rotor();
        let growth = closed.poles().last().map_or(-1.0, |pole| pole.re);
        let duration_s = if growth > 0.0 {
            4.0 / growth
        } else {
            6.0 / growth.abs()
        };
        let mut duration_s = duration_s.clamp(0.1, 120.0);
        if !shows(Quantity::SlowPole) {
            duration_s = axis::round_step(duration_s);
        }
        let dt_s = duration_s / SAMPLES as f64;
        let response = system.step(dt_s, SAMPLES);
        let title = if closed.is_stable() {
            "Step response"
        } else {
            "Step response (unstable)"
        };
        let mut plot = Self::new(title, "Time (s)", "Rotor angle ÷ step size").line(
            "",
            response
                .iter()
                .enumerate()
                .map(|(k, y)| (k as f64 * dt_s, *y)),
        );
        if !closed.is_stable() {
            return plot;
        }
        let level = system.dc_gain();
        let metrics = step_metrics(dt_s, &response, level);
        plot = plot.horizontal("", level);
        let shows_peak = shows(Quantity::OvershootPercent) && shows(Quantity::PeakTimeS);
        if let Some(time_s) = metrics.peak_time_s.filter(|_| shows_peak) {
            let percent = metrics.overshoot_percent;
            let label = format!(
                "Overshoot {}% at {} s",
                number(percent, 0.1),
                figure(time_s)
            );
            plot = plot.marker(label, time_s, level * (1.0 + percent / 100.0));
        }
        if let Some(time_s) = metrics
            .settling_time_s
            .filter(|_| shows(Quantity::SettlingTimeS))
        {
            plot = plot.vertical(format!("Within 2% from {} s", figure(time_s)), time_s);
        }
        plot
    }
}

/// The closed-loop poles that may be drawn.
pub(crate) fn shown_poles(closed: &ClosedLoop, shows: Shows<'_>) -> Vec<Complex64> {
    let mut poles = closed.poles();
    let slowest = poles.iter().map(|s| s.norm()).fold(f64::INFINITY, f64::min);
    poles.retain(|s| {
        (shows(Quantity::FastPole) || s.norm() <= FAST_RAD_S)
            && (shows(Quantity::SlowPole) || s.norm() > 1.1 * slowest)
            && (shows(Quantity::RunawayPoleRadS) || s.re <= 0.0)
    });
    poles
}

/// In a view that holds every pole and zero within `reach` of the origin.
fn locus(closed: &ClosedLoop, title: &str, reach: f64, shows: Shows<'_>) -> Plot {
    let open = closed.outer();
    // A branch starts at the inner loop's unstable pole, so that half of the plane goes with it.
    let is_shown = |s: &Complex64| shows(Quantity::InnerLoopPoleRadS) || s.re <= 1e-9;
    let open_poles: Vec<_> = open.poles().into_iter().filter(is_shown).collect();
    let poles = shown_poles(closed, shows);
    let mut features = [&open_poles[..], &open.zeros(), &poles].concat();
    features.retain(|s| s.norm() <= reach);
    let size = features.iter().map(|s| s.norm()).fold(0.0, f64::max);
    let mut branches = open.root_locus(1e4);
    for branch in &mut branches {
        // Keeps about a point a pixel in view, and ever fewer beyond it.
        let apart = |s: &Complex64| {
            if s.norm() < 4.0 * size {
                size / 150.0
            } else {
                s.norm() / 3.0
            }
        };
        branch.dedup_by(|s, kept| {
            (*s - *kept).norm() < apart(s) && (s.im == 0.0) == (kept.im == 0.0)
        });
    }
    let pieces = branches
        .iter()
        .flat_map(|branch| branch.split(|s| !is_shown(s)));
    s_plane(title, &features)
        .with_series(
            "Locus",
            Style::Directed,
            pieces.map(|piece| piece.iter().map(pair)),
        )
        .points("Open-loop poles", Glyph::Cross, open_poles.iter().map(pair))
        .points("Zeros", Glyph::Ring, open.zeros().iter().map(pair))
        .points(
            "Poles at these gains",
            Glyph::Square,
            poles.iter().map(pair),
        )
}

/// An empty complex plane that shows the origin and all `features`.
fn s_plane(title: &str, features: &[Complex64]) -> Plot {
    let left = features.iter().map(|s| s.re).fold(0.0, f64::min);
    let right = features.iter().map(|s| s.re).fold(0.0, f64::max);
    let top = features
        .iter()
        .map(|s| s.im)
        .fold((right - left) / 3.0, f64::max);
    let margin = 0.12 * (right - left).max(2.0 * top);
    Plot::new(title, "Real part (1/s)", "Imaginary part (rad/s)")
        .horizontal("", 0.0)
        .vertical("", 0.0)
        .x_range(left - margin, right + margin)
        .y_range(-top - margin, top + margin)
        .equal_axes()
}

fn frequency_plot(title: &str, y_label: &str, from_rad_s: f64, to_rad_s: f64) -> Plot {
    Plot::new(title, FREQUENCY, y_label)
        .log_x()
        .x_range(from_rad_s, to_rad_s)
}

/// Whole decades that hold every corner and crossover, with room to see the slopes beyond.
fn band(open: &Tf) -> (f64, f64) {
    let corners = open
        .poles()
        .into_iter()
        .chain(open.zeros())
        .map(Complex64::norm);
    let crossovers = open.margins().gain_crossovers.into_iter().map(|c| c.rad_s);
    let decades = corners
        .chain(crossovers)
        .map(f64::log10)
        .filter(|decade| decade.abs() < 6.0);
    let (low, high) = decades.fold((0.0, 0.0), |(low, high), d| (d.min(low), d.max(high)));
    (
        10f64.powf((low - 0.5).floor()),
        10f64.powf((high + 0.5).ceil()),
    )
}

fn magnitudes(system: &Tf, from_rad_s: f64, to_rad_s: f64) -> impl Iterator<Item = (f64, f64)> {
    system
        .bode(from_rad_s, to_rad_s)
        .into_iter()
        .map(|p| (p.rad_s, p.magnitude_db))
}

fn decibels(magnitude: f64) -> f64 {
    20.0 * magnitude.log10()
}

fn pair(s: &Complex64) -> (f64, f64) {
    (s.re, s.im)
}

/// To three significant digits.
pub(super) fn figure(value: f64) -> String {
    number(value, value.abs().max(1e-12) / 100.0)
}

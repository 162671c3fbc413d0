//! The plots on a result: measured against simulated.

use upright_core::setup::Experiment;
use upright_core::signal::Shape;

use super::Marker;
use super::measured::{Pair, final_level};
use crate::base::plot::Plot;
use crate::base::quantity::Quantity;
use crate::signal::motion::Motion;

const TIME: &str = "Time since control began (s)";
/// The titles of the two plots that a replay is read from, and the names of their curves.
pub(crate) const WHOLE_RUN: [&str; 2] = ["Whole run: rotor", "Whole run: pendulum"];
pub(crate) const CURVES: [&str; 3] = ["Measured", "Simulated", "Reference"];

impl Marker<'_> {
    pub fn plots(&self) -> Vec<Plot> {
        let values = &self.measured;
        let Experiment {
            signal, duration_s, ..
        } = self.variant.experiment;
        // The average of one repeat would only show the run again.
        let repeats = signal.lead_s + 2.0 * signal.period_s <= duration_s;
        let averaged = values.averaged.as_ref().filter(|_| repeats).map(|pair| {
            let what = match signal.shape {
                Shape::Steps => "step",
                Shape::Swing => "push",
                _ => "impulse",
            };
            let time = format!("Time since the {what} (s)");
            self.with_metrics(if values.watches_pendulum() {
                pendulum(&format!("Average {what}: pendulum"), &time, pair)
            } else {
                rotor(&format!("Average {what}: rotor"), &time, pair)
            })
        });
        let run = &values.whole.measured;
        let mut whole = [
            rotor(WHOLE_RUN[0], TIME, &values.whole),
            pendulum(WHOLE_RUN[1], TIME, &values.whole),
        ];
        if let Some(label) = self.label(Quantity::MeasuredTravelDeg, "Furthest travel") {
            whole[0] = at_peak(whole[0].clone(), label, run, &run.rotor_deg);
        }
        // The swing is judged on the average, which then needs a plot of its own.
        let mut swing = None;
        if let Some(label) = self.label(Quantity::MeasuredSwingDeg, "Largest swing") {
            match &values.averaged {
                None => whole[1] = at_peak(whole[1].clone(), label, run, &run.pendulum_deg),
                Some(pair) => {
                    let plot = pendulum("Largest pendulum swing", "Time since the move (s)", pair);
                    swing = Some(at_peak(
                        plot,
                        label,
                        &pair.measured,
                        &pair.measured.pendulum_deg,
                    ));
                }
            }
        }
        averaged.into_iter().chain(swing).chain(whole).collect()
    }

    /// A criterion's name and value, unless a question asks for it.
    fn label(&self, quantity: Quantity, name: &str) -> Option<String> {
        let is_judged = self
            .spec
            .criteria
            .iter()
            .any(|criterion| criterion.quantity == quantity);
        let is_marked = is_judged && !self.spec.asks(|asked| asked == quantity);
        let value = is_marked.then(|| self.measured.value(quantity))??;
        Some(format!("{name} {}", quantity.display(value)))
    }

    /// Marks the measured criteria on the curve. A question's answer is never marked.
    fn with_metrics(&self, mut plot: Plot) -> Plot {
        let values = &self.measured;
        for quantity in self
            .spec
            .criteria
            .iter()
            .map(|criterion| criterion.quantity)
            .filter(|&quantity| !self.spec.asks(|asked| asked == quantity))
        {
            let Some(value) = values.value(quantity) else {
                continue;
            };
            let label = |name| format!("{name} {}", quantity.display(value));
            let peak_time_s = values.step().and_then(|step| step.peak_time_s);
            plot = match (quantity, peak_time_s) {
                (Quantity::MeasuredOvershootPercent, Some(time_s))
                    if value >= 0.5 && !values.watches_pendulum() =>
                {
                    plot.marker(
                        label("Overshoot"),
                        time_s,
                        values.amplitude_deg() * (1.0 + value / 100.0),
                    )
                }
                (Quantity::MeasuredDelayS, _) if !values.watches_pendulum() => {
                    plot.marker(label("Half way"), value, 0.5 * values.amplitude_deg())
                }
                (Quantity::MeasuredErrorPercent, _) if !values.watches_pendulum() => {
                    // The level is the mean of the last fifth.
                    let time_s = 0.9 * f64::from(self.variant.experiment.signal.period_s);
                    let step = values.averaged.as_ref().map(|pair| &pair.measured);
                    let level = step.map_or(f64::NAN, |motion| final_level(&motion.rotor_deg));
                    plot.span(label("Final error"), time_s, values.amplitude_deg(), level)
                }
                (Quantity::MeasuredRecoveryS, _) => plot.vertical(label("Recovered"), value),
                _ => plot,
            };
        }
        plot
    }
}

fn at_peak(plot: Plot, label: String, motion: &Motion, series: &[f64]) -> Plot {
    let size = |point: &(f64, f64)| point.1.abs();
    match motion
        .timed(series)
        .max_by(|p, q| size(p).total_cmp(&size(q)))
    {
        Some((time_s, deg)) => plot.marker(label, time_s, deg),
        None => plot,
    }
}

fn compared(
    plot: Plot,
    Pair {
        measured,
        simulated,
    }: &Pair,
    series: fn(&Motion) -> &[f64],
) -> Plot {
    plot.line(CURVES[0], measured.timed(series(measured)))
        .dashed(CURVES[1], simulated.timed(series(simulated)))
}

fn rotor(title: &str, time: &str, pair: &Pair) -> Plot {
    compared(Plot::new(title, time, "Rotor angle (°)"), pair, |motion| {
        &motion.rotor_deg
    })
    .guide(CURVES[2], pair.measured.timed(&pair.measured.reference_deg))
}

fn pendulum(title: &str, time: &str, pair: &Pair) -> Plot {
    compared(
        Plot::new(title, time, "Pendulum angle (°)"),
        pair,
        |motion| &motion.pendulum_deg,
    )
}

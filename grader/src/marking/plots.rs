//! The plots on a result: measured against simulated.

use upright_core::setup::Experiment;
use upright_core::signal::Shape;

use super::Marker;
use super::measured::Pair;
use crate::motion::Motion;
use crate::plot::Plot;
use crate::quantity::Quantity;

const TIME: &str = "Time since control began (s)";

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
        let whole = [
            rotor("Whole run: rotor", TIME, &values.whole),
            pendulum("Whole run: pendulum", TIME, &values.whole),
        ];
        averaged.into_iter().chain(whole).collect()
    }

    /// Marks the measured criteria on the curve. A question's answer is never marked.
    fn with_metrics(&self, mut plot: Plot) -> Plot {
        let values = &self.measured;
        for quantity in self
            .spec
            .criteria
            .iter()
            .map(|criterion| criterion.quantity)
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
                (Quantity::MeasuredRecoveryS, _) => plot.vertical(label("Recovered"), value),
                _ => plot,
            };
        }
        plot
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
    plot.line("Measured", measured.timed(series(measured)))
        .dashed("Simulated", simulated.timed(series(simulated)))
}

fn rotor(title: &str, time: &str, pair: &Pair) -> Plot {
    compared(Plot::new(title, time, "Rotor angle (°)"), pair, |motion| {
        &motion.rotor_deg
    })
    .guide(
        "Reference",
        pair.measured.timed(&pair.measured.reference_deg),
    )
}

fn pendulum(title: &str, time: &str, pair: &Pair) -> Plot {
    compared(
        Plot::new(title, time, "Pendulum angle (°)"),
        pair,
        |motion| &motion.pendulum_deg,
    )
}

//! The plots on a result: measured against simulated.

use upright_core::signal::Shape;

use super::measured::{MeasuredValues, Pair};
use crate::plot::Plot;

const TIME: &str = "Time since control began (s)";

pub(crate) fn plots(values: &MeasuredValues) -> Vec<Plot> {
    let mut plots = Vec::new();
    if let Some(pair) = &values.averaged {
        let (what, time) = match values.experiment.signal.shape {
            Shape::Steps => ("step", "Time since the step (s)"),
            Shape::Swing => ("swing", "Time since the push (s)"),
            _ => ("impulse", "Time since the impulse (s)"),
        };
        plots.push(if values.watches_pendulum() {
            pendulum(&format!("Average {what}: pendulum"), time, pair)
        } else {
            with_metrics(rotor(&format!("Average {what}: rotor"), time, pair), values)
        });
    }
    plots.push(rotor("Whole run: rotor", TIME, &values.whole));
    plots.push(pendulum("Whole run: pendulum", TIME, &values.whole));
    plots
}

fn rotor(
    title: &str,
    time: &str,
    Pair {
        measured,
        simulated,
    }: &Pair,
) -> Plot {
    Plot::new(title, time, "Rotor angle (°)")
        .line("Measured", measured.timed(&measured.rotor_deg))
        .dashed("Simulated", simulated.timed(&simulated.rotor_deg))
        .guide("Reference", measured.timed(&measured.reference_deg))
}

fn pendulum(
    title: &str,
    time: &str,
    Pair {
        measured,
        simulated,
    }: &Pair,
) -> Plot {
    Plot::new(title, time, "Pendulum angle (°)")
        .line("Measured", measured.timed(&measured.pendulum_deg))
        .dashed("Simulated", simulated.timed(&simulated.pendulum_deg))
}

fn with_metrics(plot: Plot, values: &MeasuredValues) -> Plot {
    match values
        .step()
        .and_then(|step| Some((step.peak_time_s?, step.overshoot_percent)))
    {
        Some((time_s, percent)) if percent >= 0.5 => {
            let peak_deg = values.amplitude_deg() * (1.0 + percent / 100.0);
            plot.marker(format!("Overshoot {percent:.0}%"), time_s, peak_deg)
        }
        _ => plot,
    }
}

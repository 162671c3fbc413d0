//! Quantities that a student works out from every row of their own run, and that no tool prints.

use upright_core::drive::Profile;

use crate::base::control::Tf;
use crate::base::quantity::Quantity;
use crate::base::units::{DEG_PER_STEP, decimal};
use crate::lab::prediction;
use crate::lab::variant::NominalKit;
use crate::signal::log::Trace;
use crate::signal::motion::{Motion, bridged, mean};

/// What to do about rows that the capture lost. A student may fairly do any of these.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Gaps {
    /// Cross them in a straight line.
    Bridged,
    /// Keep the true times, and leave the lost rows out of each mean.
    LeftOut,
    /// Take the rows that are there as evenly spaced.
    ClosedUp,
}

/// Where the rotor's model starts, since the probe leaves the rotor a few degrees off centre.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    AsLogged,
    AtZero,
}

pub(super) fn value(
    quantity: Quantity,
    trace: &Trace,
    run: &Motion,
    nominal: NominalKit,
    (gaps, start): (Gaps, Start),
) -> Option<f64> {
    let rows = trace.control_rows();
    let without_gaps = |when: Gaps, series: &[f64]| -> Vec<f64> {
        let paired = series.iter().zip(rows);
        let kept = paired.filter(|(_, row)| gaps != when || row.is_some());
        kept.map(|(value, _)| *value).collect()
    };
    let samples = |series: &[f64]| without_gaps(Gaps::ClosedUp, series);
    let counted = |series: &[f64]| without_gaps(Gaps::LeftOut, series);
    let command = || {
        samples(&bridged(rows, |row| {
            f64::from(row.command.total()) * DEG_PER_STEP
        }))
    };
    let error = |model: Tf, input: &[f64], output: &[f64]| {
        let modelled = model.respond(run.dt_s, input);
        let errors: Vec<f64> = output.iter().zip(modelled).map(|(y, m)| y - m).collect();
        spread(&counted(&errors))
    };
    let value = match quantity {
        Quantity::MeasuredSpreadDeg => spread(&counted(&samples(&run.pendulum_deg))),
        Quantity::MeasuredLateGain => {
            let late = |series: Vec<f64>| spread(&series[series.len() / 2..]);
            late(counted(&samples(&run.rotor_deg))) / late(counted(&command()))
        }
        Quantity::ManualRotorErrorDeg => {
            let Profile { a, b, c, .. } = Profile::MEDIUM;
            let model = Tf::new(&[decimal(a)], &[1.0, decimal(b), decimal(c)]);
            let rotor = samples(&run.rotor_deg);
            // From rest at an angle, the model moves as from zero without the command that holds it there.
            let first = rotor.first().filter(|_| start == Start::AsLogged);
            let holding = first.map_or(0.0, |deg| deg * decimal(c) / decimal(a));
            let beyond: Vec<f64> = command().iter().map(|u| u - holding).collect();
            error(model, &beyond, &rotor)
        }
        Quantity::NominalKitErrorDeg => {
            let model = prediction::pendulum([nominal.omega2.sqrt(), nominal.q, nominal.coupling]);
            let y: Vec<f64> = run.pendulum_deg.iter().map(|theta| -theta).collect();
            error(model, &from_start(samples(&run.rotor_deg)), &samples(&y))
        }
        _ => return None,
    };
    value.is_finite().then_some(value)
}

/// A model starts at rest, wherever the rotor stood.
fn from_start(series: Vec<f64>) -> Vec<f64> {
    let start = series.first().copied().unwrap_or(0.0);
    series.into_iter().map(|value| value - start).collect()
}

/// The standard deviation, to which an encoder's zero makes no difference.
fn spread(series: &[f64]) -> f64 {
    let middle = mean(series);
    let squares: Vec<f64> = series.iter().map(|x| (x - middle).powi(2)).collect();
    mean(&squares).sqrt()
}

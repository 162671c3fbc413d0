//! Measured quantities: what the kit did, and how near the simulation came.

use upright_core::setup::{Controller, Experiment};
use upright_core::signal::Shape;

use crate::control::{self, StepMetrics};
use crate::fit::Fit;
use crate::kit::{self, Kit};
use crate::log::Trace;
use crate::motion::{Motion, mean, peak};
use crate::quantity::Quantity;
use crate::units::DEG_PER_STEP;
use crate::variant::Variant;

/// A run and its simulation, or the averages of their repeats.
pub(crate) struct Pair {
    pub measured: Motion,
    pub simulated: Motion,
}

pub(crate) struct MeasuredValues {
    pub experiment: Experiment,
    pub whole: Pair,
    pub averaged: Option<Pair>,
}

impl MeasuredValues {
    /// Simulates the run on the fitted kit or, if none could be fitted, the nominal one.
    pub fn new(variant: &Variant, trace: &Trace, fit: Option<&Fit>) -> Self {
        let experiment = variant.experiment;
        let measured = Motion::measured(trace);
        let nominal = variant.kit;
        let kit = fit.map_or(
            Kit::ideal(nominal.omega2, nominal.coupling, nominal.q),
            Fit::kit,
        );
        let first = |series: &[f64]| series.first().copied().unwrap_or(0.0);
        let simulated = kit::simulate(
            &variant.law(trace.header.used_gains()),
            &kit,
            (first(&measured.rotor_deg) / DEG_PER_STEP).round() as i32,
            first(&measured.pendulum_deg),
            measured.rotor_deg.len(),
        );
        let averaged = measured.averaged(&experiment).map(|measured| Pair {
            measured,
            simulated: simulated.averaged(&experiment).unwrap_or_default(),
        });
        Self {
            experiment,
            whole: Pair {
                measured,
                simulated,
            },
            averaged,
        }
    }

    /// The experiment is about the pendulum's motion, not the rotor's.
    pub fn watches_pendulum(&self) -> bool {
        matches!(
            self.experiment.signal.shape,
            Shape::Swing | Shape::Impulse | Shape::Hold
        ) || self.experiment.controller == Controller::SinglePid
    }

    pub fn amplitude_deg(&self) -> f64 {
        f64::from(self.experiment.signal.amplitude_steps).round() * DEG_PER_STEP
    }

    pub fn step(&self) -> Option<StepMetrics> {
        let mean_step = &self
            .averaged
            .as_ref()
            .filter(|_| self.experiment.signal.shape == Shape::Steps)?
            .measured;
        Some(control::step_metrics(
            mean_step.dt_s,
            &mean_step.rotor_deg,
            self.amplitude_deg(),
        ))
    }

    pub fn value(&self, quantity: Quantity) -> Option<f64> {
        let pair = self.averaged.as_ref().unwrap_or(&self.whole);
        match quantity {
            Quantity::MeasuredOvershootPercent => Some(self.step()?.overshoot_percent),
            // Not the 10% to 90% rise: friction in the bearing can stall the last fifth of a step.
            Quantity::MeasuredDelayS => {
                let step = &self.averaged.as_ref()?.measured;
                let half_way = |&(_, deg): &(f64, f64)| deg >= 0.5 * self.amplitude_deg();
                step.timed(&step.rotor_deg)
                    .find(half_way)
                    .map(|(time_s, _)| time_s)
            }
            Quantity::MeasuredErrorPercent => {
                let rotor = &self.averaged.as_ref()?.measured.rotor_deg;
                let last_fifth = &rotor[rotor.len() * 4 / 5..];
                Some(100.0 * (mean(last_fifth) / self.amplitude_deg() - 1.0).abs())
            }
            Quantity::MeasuredSwingDeg => Some(peak(&pair.measured.pendulum_deg)),
            Quantity::AgreementPercent if self.watches_pendulum() => {
                agreement_percent(&pair.measured.pendulum_deg, &pair.simulated.pendulum_deg)
            }
            Quantity::AgreementPercent => {
                agreement_percent(&pair.measured.rotor_deg, &pair.simulated.rotor_deg)
            }
            _ => None,
        }
    }
}

/// 100 less the root-mean-square difference, as a percentage of the simulation's peak.
fn agreement_percent(measured: &[f64], simulated: &[f64]) -> Option<f64> {
    let squares: Vec<f64> = measured
        .iter()
        .zip(simulated)
        .map(|(m, s)| (m - s).powi(2))
        .collect();
    let scale = Some(peak(simulated)).filter(|&scale| scale > 0.0)?;
    Some((100.0 * (1.0 - mean(&squares).sqrt() / scale)).max(0.0))
}

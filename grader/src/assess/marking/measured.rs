//! Measured quantities: what the kit did, and how near the simulation came.

use upright_core::setup::{Controller, Experiment};
use upright_core::signal::Shape;

use super::rows::{self, Gaps, Start};
use super::simulated::Subject;
use crate::base::control::{self, StepMetrics};
use crate::base::quantity::Quantity;
use crate::base::units::DEG_PER_STEP;
use crate::lab::kit::Kit;
use crate::lab::variant::{NominalKit, Variant};
use crate::signal::fit::Fit;
use crate::signal::identify::{self, RotorModel};
use crate::signal::log::Trace;
use crate::signal::motion::{Motion, bridged, mean, peak};

/// A pendulum has recovered once it stays this near to its rest, as a share of its largest swing.
const RECOVERED: f64 = 0.35;

/// A run and its simulation, or the averages of their repeats.
pub(super) struct Pair {
    pub measured: Motion,
    pub simulated: Motion,
}

pub(super) struct MeasuredValues<'a> {
    trace: &'a Trace,
    pub fit: Option<Fit>,
    experiment: Experiment,
    nominal: NominalKit,
    pub whole: Pair,
    pub averaged: Option<Pair>,
}

impl<'a> MeasuredValues<'a> {
    /// Simulates the run on the fitted kit or, if none could be fitted, the nominal one.
    pub fn new(variant: &Variant, trace: &'a Trace, fit: Option<Fit>) -> Self {
        let experiment = variant.experiment;
        let measured = Motion::measured(trace);
        let nominal = variant.kit;
        let kit = fit.as_ref().map_or(
            Kit::ideal(nominal.omega2, nominal.coupling, nominal.q),
            Fit::kit,
        );
        let averaged = measured.averaged(&experiment);
        let subject = Subject {
            law: variant.law(trace.header.used_gains()),
            kit,
            tilt: trace.signed_tilt(),
            run: &measured,
            averaged: averaged.as_ref(),
            watched: watched(&experiment),
        };
        let simulated = subject.simulate();
        let averaged = averaged.map(|measured| Pair {
            measured,
            simulated: simulated.averaged(&experiment).unwrap_or_default(),
        });
        Self {
            trace,
            fit,
            experiment,
            nominal,
            whole: Pair {
                measured,
                simulated,
            },
            averaged,
        }
    }

    /// The experiment is about the pendulum's motion, not the rotor's.
    pub fn watches_pendulum(&self) -> bool {
        watches_pendulum(&self.experiment)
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

    pub fn rotor_model(&self) -> Option<RotorModel> {
        let rows = self.trace.control_rows();
        let command = bridged(rows, |row| row.command.total().into());
        identify::rotor(
            self.trace.cycle_s(),
            &command,
            &bridged(rows, |row| row.rotor_steps.into()),
        )
    }

    /// The quality factor in the first swing, from the moment the rotor stops pushing.
    fn swing_q(&self) -> Option<f64> {
        let Experiment { signal, timing, .. } = self.experiment;
        let swing = &self.whole.measured;
        let end =
            (timing.cycles(signal.lead_s + signal.period_s) as usize).min(swing.rotor_deg.len());
        // The push takes under a second. A later step is only the rotor creeping over a rounding edge.
        let pushed = end.min(timing.cycles(signal.lead_s + 1.0) as usize);
        let stopped = swing.rotor_deg[..pushed]
            .windows(2)
            .rposition(|pair| pair[0] != pair[1])?;
        Some(identify::swing(swing.dt_s, &swing.pendulum_deg[stopped..end])?.q)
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

                Some(100.0 * (final_level(rotor) / self.amplitude_deg() - 1.0).abs())
            }
            Quantity::MeasuredRecoveryS => {
                let impulse = &self.averaged.as_ref()?.measured;
                let rest = final_level(&impulse.pendulum_deg); // Stiction may hold it off vertical.
                let band = RECOVERED * peak(&impulse.pendulum_deg);
                let last_outside = impulse
                    .pendulum_deg
                    .iter()
                    .rposition(|deg| (deg - rest).abs() > band)?;
                Some(last_outside as f64 * impulse.dt_s)
            }
            Quantity::MeasuredTravelDeg => Some(peak(&self.whole.measured.rotor_deg)),
            Quantity::MeasuredDurationS => {
                Some(self.trace.control_rows().len() as f64 * self.trace.cycle_s())
            }
            Quantity::CorrelationPercent => Some(100.0 * self.rotor_model()?.correlation),
            Quantity::KitOmegaRadS => Some(self.fit?.omega2.sqrt()),
            Quantity::KitQ => self.swing_q(),
            Quantity::KitCoupling => Some(self.fit?.coupling),
            Quantity::MeasuredSwingDeg => Some(peak(&pair.measured.pendulum_deg)),
            Quantity::AgreementPercent => {
                let series = watched(&self.experiment);
                agreement_percent(series(&pair.measured), series(&pair.simulated))
            }
            _ => self.of_rows(quantity, (Gaps::Bridged, Start::AsLogged)),
        }
    }

    pub fn of_rows(&self, quantity: Quantity, way: (Gaps, Start)) -> Option<f64> {
        rows::value(
            quantity,
            self.trace,
            &self.whole.measured,
            self.nominal,
            way,
        )
    }
}

fn watches_pendulum(experiment: &Experiment) -> bool {
    matches!(
        experiment.signal.shape,
        Shape::Swing | Shape::Impulse | Shape::Hold
    ) || experiment.controller == Controller::SinglePid
}

/// The angle that the experiment is about.
fn watched(experiment: &Experiment) -> fn(&Motion) -> &[f64] {
    if watches_pendulum(experiment) {
        |motion| &motion.pendulum_deg
    } else {
        |motion| &motion.rotor_deg
    }
}

/// The mean of the last fifth.
pub(super) fn final_level(series: &[f64]) -> f64 {
    mean(&series[series.len() * 4 / 5..])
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

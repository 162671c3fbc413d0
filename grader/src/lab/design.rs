//! Design quantities: what a student's gains do on that student's linear model.

use std::cell::OnceCell;

use num_complex::Complex64;
use upright_core::setup::{Controller, Experiment};

use super::variant::Variant;
use crate::base::control::{self, ClosedLoop, Design, FAST_RAD_S, Pid, Plant, StepMetrics, Tf};
use crate::base::gains;
use crate::base::quantity::Quantity;
use crate::base::units::decimal;

/// The model's step response is followed for a minute.
const STEP_DT_S: f64 = 0.02;
const STEP_SAMPLES: usize = 3000;

/// The controller that these gains make in this experiment.
pub(crate) fn design_of(experiment: &Experiment, gains: &[f32]) -> Design {
    let g = gains::padded(gains).map(decimal);
    let pendulum = Pid {
        kp: g[0],
        ki: g[1],
        kd: g[2],
    };
    match experiment.controller {
        Controller::Open => Design::Open,
        Controller::SinglePid => Design::SinglePid(pendulum),
        Controller::DualPid => Design::DualPid {
            pendulum,
            rotor: Pid {
                kp: g[3],
                ki: g[4],
                kd: g[5],
            },
        },
        Controller::InnerLoop => {
            let [rotor_kp, rotor_kd] = experiment.inner_gains.map(decimal);
            Design::InnerLoop {
                pendulum,
                rotor_kp,
                rotor_kd,
            }
        }
        Controller::StateFeedback => Design::StateFeedback([g[0], g[1], g[2], g[3]]),
    }
}

pub(crate) struct DesignValues {
    plant: Plant,
    design: Design,
    weights: Option<[f64; 4]>,
    closed: ClosedLoop,
    step: OnceCell<Option<StepMetrics>>,
}

impl DesignValues {
    pub fn new(variant: &Variant, gains: &[f32]) -> Self {
        Self::of(variant, design_of(&variant.experiment, gains))
    }

    /// The LQR design for the variant's weights, with its gains unrounded.
    pub fn exact_lqr(variant: &Variant) -> Option<Self> {
        let gains = control::lqr(&variant.plant(), variant.weights?, 1.0).ok()?;
        Some(Self::of(variant, Design::StateFeedback(gains)))
    }

    /// The pendulum's loop by itself, in a design that has another round it.
    pub fn inner(&self, variant: &Variant) -> Option<Self> {
        match self.design {
            Design::DualPid { pendulum, .. } | Design::InnerLoop { pendulum, .. } => {
                Some(Self::of(variant, Design::SinglePid(pendulum)))
            }
            _ => None,
        }
    }

    pub fn closed(&self) -> &ClosedLoop {
        &self.closed
    }

    fn of(variant: &Variant, design: Design) -> Self {
        let plant = variant.plant();
        Self {
            closed: ClosedLoop::new(&plant, &design),
            plant,
            design,
            weights: variant.weights,
            step: OnceCell::new(),
        }
    }

    pub fn is_stable(&self) -> bool {
        self.closed.is_stable()
    }

    /// The poles that are not safely in the left half-plane. A loop with no poles at all counts most.
    pub fn instability(&self) -> usize {
        let poles = self.closed.poles();
        if poles.is_empty() {
            usize::MAX
        } else {
            poles.iter().filter(|pole| pole.re >= 0.0).count()
        }
    }

    /// Any quantity of the plant or the design, real or complex.
    pub fn number(&self, quantity: Quantity) -> Option<Complex64> {
        match quantity {
            Quantity::SlowPole => self.slow_pole(),
            Quantity::FastPole => self.fast_pole(),
            _ => self.value(quantity).map(Complex64::from),
        }
    }

    fn slow_pole(&self) -> Option<Complex64> {
        self.closed
            .poles()
            .into_iter()
            .min_by(|a, b| a.norm().total_cmp(&b.norm()))
    }

    /// The least damped of the fast poles and, of several real ones, the slowest.
    fn fast_pole(&self) -> Option<Complex64> {
        let fast = self
            .closed
            .poles()
            .into_iter()
            .filter(|pole| pole.norm() > FAST_RAD_S);
        fast.min_by(|a, b| {
            damping(*a)
                .total_cmp(&damping(*b))
                .then(a.norm().total_cmp(&b.norm()))
        })
    }

    fn equivalent_damping(&self) -> Option<f64> {
        let step = self.step().filter(|step| step.peak_time_s.is_some())?;
        Some(control::damping_from_overshoot(step.overshoot_percent))
    }

    /// `None` when this design does not have the quantity, as a loop without a crossover.
    pub fn value(&self, quantity: Quantity) -> Option<f64> {
        let closed = &self.closed;
        let Plant { a, b, c, .. } = self.plant;
        match quantity {
            Quantity::Stable => Some(f64::from(u8::from(self.is_stable()))),
            Quantity::RotorA => Some(a),
            Quantity::RotorB => Some(b),
            Quantity::RotorC => Some(c),
            Quantity::RotorDamping => Some(b / (2.0 * c.sqrt())),
            Quantity::InnerLoopPoleRadS => {
                let Design::InnerLoop {
                    rotor_kp, rotor_kd, ..
                } = self.design
                else {
                    return None;
                };
                rightmost(&Tf::new(&[a], &[1.0, b - a * rotor_kd, c - a * rotor_kp]).poles())
            }
            Quantity::ControllabilityRank => Some(self.plant.controllability_rank() as f64),
            Quantity::UnstablePoles => Some(self.instability() as f64),
            Quantity::Encirclements => Some((-closed.outer().encirclements().clockwise).into()),
            Quantity::GainMarginDb => Some(
                closed
                    .outer()
                    .margins()
                    .gain_margin_db
                    .map_or(f64::INFINITY, f64::abs),
            ),
            Quantity::EquivalentDamping => self.equivalent_damping(),
            Quantity::EquivalentFrequencyRadS => Some(control::natural_frequency(
                self.step()?.peak_time_s?,
                self.equivalent_damping()?,
            )),
            Quantity::FastPoleRadS => self.fast_pole().map(Complex64::norm),
            Quantity::FastDamping => self.fast_pole().map(damping),
            Quantity::RunawayPoleRadS => rightmost(&closed.poles()),
            Quantity::ReferenceGain => {
                let Design::StateFeedback([k1, ..]) = self.design else {
                    return None;
                };
                Some(c / a + k1)
            }
            Quantity::CrossoverRadS => closed.outer().margins().crossover_rad_s,
            Quantity::PhaseMarginDeg => closed.outer().margins().phase_margin_deg,
            Quantity::PendulumCrossoverRadS => closed.pendulum_loop().margins().crossover_rad_s,
            Quantity::PendulumPhaseMarginDeg => closed.pendulum_loop().margins().phase_margin_deg,
            Quantity::Ms => Some(closed.outer().ms()),
            Quantity::Mt => Some(closed.outer().mt()),
            Quantity::Mns => Some(closed.mns()),
            Quantity::OvershootPercent => Some(self.step()?.overshoot_percent),
            Quantity::RiseTimeS => self.step()?.rise_time_s,
            Quantity::PeakTimeS => self.step()?.peak_time_s,
            Quantity::SettlingTimeS => self.step()?.settling_time_s,
            Quantity::SlowPoleRadS => self.slow_pole().map(Complex64::norm),
            Quantity::LqrErrorPercent => self.lqr_error_percent(),
            _ => None,
        }
    }

    fn step(&self) -> Option<&StepMetrics> {
        let metrics = || {
            let tracking = self.is_stable().then(|| self.closed.reference_to_rotor())?;
            let response = tracking.step(STEP_DT_S, STEP_SAMPLES);
            Some(control::step_metrics(
                STEP_DT_S,
                &response,
                tracking.dc_gain(),
            ))
        };
        self.step.get_or_init(metrics).as_ref()
    }

    /// The error of the gain that is furthest from the LQR solution.
    fn lqr_error_percent(&self) -> Option<f64> {
        let Design::StateFeedback(given) = self.design else {
            return None;
        };
        let wanted = control::lqr(&self.plant, self.weights?, 1.0).ok()?;
        given
            .iter()
            .zip(wanted)
            .map(|(given, wanted)| 100.0 * (given / wanted - 1.0).abs())
            .reduce(f64::max)
    }
}

fn damping(pole: Complex64) -> f64 {
    -pole.re / pole.norm()
}

fn rightmost(poles: &[Complex64]) -> Option<f64> {
    poles.iter().map(|pole| pole.re).reduce(f64::max)
}

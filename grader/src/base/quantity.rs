//! The quantities that a criterion can judge or a question can ask for: names, units and advice.
//! `docs/assignment-format.md` defines each.

use serde::{Deserialize, Serialize};
use upright_core::setup::{Controller, Experiment, Mode};
use upright_core::signal::Shape;

use super::answer::Measure;
use super::units::significant;

/// Grouped by [`Source`], in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Quantity {
    RotorA,
    RotorB,
    RotorC,
    RotorDamping,
    RotorBandwidthRadS,
    RotorLagDeg,
    RotorRampLagS,
    InnerLoopPoleRadS,
    ControllabilityRank,

    Stable,
    UnstablePoles,
    Encirclements,
    CrossoverRadS,
    PhaseMarginDeg,
    GainMarginDb,
    PendulumCrossoverRadS,
    PendulumPhaseMarginDeg,
    Ms,
    Mt,
    Mns,
    OvershootPercent,
    RiseTimeS,
    PeakTimeS,
    SettlingTimeS,
    EquivalentDamping,
    EquivalentFrequencyRadS,
    SlowPole,
    SlowPoleRadS,
    FastPole,
    FastPoleRadS,
    FastDamping,
    RunawayPoleRadS,
    ReferenceGain,
    LqrErrorPercent,

    MeasuredOvershootPercent,
    MeasuredDelayS,
    MeasuredErrorPercent,
    MeasuredSwingDeg,
    MeasuredRecoveryS,
    MeasuredTravelDeg,
    MeasuredDurationS,
    AgreementPercent,
    CorrelationPercent,
    KitOmegaRadS,
    KitQ,
    KitCoupling,
    KitDecayS,
    KitGain,
    MeasuredSpreadDeg,
    MeasuredLateGain,
    ManualRotorErrorDeg,
    NominalKitErrorDeg,
}

/// What a quantity is computed from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// The student's variant alone.
    Plant,
    /// The student's linear model, and the gains in the log.
    Design,
    /// The rows of the log.
    Run,
}

pub(crate) struct About {
    pub title: &'static str,
    /// With its leading space, if it takes one.
    pub unit: &'static str,
    pub if_low: &'static str,
    pub if_high: &'static str,
}

impl Quantity {
    pub fn source(self) -> Source {
        if self < Self::Stable {
            Source::Plant
        } else if self < Self::MeasuredOvershootPercent {
            Source::Design
        } else {
            Source::Run
        }
    }

    pub fn is_design(self) -> bool {
        self.source() == Source::Design
    }

    pub fn is_yes_or_no(self) -> bool {
        self == Self::Stable
    }

    pub fn is_complex(self) -> bool {
        matches!(self, Self::SlowPole | Self::FastPole)
    }

    pub fn is_count(self) -> bool {
        matches!(
            self,
            Self::ControllabilityRank | Self::UnstablePoles | Self::Encirclements
        )
    }

    pub fn is_of_kit(self) -> bool {
        (Self::KitOmegaRadS..=Self::KitGain).contains(&self)
    }

    /// The limits of its question's `at`, if it is taken at a frequency in rad/s or a level in per cent.
    pub fn limits_of_at(self) -> Option<[f64; 2]> {
        match self {
            Self::RotorLagDeg | Self::KitGain => Some([0.001, 1000.0]),
            Self::KitDecayS => Some([1.0, 99.0]),
            _ => None,
        }
    }

    /// Version 1 of the assignment format does not have it.
    pub fn needs_version_2(self) -> bool {
        (Self::RotorBandwidthRadS..=Self::RotorRampLagS).contains(&self) || self > Self::KitCoupling
    }

    pub fn measure(self) -> Measure {
        match self {
            Self::RotorA | Self::RotorB | Self::RotorC => Measure::Coefficient,
            Self::Ms | Self::Mt | Self::Mns => Measure::Gain,
            Self::KitGain | Self::MeasuredLateGain => Measure::Gain,
            Self::RotorDamping | Self::EquivalentDamping | Self::FastDamping => Measure::Fraction,
            Self::SlowPole | Self::FastPole => Measure::Pole,
            _ => match self.about().unit.trim() {
                "rad/s" => Measure::Frequency,
                "s" => Measure::Seconds,
                "°" => Measure::Degrees,
                "%" => Measure::Percent,
                "dB" => Measure::Decibels,
                _ => Measure::Number,
            },
        }
    }

    /// Says why an experiment does not have this quantity.
    pub fn applies_to(self, experiment: &Experiment) -> Result<(), &'static str> {
        let Experiment {
            signal, controller, ..
        } = *experiment;
        let repeats = |shape| {
            signal.shape == shape
                && signal.amplitude_steps >= 1.0
                && signal.lead_s + signal.period_s <= experiment.duration_s
        };
        let (holds, need) = match self {
            Self::InnerLoopPoleRadS => (
                controller == Controller::InnerLoop,
                "this needs the inner-loop controller",
            ),
            Self::LqrErrorPercent | Self::ReferenceGain => (
                controller == Controller::StateFeedback,
                "this needs the state-feedback controller",
            ),
            Self::MeasuredOvershootPercent | Self::MeasuredDelayS | Self::MeasuredErrorPercent => (
                repeats(Shape::Steps),
                "this needs the steps signal, with an amplitude and one whole period",
            ),
            Self::MeasuredRecoveryS => (
                repeats(Shape::Impulse),
                "this needs the impulse signal, with an amplitude and one whole period",
            ),
            Self::ManualRotorErrorDeg | Self::MeasuredLateGain => (
                controller == Controller::Open
                    && !matches!(signal.shape, Shape::Swing | Shape::Impulse),
                "this needs no controller, and a signal that is sent as a command",
            ),
            Self::NominalKitErrorDeg => (
                experiment.mode == Mode::Suspended,
                "this needs a suspended pendulum",
            ),
            Self::KitQ | Self::KitDecayS | Self::KitGain => (
                repeats(Shape::Swing) && signal.period_s >= 6.0,
                "this needs the swing signal, with an amplitude and one whole period of at least 6 s",
            ),
            _ => (
                !self.is_design() || controller != Controller::Open,
                "an experiment without a controller has no design to judge",
            ),
        };
        if holds { Ok(()) } else { Err(need) }
    }

    pub fn display(self, value: f64) -> String {
        let figures = if self == Self::CorrelationPercent {
            5
        } else {
            3
        };
        match self {
            Self::Stable if value > 0.0 => "yes".into(),
            Self::Stable => "no".into(),
            _ if !value.is_finite() => "unbounded".into(),
            _ if value.abs() < 0.0005 => format!("0{}", self.about().unit),
            _ => format!("{}{}", significant(value, figures), self.about().unit),
        }
    }

    #[rustfmt::skip]
    pub fn about(self) -> About {
        const LEAD: [&str; 2] = ["Add phase lead with more derivative gain, then scale the gains back to your crossover.", "There is more lead than asked for: use less derivative gain."];
        const SPEED: [&str; 2] = ["Lower the gain on the rotor angle to slow the response down.", "Raise the gain on the rotor angle to speed the response up."];
        const OVERSHOOT: [&str; 2] = ["The response is more damped than asked for: use less rate gain.", "Add damping with more rate gain on the rotor, or use less integral gain."];
        const CHECK: &str = "Recompute it with the plant in your brief.";
        const UNSTABLE: &str = "A closed-loop pole is in the right half-plane. Check the signs, and the root locus at your gain.";
        const KIT: &str = "At a real kit, check that the pendulum turns freely and that nothing touches it.";
        let (title, unit, [if_low, if_high]) = match self {
            Self::RotorA => ("Rotor coefficient a", "", [CHECK; 2]),
            Self::RotorB => ("Rotor coefficient b", "", [CHECK; 2]),
            Self::RotorC => ("Rotor coefficient c", "", [CHECK; 2]),
            Self::RotorDamping => ("Damping ratio of the rotor", "", [CHECK; 2]),
            Self::RotorBandwidthRadS => ("Bandwidth of the rotor", " rad/s", [CHECK; 2]),
            Self::RotorLagDeg => ("Phase lag of the rotor", "°", [CHECK; 2]),
            Self::RotorRampLagS => ("Lag of the rotor behind a ramp", " s", [CHECK; 2]),
            Self::InnerLoopPoleRadS => ("Unstable pole of the inner loop", " rad/s", [CHECK; 2]),
            Self::ControllabilityRank => ("Rank of the controllability matrix", "", [CHECK; 2]),
            Self::Stable => ("Closed loop is stable", "", [UNSTABLE; 2]),
            Self::UnstablePoles => ("Unstable closed-loop poles", "", [CHECK, UNSTABLE]),
            Self::Encirclements => ("Anticlockwise encirclements of −1", "", [UNSTABLE, CHECK]),
            Self::CrossoverRadS => ("Crossover frequency", " rad/s", ["Scale the gains up together. With two loops, scale the rotor's.", "Scale the gains down together. With two loops, scale the rotor's."]),
            Self::PhaseMarginDeg => ("Phase margin", "°", LEAD),
            Self::GainMarginDb => ("Gain margin", " dB", ["A small change of gain would make the loop unstable. Move away from where the root locus crosses the imaginary axis.", CHECK]),
            Self::PendulumCrossoverRadS => ("Pendulum loop crossover", " rad/s", ["Scale the pendulum's three gains up together.", "Scale the pendulum's three gains down together."]),
            Self::PendulumPhaseMarginDeg => ("Pendulum loop phase margin", "°", LEAD),
            Self::Ms => ("Sensitivity peak Ms", "", [CHECK, "The Nyquist curve passes too near −1. Increase the phase margin."]),
            Self::Mt => ("Complementary sensitivity peak Mt", "", [CHECK, "The closed loop resonates. Increase the phase margin."]),
            Self::Mns => ("Noise sensitivity peak Mns", "", [CHECK, "The controller amplifies encoder noise. Lower its gains."]),
            Self::OvershootPercent => ("Overshoot of the model", "%", OVERSHOOT),
            Self::RiseTimeS => ("Rise time of the model", " s", SPEED),
            Self::PeakTimeS => ("Peak time of the model", " s", SPEED),
            Self::SettlingTimeS => ("Settling time of the model", " s", [SPEED[0], "Move the slowest closed-loop pole to the left."]),
            Self::EquivalentDamping => ("Damping ratio from the model's overshoot", "", [OVERSHOOT[1], OVERSHOOT[0]]),
            Self::EquivalentFrequencyRadS => ("Natural frequency from the model's peak time", " rad/s", [SPEED[1], SPEED[0]]),
            Self::SlowPole => ("Slowest closed-loop pole", "", [CHECK; 2]),
            Self::SlowPoleRadS => ("Slowest closed-loop pole", " rad/s", ["It is too near the origin. Follow its branch of the root locus as you change Ki/Kp.", "It is too far from the origin. Follow its branch of the root locus as you change Ki/Kp."]),
            Self::FastPole => ("Least damped pendulum pole", "", [CHECK; 2]),
            Self::FastPoleRadS => ("Natural frequency of the pendulum poles", " rad/s", ["Raise the pendulum's gains to move this pair outwards.", "Lower the pendulum's gains to move this pair inwards."]),
            Self::FastDamping => ("Damping ratio of the pendulum poles", "", ["Raise Kd/Kp, so that the controller's zero pulls this pair towards the real axis.", "This pair is more damped than asked for: lower Kd/Kp."]),
            Self::RunawayPoleRadS => ("Runaway pole", " rad/s", ["It runs away more slowly than asked for: lower Ki.", "It runs away faster than asked for: raise Ki."]),
            Self::ReferenceGain => ("Reference gain N", "", [CHECK; 2]),
            Self::LqrErrorPercent => ("Distance from your LQR gains", "%", [CHECK, "Use your own plant and weights, R = 1, the order of states in the brief, and the 0.75 in the coupling."]),
            Self::MeasuredOvershootPercent => ("Measured overshoot", "%", OVERSHOOT),
            Self::MeasuredDelayS => ("Measured time to half way", " s", SPEED),
            Self::MeasuredErrorPercent => ("Measured error at the end of a step", "%", [CHECK, "The rotor had not reached the reference when the next step came. Raise the gain on the rotor angle."]),
            Self::MeasuredSwingDeg => ("Largest pendulum swing", "°", [KIT, "Raise the pendulum's gains, or move the rotor more gently."]),
            Self::MeasuredRecoveryS => ("Measured recovery time", " s", [KIT, "The pendulum rings on after an impulse. Give it more derivative gain."]),
            Self::MeasuredTravelDeg => ("Furthest rotor travel", "°", ["The rotor stayed near its start. It has to run away, and the run has to go on until the kit stops it.", "The rotor strays too far. Raise the gain on the rotor angle."]),
            Self::MeasuredDurationS => ("Time under control", " s", ["Control was lost as soon as your controller took over. Check the signs and sizes of your gains.", CHECK]),
            Self::AgreementPercent => ("Agreement with simulation", "%", ["The run differs from the simulation of your own kit. A design with small margins magnifies every flaw of a kit, so check yours. At a real kit, keep the cable slack and do not touch anything.", CHECK]),
            Self::CorrelationPercent => ("Correlation with a second-order model", "%", ["The motor spent too long at its limits for a linear model to fit.", CHECK]),
            Self::KitOmegaRadS => ("Natural frequency of your pendulum", " rad/s", [KIT; 2]),
            Self::KitQ => ("Quality factor of your pendulum", "", [KIT; 2]),
            Self::KitCoupling => ("Coupling of your kit", "", [KIT; 2]),
            Self::KitDecayS => ("Time for a swing to die down", " s", [KIT; 2]),
            Self::KitGain => ("Gain of your pendulum", "", [KIT; 2]),
            Self::MeasuredSpreadDeg => ("Standard deviation of the pendulum", "°", [KIT; 2]),
            Self::MeasuredLateGain => ("Rotor's gain in the second half of the run", "", [CHECK; 2]),
            Self::ManualRotorErrorDeg => ("Error of the manual's rotor model", "°", [CHECK; 2]),
            Self::NominalKitErrorDeg => ("Error of the nominal pendulum model", "°", [KIT; 2]),
        };
        About { title, unit, if_low, if_high }
    }
}

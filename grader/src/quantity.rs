//! The quantities that a criterion can judge: their names, units and advice.
//! `docs/assignment-format.md` defines each.

use serde::{Deserialize, Serialize};
use upright_core::setup::{Controller, Experiment};
use upright_core::signal::Shape;

use crate::units::significant;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Quantity {
    // From the student's linear model and the gains in the log.
    Stable,
    CrossoverRadS,
    PhaseMarginDeg,
    PendulumCrossoverRadS,
    PendulumPhaseMarginDeg,
    Ms,
    Mt,
    Mns,
    OvershootPercent,
    RiseTimeS,
    PeakTimeS,
    SettlingTimeS,
    SlowPoleRadS,
    LqrErrorPercent,
    // From the log.
    MeasuredOvershootPercent,
    MeasuredDelayS,
    MeasuredErrorPercent,
    MeasuredSwingDeg,
    AgreementPercent,
}

pub(crate) struct About {
    pub title: &'static str,
    /// With its leading space, if it takes one.
    pub unit: &'static str,
    pub if_low: &'static str,
    pub if_high: &'static str,
}

impl Quantity {
    pub fn is_design(self) -> bool {
        self < Self::MeasuredOvershootPercent
    }

    pub fn is_yes_or_no(self) -> bool {
        self == Self::Stable
    }

    /// Says why an experiment does not have this quantity.
    pub fn applies_to(self, experiment: &Experiment) -> Result<(), &'static str> {
        let shape = experiment.signal.shape;
        let repeats =
            experiment.signal.lead_s + experiment.signal.period_s <= experiment.duration_s;
        match self {
            _ if self.is_design() && experiment.controller == Controller::Open => {
                Err("an experiment without a controller has no design to judge")
            }
            Self::LqrErrorPercent if experiment.controller != Controller::StateFeedback => {
                Err("this needs the state-feedback controller")
            }
            Self::MeasuredOvershootPercent | Self::MeasuredDelayS | Self::MeasuredErrorPercent
                if shape != Shape::Steps || !repeats || experiment.signal.amplitude_steps < 1.0 =>
            {
                Err("this needs the steps signal, with an amplitude and at least one whole step")
            }
            _ => Ok(()),
        }
    }

    pub fn display(self, value: f64) -> String {
        match self {
            Self::Stable if value > 0.0 => "yes".into(),
            Self::Stable => "no".into(),
            _ if !value.is_finite() => "unbounded".into(),
            _ if value.abs() < 0.0005 => format!("0{}", self.about().unit),
            _ => format!("{}{}", significant(value, 3), self.about().unit),
        }
    }

    pub fn about(self) -> About {
        const MORE_LEAD: &str = "Add phase lead with more derivative gain, or lower the crossover.";
        const FASTER: &str = "Raise the gain on the rotor angle to speed the response up.";
        const SLOWER: &str = "Lower the gain on the rotor angle to slow the response down.";
        const DAMP: &str =
            "Add damping with more rate gain on the rotor, or use less integral gain.";
        const UNDAMP: &str = "The response is more damped than asked for: use less rate gain.";
        const CHECK: &str = "Recompute it with the plant in your brief.";
        let (title, unit, if_low, if_high) = match self {
            Self::Stable => (
                "Closed loop is stable",
                "",
                "A closed-loop pole is in the right half-plane. Check the signs, and the root locus at your gain.",
                "",
            ),
            Self::CrossoverRadS => (
                "Crossover frequency",
                " rad/s",
                "Scale the outer loop's gains up together.",
                "Scale the outer loop's gains down together.",
            ),
            Self::PhaseMarginDeg => (
                "Phase margin",
                "°",
                MORE_LEAD,
                "There is more lead than asked for: use less derivative gain.",
            ),
            Self::PendulumCrossoverRadS => (
                "Pendulum loop crossover",
                " rad/s",
                "Scale the pendulum's three gains up together.",
                "Scale the pendulum's three gains down together.",
            ),
            Self::PendulumPhaseMarginDeg => (
                "Pendulum loop phase margin",
                "°",
                MORE_LEAD,
                "There is more lead than asked for: use less derivative gain.",
            ),
            Self::Ms => (
                "Sensitivity peak Ms",
                "",
                CHECK,
                "The Nyquist curve passes too near −1. Increase the phase margin.",
            ),
            Self::Mt => (
                "Complementary sensitivity peak Mt",
                "",
                CHECK,
                "The closed loop resonates. Increase the phase margin.",
            ),
            Self::Mns => (
                "Noise sensitivity peak Mns",
                "",
                CHECK,
                "The controller amplifies encoder noise. Lower its gains.",
            ),
            Self::OvershootPercent => ("Overshoot of the model", "%", UNDAMP, DAMP),
            Self::RiseTimeS => ("Rise time of the model", " s", SLOWER, FASTER),
            Self::PeakTimeS => ("Peak time of the model", " s", SLOWER, FASTER),
            Self::SettlingTimeS => (
                "Settling time of the model",
                " s",
                SLOWER,
                "Move the slowest closed-loop pole to the left.",
            ),
            Self::SlowPoleRadS => (
                "Slowest closed-loop pole",
                " rad/s",
                "It is too near the origin. The ratio Ki/Kp places the zero that it moves towards.",
                "It is too far from the origin. The ratio Ki/Kp places the zero that it moves towards.",
            ),
            Self::LqrErrorPercent => (
                "Distance from your LQR gains",
                "%",
                CHECK,
                "Use your own plant and weights, R = 1, the order of states in the brief, and the 0.75 in the coupling.",
            ),
            Self::MeasuredOvershootPercent => ("Measured overshoot", "%", UNDAMP, DAMP),
            Self::MeasuredDelayS => ("Measured time to half way", " s", SLOWER, FASTER),
            Self::MeasuredErrorPercent => (
                "Measured error at the end of a step",
                "%",
                CHECK,
                "The rotor had not reached the reference when the next step came. Raise the rotor loop's gains.",
            ),
            Self::MeasuredSwingDeg => (
                "Largest pendulum swing",
                "°",
                "The pendulum hardly moved. Check that it turns freely.",
                "Raise the pendulum's gains, or move the rotor more gently.",
            ),
            Self::AgreementPercent => (
                "Agreement with simulation",
                "%",
                "The run differs from the simulation of your own kit. Level the table, keep the cable slack, and do not touch the kit.",
                "",
            ),
        };
        About {
            title,
            unit,
            if_low,
            if_high,
        }
    }
}

//! The design tool, or workbench: a design's targets and plots, less whatever the questions ask for.
//! `docs/design-tool.md` gives the rules.

use upright_core::setup::Controller;

use crate::assess::marking::{AWAITS_TARGETS, TARGET_MET, design_criteria};
use crate::base::control::{self, ClosedLoop, LqrError};
use crate::base::gains::{self, GainsError};
use crate::base::plot::{Plot, shown_poles};
use crate::base::quantity::Quantity;
use crate::base::units::significant;
use crate::lab::assignment::Spec;
use crate::lab::variant::Variant;

/// What the student chose.
#[derive(Clone, Debug)]
pub enum Choice {
    Gains(Vec<f32>),
    /// The diagonal of the LQR's `Q`, with `R = 1`.
    Weights([f64; 4]),
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WorkbenchError {
    #[error("The design tool is turned off for this assignment")]
    Off,
    #[error("This lab has no controller to design, so it has no design tool")]
    NoController,
    #[error("Your plant is yours to identify in this lab, so the design tool cannot show it")]
    HiddenPlant,
    #[error("This lab has no state feedback, so give gains rather than LQR weights")]
    NoWeights,
    #[error("Check the gains: {0}")]
    Gains(#[from] GainsError),
    #[error("Check the weights: {0}")]
    Lqr(#[from] LqrError),
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    /// Absent for weights, when finding their gains earns points.
    pub gains: Option<Vec<f32>>,
    pub targets: Vec<Target>,
    pub plots: Vec<Plot>,
    /// The titles of the quantities that the plots leave out.
    pub withheld: Vec<&'static str>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Target {
    pub title: String,
    pub target: String,
    /// Absent when it would give an answer away, as is `is_met`.
    pub value: Option<String>,
    pub is_met: Option<bool>,
    pub advice: String,
}

/// Says why this variant has no workbench, if it has none.
pub fn check(spec: &Spec, variant: &Variant) -> Result<(), WorkbenchError> {
    if !spec.workbench {
        Err(WorkbenchError::Off)
    } else if spec.hides_profile() {
        Err(WorkbenchError::HiddenPlant)
    } else if variant.experiment.controller == Controller::Open {
        Err(WorkbenchError::NoController)
    } else {
        Ok(())
    }
}

pub fn takes_weights(variant: &Variant) -> bool {
    variant.experiment.controller == Controller::StateFeedback
}

pub fn analyse(
    spec: &Spec,
    variant: &Variant,
    choice: &Choice,
) -> Result<Analysis, WorkbenchError> {
    check(spec, variant)?;
    let (gains, is_secret) = match choice {
        Choice::Gains(gains) => (gains.clone(), false),
        Choice::Weights(_) if !takes_weights(variant) => return Err(WorkbenchError::NoWeights),
        Choice::Weights(weights) => {
            let gains = control::lqr(&variant.plant(), *weights, 1.0)?;
            let gains = gains.map(|gain| significant(gain, 5) as f32);
            (gains.into(), spec.marks_lqr_gains())
        }
    };
    gains::for_controller(variant.experiment.controller, &gains)?;
    let shows = |shown| !spec.asks(|asked| gives_away(shown, asked));
    let asked = spec.questions.iter().map(|question| question.quantity);
    let drawn =
        |quantity: &Quantity| quantity.is_design() || *quantity == Quantity::InnerLoopPoleRadS;
    Ok(Analysis {
        targets: targets(spec, variant, &gains, &shows),
        plots: plots(variant, &variant.closed_loop(&gains), &shows),
        withheld: asked
            .filter(drawn)
            .map(|quantity| quantity.about().title)
            .collect(),
        gains: (!is_secret).then_some(gains),
    })
}

/// Whether the answer to a question follows at a glance from a figure or a marker.
fn gives_away(shown: Quantity, asked: Quantity) -> bool {
    use Quantity as Q;
    let also: &[Q] = match asked {
        Q::FastPole | Q::FastPoleRadS | Q::FastDamping => &[Q::FastPole, Q::FastPoleRadS],
        Q::SlowPole | Q::SlowPoleRadS => &[Q::SlowPole, Q::SlowPoleRadS, Q::SettlingTimeS],
        // The slow pair is nearly the equivalent second-order system.
        Q::EquivalentFrequencyRadS | Q::PeakTimeS => &[
            Q::EquivalentFrequencyRadS,
            Q::PeakTimeS,
            Q::SlowPole,
            Q::SlowPoleRadS,
        ],
        Q::EquivalentDamping | Q::OvershootPercent => {
            &[Q::EquivalentDamping, Q::OvershootPercent, Q::SlowPole]
        }
        // With no gain, the inner loop's pole is the closed loop's.
        Q::InnerLoopPoleRadS => &[Q::RunawayPoleRadS],
        // In a stable loop the rightmost pole is usually the slowest.
        Q::RunawayPoleRadS => &[Q::SlowPole, Q::SlowPoleRadS],
        Q::Stable | Q::UnstablePoles => &[Q::Stable, Q::UnstablePoles, Q::RunawayPoleRadS],
        // With one loop, the pendulum's is the outermost.
        Q::CrossoverRadS | Q::PendulumCrossoverRadS => {
            &[Q::CrossoverRadS, Q::PendulumCrossoverRadS]
        }
        Q::PhaseMarginDeg | Q::PendulumPhaseMarginDeg => {
            &[Q::PhaseMarginDeg, Q::PendulumPhaseMarginDeg]
        }
        _ => &[],
    };
    shown == asked || also.contains(&shown)
}

fn targets(
    spec: &Spec,
    variant: &Variant,
    gains: &[f32],
    shows: &dyn Fn(Quantity) -> bool,
) -> Vec<Target> {
    let quantities = spec.criteria.iter().map(|criterion| criterion.quantity);
    let judged = design_criteria(spec, variant, gains);
    (quantities
        .filter(|quantity| quantity.is_design())
        .zip(judged))
    .map(|(quantity, row)| {
        let is_shown = shows(quantity);
        let is_met = [TARGET_MET, AWAITS_TARGETS].contains(&&*row.advice);
        // The distance would lead a search straight to the LQR gains. A yes or no does not.
        let has_value = is_shown && quantity != Quantity::LqrErrorPercent;
        Target {
            title: row.title,
            target: row.target,
            value: has_value.then_some(row.value),
            is_met: is_shown.then_some(is_met),
            advice: if is_shown && !is_met {
                row.advice
            } else {
                String::new()
            },
        }
    })
    .collect()
}

fn plots(variant: &Variant, closed: &ClosedLoop, shows: &dyn Fn(Quantity) -> bool) -> Vec<Plot> {
    let mut plots = Vec::new();
    // An unstable response grows at the rate of its runaway pole.
    if shows(Quantity::RunawayPoleRadS) || (closed.is_stable() && shows(Quantity::Stable)) {
        plots.push(Plot::step_response_showing(closed, shows));
    }
    if !shown_poles(closed, shows).is_empty() {
        plots.push(Plot::pole_map_showing(closed, shows));
    }
    plots.push(Plot::root_locus_showing(closed, shows));
    plots.push(Plot::root_locus_detail_showing(closed, shows));
    if variant.experiment.controller == Controller::DualPid {
        plots.extend(Plot::bode_showing(
            &closed.pendulum_loop(),
            "pendulum loop",
            shows,
        ));
        plots.extend(Plot::bode_showing(&closed.outer(), "rotor loop", shows));
    } else {
        plots.extend(Plot::bode_showing(&closed.outer(), "open loop", shows));
    }
    plots.push(Plot::nyquist_showing(closed, shows));
    if shows(Quantity::Ms) || shows(Quantity::Mt) {
        plots.push(Plot::sensitivity_showing(closed, shows));
    }
    if shows(Quantity::Mns) {
        plots.push(Plot::noise_sensitivity(closed));
    }
    plots
}

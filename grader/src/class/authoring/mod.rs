//! For a form that writes `assignment.toml`: the quantities by their plain names, what a new
//! criterion or question starts as, and which setting is at fault. The settings may be unfinished.

mod table;

use rayon::prelude::*;
use serde::Deserialize;
use table::{Limit, STARTS};
use upright_core::setup::{Controller, Experiment, Mode};

use crate::assess::marking::Marker;
use crate::base::quantity::{Quantity, Source};
use crate::base::units::significant;
use crate::lab::assignment::Assignment;
pub use crate::lab::assignment::fault::{Fault, fault};
use crate::lab::assignment::spec::ExperimentSpec;
use crate::lab::design::DesignValues;
use crate::lab::secret::Secret;
use crate::lab::variant::{self, Variant};
use crate::lab::{image, kit};
use crate::signal::{fit, log};

/// A starting limit is one that this many reference designs meet, with this share of room to spare.
const TRIED: usize = 6;
const ROOM: f64 = 0.25;

/// A quantity that a criterion can judge, or a question ask for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Offer {
    /// As `assignment.toml` spells it.
    pub word: String,
    pub name: &'static str,
    /// What it is computed from, as a heading.
    pub source: &'static str,
    /// It may be empty.
    pub unit: &'static str,
    /// The experiment has it.
    pub applies: bool,
    pub suits_criterion: bool,
    /// It is a number, and not a yes or a no.
    pub takes_limits: bool,
    pub takes_personal_target: bool,
    /// What a question starts with. `None` if a student cannot work it out, or it is unbounded.
    pub prompt: Option<&'static str>,
    /// The range that a question starts with, if the quantity is taken at a frequency or a level.
    pub at: Option<[f64; 2]>,
    pub needs_version_2: bool,
    quantity: Quantity,
    limit: Limit,
}

/// Every quantity. If the experiment cannot be read, each is taken to apply.
pub fn offers(toml: &str) -> Vec<Offer> {
    #[derive(Deserialize)]
    struct Settings {
        experiment: ExperimentSpec,
    }
    let settings = toml::from_str::<Settings>(toml).ok();
    let experiment = settings.map(|settings| settings.experiment.experiment());
    let offer = |&(quantity, limit, prompt): &(Quantity, Limit, &'static str)| Offer {
        word: serde_json::json!(quantity).as_str().unwrap_or("").into(),
        name: match quantity {
            Quantity::SlowPoleRadS => "Distance of the slowest pole from the origin",
            _ => quantity.about().title,
        },
        source: match quantity.source() {
            Source::Plant => "Of the plant",
            Source::Design => "Of the design",
            Source::Run => "Of the run",
        },
        unit: quantity.about().unit.trim(),
        applies: experiment.is_none_or(|experiment| is_useful(quantity, &experiment)),
        suits_criterion: limit != Limit::NoCriterion,
        takes_limits: !quantity.is_yes_or_no(),
        takes_personal_target: quantity.is_design() && !quantity.is_yes_or_no(),
        prompt: Some(prompt).filter(|prompt| {
            !prompt.is_empty() && experiment.is_none_or(|e| is_finite(quantity, &e))
        }),
        at: match quantity {
            Quantity::RotorLagDeg => Some([0.1, 0.6]),
            Quantity::KitGain => Some([0.5, 4.0]),
            Quantity::KitDecayS => Some([5.0, 80.0]),
            _ => None,
        },
        needs_version_2: quantity.needs_version_2(),
        quantity,
        limit,
    };
    STARTS.iter().map(offer).collect()
}

/// The format allows a little more than this: a single PID does not make the rotor follow a step.
fn is_useful(quantity: Quantity, experiment: &Experiment) -> bool {
    let is_of_step =
        (Quantity::OvershootPercent..=Quantity::EquivalentFrequencyRadS).contains(&quantity);
    quantity.applies_to(experiment).is_ok()
        && !(is_of_step && experiment.controller == Controller::SinglePid)
}

/// Only a loop that holds both the rotor and an inverted pendulum has a limit to its gain.
fn is_finite(quantity: Quantity, experiment: &Experiment) -> bool {
    quantity != Quantity::GainMarginDb
        || (experiment.mode == Mode::Inverted && experiment.controller != Controller::SinglePid)
}

impl Offer {
    /// The key and value of a new question's tolerance. A count has none.
    pub fn tolerance(&self) -> Option<(&'static str, f64)> {
        let percent = match self.quantity {
            count if count.is_count() => return None,
            Quantity::KitQ => 15.0,
            Quantity::KitCoupling => 8.0,
            measured if measured.source() == Source::Run => 5.0,
            _ => 3.0,
        };
        Some(("within_percent", percent))
    }

    /// The key and value of a new criterion's limit. If the settings work, it is loosened until
    /// their reference designs meet it, which may take a few runs of the virtual kit.
    pub fn limit(&self, toml: &str) -> Option<(&'static str, f64)> {
        let room = |value: f64| match self.quantity {
            count if count.is_count() => 0.0,
            // These are near 100 in any good run, so what they lack of it is what varies.
            Quantity::AgreementPercent | Quantity::CorrelationPercent => 100.0 - value,
            _ => ROOM * value.abs(),
        };
        let values = || reference_values(toml, self.quantity).into_iter();
        match self.limit {
            Limit::NoCriterion | Limit::YesOrNo => None,
            Limit::Personal => Some(("within_percent", 5.0)),
            Limit::AtLeast(usual) => {
                let least = values().map(|x| x - room(x)).fold(usual, f64::min);
                Some(("at_least", significant(least.max(0.0), 2)))
            }
            Limit::AtMost(usual) => {
                let most = values().map(|x| x + room(x)).fold(usual, f64::max);
                Some(("at_most", significant(most, 2)))
            }
        }
    }
}

/// The path of the criterion or question that the message of an [`variant::IssueError`] blames.
pub fn missed(toml: &str, message: &str) -> Option<String> {
    let spec = Assignment::parse(toml, "").ok()?.spec;
    let is_quoted = |what: String| message.contains(&format!("\"{what}\""));
    let criterion = spec.criteria.iter().position(|c| is_quoted(c.title()));
    let question = (spec.asked.iter()).position(|q| is_quoted(variant::unanswerable(&q.id)));
    let path = |list, index| format!("{list}.{index}");
    (criterion.map(|index| path("criteria", index))).or(question.map(|i| path("questions", i)))
}

/// What a few students' reference designs achieve. Empty if the settings do not work yet.
fn reference_values(toml: &str, quantity: Quantity) -> Vec<f64> {
    // An unfinished question has no bearing on the designs.
    let mut settings: toml::Table = toml.parse().unwrap_or_default();
    settings.remove("questions");
    let Ok(lab) = Assignment::parse(&settings.to_string(), "") else {
        return Vec::new();
    };
    let class = variant::issue(&lab, 0, TRIED, &[], &|| {}).unwrap_or_default();
    let value = |(seed, variant): (usize, &Variant)| {
        let gains = &variant.reference_gains;
        if quantity.source() != Source::Run {
            return DesignValues::new(variant, gains).value(quantity);
        }
        let image = image::personalise(variant, &Secret::from_bytes([0; 32]), Some(gains)).ok()?;
        let trace = log::read_for(&kit::run_image(&image, None, seed as u64).ok()?, &lab).ok()?;
        let marker = Marker::new(&lab.spec, variant, &trace, fit::fit(&trace.recording()));
        Some(marker.value(quantity)?.re)
    };
    let values = class.par_iter().enumerate().filter_map(value);
    values.filter(|value| value.is_finite()).collect()
}

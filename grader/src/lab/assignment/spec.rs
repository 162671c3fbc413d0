//! The contents of `assignment.toml`. `docs/assignment-format.md` describes each key.

use serde::Deserialize;
use upright_core::drive::Profile;
use upright_core::setup::{Compensation, Controller, Experiment, MANUAL_INNER_GAINS, Mode, Timing};
use upright_core::signal::{Shape, Signal};

use super::asked::{Asked, QuestionKind, TextQuestion};
use crate::base::quantity::Quantity;
use crate::base::units::DEG_PER_STEP;
use crate::lab::variant::NominalKit;

/// The lowest and highest value to draw from.
pub(crate) type Range = [f64; 2];

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Spec {
    pub version: u32,
    pub name: String,
    pub title: String,
    #[serde(default)]
    pub accept_virtual: bool,
    /// Waives controller replay, for students who change the controller's code.
    #[serde(default)]
    pub own_code: bool,
    /// Students may try gains on their own plant in the browser.
    #[serde(default = "yes")]
    pub workbench: bool,
    /// A student's starter scripts hold the plant and the loader, and no design or analysis.
    #[serde(default)]
    pub plant_only_starter: bool,
    pub(crate) answer_checks: Option<Checks>,
    pub(crate) answer_wait_hours: Option<u32>,
    pub(crate) kit: NominalKit,
    pub(crate) profile: ProfileSpec,
    pub(crate) experiment: ExperimentSpec,
    #[serde(default)]
    pub(crate) reference: ReferenceSpec,
    #[serde(default)]
    pub(crate) criteria: Vec<CriterionSpec>,
    /// Every question, in order.
    #[serde(default, rename = "questions")]
    pub(crate) asked: Vec<Asked>,
    /// Those that are answered with a number.
    #[serde(skip)]
    pub(crate) questions: Vec<QuestionSpec>,
}

/// As `answer_checks` is written.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a whole number or \"unlimited\"")]
pub(crate) enum Checks {
    Count(u32),
    Word(String),
}

/// How much feedback a student gets on their answers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AnswerChecks {
    /// How many sets of answers with a mistake in them are checked at once.
    pub count: u32,
    /// How long any further answers wait for their check, at most.
    pub wait_hours: u32,
}

const USUAL_CHECKS: AnswerChecks = AnswerChecks {
    count: 3,
    wait_hours: 7 * 24,
};

const fn yes() -> bool {
    true
}

impl Spec {
    /// Nothing is checked but the types.
    pub(super) fn read(toml: &str) -> Result<Self, toml::de::Error> {
        let mut spec: Self = toml::from_str(toml)?;
        spec.questions = spec.asked.iter().filter_map(Asked::numeric).collect();
        Ok(spec)
    }

    /// The questions that staff mark. They are in no report, and no part of the grader's total.
    pub fn text_questions(&self) -> impl Iterator<Item = TextQuestion<'_>> {
        let numbered = (1..).zip(&self.asked);
        let in_words = numbered.filter(|(_, asked)| asked.kind == QuestionKind::Text);
        in_words.map(|(number, asked)| TextQuestion {
            number,
            id: &asked.id,
            prompt: &asked.prompt,
            points: asked.points,
        })
    }

    /// The members of a group share one variant.
    pub fn is_per_group(&self) -> bool {
        self.profile.per == Per::Group
    }

    /// `None` if every answer is checked at once, as in all assignments of version 1.
    pub fn answer_checks(&self) -> Option<AnswerChecks> {
        let count = match self.answer_checks {
            Some(Checks::Count(count)) => count,
            None if self.version > 1 => USUAL_CHECKS.count,
            _ => return None,
        };
        let wait_hours = self.answer_wait_hours.unwrap_or(USUAL_CHECKS.wait_hours);
        let has_any = self.asked.iter().any(Asked::is_marked_by_grader);
        has_any.then_some(AnswerChecks { count, wait_hours })
    }

    /// Whether finding the LQR gains earns points.
    pub(crate) fn marks_lqr_gains(&self) -> bool {
        let is_error = |quantity| quantity == Quantity::LqrErrorPercent;
        self.asks(is_error) || self.criteria.iter().any(|c| is_error(c.quantity))
    }

    /// Students must measure their kit, so no page of another lab should show it to them.
    pub fn asks_for_kit(&self) -> bool {
        self.asks(Quantity::is_of_kit)
    }

    /// Whether any question asks for such a quantity.
    pub(crate) fn asks(&self, is_such: impl Fn(Quantity) -> bool) -> bool {
        self.questions
            .iter()
            .any(|question| is_such(question.quantity))
    }

    /// Students must find `a`, `b` and `c`, so nothing they are shown may give them away.
    pub fn hides_profile(&self) -> bool {
        self.profile.hidden
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Per {
    #[default]
    Student,
    Group,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Preset {
    High,
    Medium,
    Low,
}

/// Either a preset or all six ranges.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ProfileSpec {
    #[serde(default)]
    pub per: Per,
    #[serde(default)]
    pub hidden: bool,
    pub preset: Option<Preset>,
    pub b: Option<Range>,
    pub c: Option<Range>,
    pub min_speed: Option<Range>,
    pub max_speed: Option<Range>,
    pub acceleration: Option<Range>,
    pub deceleration: Option<Range>,
}

impl ProfileSpec {
    /// A profile with `pick(range, step)` for each value. Steps keep the numbers short to copy.
    pub fn profile(&self, mut pick: impl FnMut(Range, f64) -> f64) -> Profile {
        let preset = match self.preset {
            Some(Preset::High) => Profile::HIGH,
            Some(Preset::Low) => Profile::LOW,
            Some(Preset::Medium) | None => Profile::MEDIUM,
        };
        let mut value = |range: Option<Range>, step, preset| {
            range.map_or(preset, |range| pick(range, step) as f32)
        };
        let c = value(self.c, 0.002, preset.c);
        Profile {
            a: c / 2.0,
            b: value(self.b, 0.002, preset.b),
            c,
            min_speed: value(self.min_speed, 1.0, preset.min_speed),
            max_speed: value(self.max_speed, 10.0, preset.max_speed),
            acceleration: value(self.acceleration, 10.0, preset.acceleration),
            deceleration: value(self.deceleration, 10.0, preset.deceleration),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ExperimentSpec {
    pub mode: Mode,
    pub controller: Controller,
    pub compensation: Compensation,
    pub baud: Option<u32>,
    pub signal: Shape,
    #[serde(default)]
    pub amplitude_deg: f64,
    #[serde(default)]
    pub lead_s: f32,
    pub period_s: Option<f32>,
    #[serde(default)]
    pub low_hz: f32,
    #[serde(default)]
    pub high_hz: f32,
    pub duration_s: f32,
    /// A run that stops sooner than `duration_s` is still accepted if it lasted this long.
    pub min_duration_s: Option<f32>,
}

impl ExperimentSpec {
    pub fn experiment(&self) -> Experiment {
        let manual = self.baud == Some(Timing::Manual.baud());
        Experiment {
            mode: self.mode,
            controller: self.controller,
            compensation: self.compensation,
            timing: if manual { Timing::Manual } else { Timing::Fast },
            inner_gains: MANUAL_INNER_GAINS,
            signal: Signal {
                shape: self.signal,
                amplitude_steps: (self.amplitude_deg / DEG_PER_STEP) as f32,
                lead_s: self.lead_s,
                period_s: self.period_s.unwrap_or(self.duration_s),
                low_hz: self.low_hz,
                high_hz: self.high_hz,
            },
            duration_s: self.duration_s,
        }
    }
}

/// Where each variant's reference design, and so its personal targets, are drawn from.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReferenceSpec {
    pub pendulum: Option<LoopSpec>,
    pub rotor: Option<LoopSpec>,
    /// The diagonal of the LQR's `Q`, with `R = 1`.
    pub weights: Option<[Range; 4]>,
    /// The weight on the rotor angle in the LQR design that the fixed inner loop is taken from.
    pub inner_weight: Option<Range>,
}

/// A PID in the form `K (1 + 1/(Ti s) + Td s)`, with `K` set by the crossover.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LoopSpec {
    pub crossover_rad_s: Range,
    pub ti_s: Range,
    pub td_s: Range,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CriterionSpec {
    pub quantity: Quantity,
    pub points: f64,
    /// A personal target: the reference design's value, to within this much.
    pub within_percent: Option<f64>,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    /// How far past its limit a value earns no points. They fall in a straight line until then.
    pub slack: Option<f64>,
    /// It earns no larger share of its points than the worst of the personal targets does.
    #[serde(default)]
    pub needs_targets: bool,
    pub title: Option<String>,
    /// Replaces the built-in advice for a missed target.
    pub advice: Option<String>,
}

/// A question that is answered with a number.
#[derive(Clone, Debug)]
pub(crate) struct QuestionSpec {
    /// Answers are stored under it, so it outlives a change to the prompt.
    pub id: String,
    pub prompt: String,
    pub quantity: Quantity,
    /// Where each student's own frequency or level is drawn, for a quantity that is taken at one.
    pub at: Option<Range>,
    pub points: f64,
    /// The larger tolerance applies. With neither, the answer must be exact.
    pub within_percent: Option<f64>,
    pub within: Option<f64>,
}

//! Marks typed answers against right ones that come from the student's own variant, gains or log.

use num_complex::Complex64;

use super::rows::{Gaps, Start};
use super::{Marker, choices, earned};
use crate::assess::report::Criterion;
use crate::base::answer::{self, Answers, Measure, Reading};
use crate::base::quantity::Quantity;
use crate::lab::assignment::asked::Asked;
use crate::lab::assignment::spec::QuestionSpec;
use crate::lab::design::DesignValues;
use crate::lab::prediction;

/// Points fall in a straight line from the tolerance to this many times the tolerance.
const NO_POINTS_AT: f64 = 3.0;

impl QuestionSpec {
    /// How near an answer must be, in words.
    pub(crate) fn accuracy(&self) -> String {
        match (self.within_percent, self.within) {
            (Some(percent), Some(size)) => {
                format!("within {percent}% or {}", self.quantity.display(size))
            }
            (Some(percent), None) => format!("within {percent}%"),
            (None, Some(size)) => format!("within {}", self.quantity.display(size)),
            (None, None) => "exact".into(),
        }
    }

    pub(crate) fn credit(&self, given: Complex64, right: Complex64) -> f64 {
        // Either pole of a conjugate pair will do.
        let error = (given - right).norm().min((given.conj() - right).norm());
        let tolerance = self.tolerance(right);
        if error <= tolerance {
            1.0
        } else {
            ((NO_POINTS_AT - error / tolerance) / (NO_POINTS_AT - 1.0)).max(0.0)
        }
    }
}

impl Marker<'_> {
    /// Neither the right answer nor the side it lies on is given away, since students may try again.
    pub fn questions(&self, answers: &Answers) -> Vec<Criterion> {
        let judge = |asked: &Asked| {
            let typed = answers.get(&asked.id).map_or("", |typed| typed.trim());
            let Some(question) = &asked.numeric() else {
                return choices::judge(self.spec, self.variant, asked, typed);
            };
            let (credit, advice) = match answer::read(typed, question.quantity.measure()) {
                _ if typed.is_empty() => (0.0, "Not answered.".into()),
                Err(error) => (0.0, format!("{error}.")),
                Ok(given) => {
                    let (credit, advice) = self.judge_answer(question, given, answers);
                    let is_plain = typed.parse::<f64>().is_ok();
                    let echo = (!is_plain).then(|| format!(" It was read as {given}."));
                    (credit, format!("{advice}{}", echo.unwrap_or_default()))
                }
            };
            Criterion {
                title: question.prompt_for(self.spec, self.variant),
                value: typed.chars().take(answer::MAX_CHARS).collect(),
                number: None,
                target: question.accuracy(),
                points: earned(credit, question.points),
                max_points: question.points,
                advice,
            }
        };
        let marked = self.spec.asked.iter().filter(|q| q.is_marked_by_grader());
        marked.map(judge).collect()
    }

    /// From the variant, the gains in the log, and its rows.
    pub fn right_answer(&self, question: &QuestionSpec) -> Option<Complex64> {
        let right = question.answer(self.variant, |quantity| self.value(quantity));
        right.filter(|right| right.is_finite())
    }

    fn judge_answer(
        &self,
        question: &QuestionSpec,
        given: Reading,
        answers: &Answers,
    ) -> (f64, &'static str) {
        let rights = self.acceptable(question, given.value, answers);
        let credits = rights
            .iter()
            .map(|&right| question.credit(given.value, right));
        let Some(credit) = credits.reduce(f64::max) else {
            return (
                0.0,
                "This design or run has no such value. Meet the targets first.",
            );
        };
        if credit == 1.0 {
            (1.0, "Correct.")
        } else if self.takes_other_forms()
            && rights
                .iter()
                .any(|&right| is_in_decibels(question, given, right))
        {
            (1.0, "Correct, taken as decibels.")
        } else if credit > 0.0 {
            (
                credit,
                "Close, but outside the tolerance. Check your working, and keep more figures.",
            )
        } else {
            (0.0, self.slip(question, given.value, &rights))
        }
    }

    /// An assignment of version 1 must go on giving the same answer the same points.
    fn takes_other_forms(&self) -> bool {
        self.spec.version > 1
    }

    /// Every value that correct work can arrive at.
    fn acceptable(
        &self,
        question: &QuestionSpec,
        given: Complex64,
        answers: &Answers,
    ) -> Vec<Complex64> {
        let quantity = question.quantity;
        let mut rights = vec![self.right_answer(question)];
        if !self.takes_other_forms() {
            return rights.into_iter().flatten().collect();
        }
        // The kit was given rounded gains, and an LQR design's poles are very sensitive to that.
        if quantity.is_design() && quantity != Quantity::LqrErrorPercent {
            rights.push(DesignValues::exact_lqr(self.variant).and_then(|lqr| lqr.number(quantity)));
        }
        // Programs give a margin its direction, and the question asks only for its size.
        if quantity == Quantity::GainMarginDb {
            rights.extend(
                rights
                    .clone()
                    .into_iter()
                    .map(|right| right.map(|size| -size)),
            );
        }
        // A phase lag is a negative phase.
        let sign = match quantity {
            Quantity::RotorLagDeg => given.re.signum(),
            _ => 1.0,
        };
        rights.push(
            self.carried_forward(question, sign * given.re, answers)
                .map(Complex64::from),
        );
        for gaps in [Gaps::Bridged, Gaps::LeftOut, Gaps::ClosedUp] {
            let of_rows = |start| self.measured.of_rows(quantity, (gaps, start));
            rights.extend(
                [Start::AsLogged, Start::AtZero].map(|start| of_rows(start).map(Complex64::from)),
            );
        }
        let found = rights
            .into_iter()
            .flatten()
            .filter(|right| right.is_finite());
        found.map(|right| sign * right).collect()
    }

    /// The nearest to `given` of the predictions that follow from the student's own model, however
    /// they rounded it. An answer about the model counts only if it earns points itself.
    fn carried_forward(
        &self,
        question: &QuestionSpec,
        given: f64,
        answers: &Answers,
    ) -> Option<f64> {
        let range = |quantity: Quantity| {
            let right = self.value(quantity)?;
            let asked = self
                .spec
                .questions
                .iter()
                .filter(|q| q.quantity == quantity);
            let mut own = asked.filter_map(|asked| {
                let own = answer::read(answers.get(&asked.id)?, quantity.measure()).ok()?;
                (asked.credit(own.value, right) > 0.0)
                    .then(|| asked.stands_for(own.value.re, own.rounding))
            });
            Some(own.next().unwrap_or([right.re; 2]))
        };
        let [x, y, z] = prediction::basis(question.quantity)?;
        let ranges = [range(x)?, range(y)?, range(z)?];
        Some(question.nearest(given, ranges, question.at_for(self.variant)))
    }

    /// What a careful student would answer. The rotor's coefficients are identified from the log,
    /// as the student has to, rather than read from the variant.
    pub fn reference_answers(&self) -> Answers {
        let found = self
            .spec
            .profile
            .hidden
            .then(|| self.measured.rotor_model());
        let value = |quantity| match (quantity, found) {
            (Quantity::RotorA, Some(model)) => Some(model?.a.into()),
            (Quantity::RotorB, Some(model)) => Some(model?.b.into()),
            (Quantity::RotorC, Some(model)) => Some(model?.c.into()),
            _ => self.value(quantity),
        };
        let answer = |question: &QuestionSpec| {
            Some((
                question.id.clone(),
                answer::written(question.answer(self.variant, value)?),
            ))
        };
        let numbers = self.spec.questions.iter().filter_map(answer);
        numbers.chain(choices::right_choices(self.spec)).collect()
    }
}

/// Whether a bare number is a gain's figure in decibels. The tolerance applies to that figure, or a
/// wide band of wrong ratios would pass for one.
fn is_in_decibels(question: &QuestionSpec, given: Reading, right: Complex64) -> bool {
    let as_ratio = 10f64.powf(given.value.re / 20.0);
    question.quantity.measure() == Measure::Gain
        && !given.has_unit
        && question.credit(given.value, (20.0 * right.re.log10()).into()) == 1.0
        && question.credit(as_ratio.into(), right) == 1.0
}

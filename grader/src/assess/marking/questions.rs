//! Marks typed answers against right ones that come from the student's own variant, gains or log.

use num_complex::Complex64;

use super::{Marker, earned};
use crate::assess::report::Criterion;
use crate::base::answer::{self, Answers};
use crate::base::quantity::Quantity;
use crate::lab::assignment::spec::QuestionSpec;
use crate::lab::placeholders;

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

    fn credit(&self, given: Complex64, right: Complex64) -> f64 {
        // Either pole of a conjugate pair will do.
        let error = (given - right).norm().min((given.conj() - right).norm());
        let relative = self.within_percent.unwrap_or(0.0) / 100.0 * right.norm();
        let tolerance = relative.max(self.within.unwrap_or(0.0));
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
        let judge = |question: &QuestionSpec| {
            let typed = answers.get(&question.id).map_or("", |typed| typed.trim());
            let right = self
                .value(question.quantity)
                .filter(|right| right.is_finite());
            let (credit, advice) = match (answer::parse(typed), right) {
                _ if typed.is_empty() => (0.0, "Not answered.".into()),
                (Err(error), _) => (0.0, format!("{error}.")),
                (_, None) => (
                    0.0,
                    "This design or run has no such value. Meet the targets first.".into(),
                ),
                (Ok(given), Some(right)) => match question.credit(given, right) {
                    1.0 => (1.0, "Correct.".into()),
                    0.0 => (
                        0.0,
                        "Not correct. Use your own plant, and the gains and rows of this log."
                            .into(),
                    ),
                    credit => (credit, "Close. Keep more figures as you work.".into()),
                },
            };
            Criterion {
                title: placeholders::fill(self.spec, self.variant, &question.prompt),
                value: typed.chars().take(80).collect(),
                number: None,
                target: question.accuracy(),
                points: earned(credit, question.points),
                max_points: question.points,
                advice,
            }
        };
        self.spec.questions.iter().map(judge).collect()
    }

    /// What a careful student would answer. The rotor's coefficients are identified from the log,
    /// as the student has to, rather than read from the variant.
    pub fn reference_answers(&self) -> Answers {
        let answer = |question: &QuestionSpec| {
            let value = match question.quantity {
                _ if !self.spec.profile.hidden => self.value(question.quantity)?,
                Quantity::RotorA => self.measured.rotor_model()?.a.into(),
                Quantity::RotorB => self.measured.rotor_model()?.b.into(),
                Quantity::RotorC => self.measured.rotor_model()?.c.into(),
                quantity => self.value(quantity)?,
            };
            Some((question.id.clone(), answer::written(value)))
        };
        self.spec.questions.iter().filter_map(answer).collect()
    }
}

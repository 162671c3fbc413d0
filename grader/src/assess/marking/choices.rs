//! Marks multiple-choice questions.

use crate::assess::report::Criterion;
use crate::base::answer::Answers;
use crate::lab::assignment::asked::Asked;
use crate::lab::assignment::spec::Spec;
use crate::lab::placeholders;
use crate::lab::variant::Variant;

/// Stands where a numeric question has its tolerance.
pub(crate) const ONE_CHOICE: &str = "one choice";

impl Criterion {
    /// It is a multiple-choice question, so its value is a choice's text, in Markdown.
    pub fn is_choice(&self) -> bool {
        self.target == ONE_CHOICE
    }
}

/// The row never names the right choice, since students may try again.
pub(super) fn judge(spec: &Spec, variant: &Variant, asked: &Asked, typed: &str) -> Criterion {
    let (value, points, advice) = match asked.choice(typed) {
        _ if typed.is_empty() => ("", 0.0, "Not answered."),
        None => (
            "A choice that has been removed",
            0.0,
            "This is no longer one of the choices. Choose again.",
        ),
        Some(choice) if asked.right.as_ref() == Some(&choice.id) => {
            (&*choice.text, asked.points, "Correct.")
        }
        Some(choice) => (&*choice.text, 0.0, "This is not the right choice."),
    };
    Criterion {
        title: placeholders::fill(spec, variant, &asked.prompt),
        value: value.into(),
        number: None,
        target: ONE_CHOICE.into(),
        points,
        max_points: asked.points,
        advice: advice.into(),
    }
}

/// The right choice of each question that has one. They are the same for every student.
pub(crate) fn right_choices(spec: &Spec) -> Answers {
    let right = |asked: &Asked| Some((asked.id.clone(), asked.right.clone()?));
    spec.asked.iter().filter_map(right).collect()
}

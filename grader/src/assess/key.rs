//! The answer key: one student's right answers, for staff only.

use num_complex::Complex64;
use upright_core::record::Seal;

use super::grade::{Criterion, Submission};
use super::marking::Marker;
use crate::base::answer;
use crate::base::quantity::{Quantity, Source};
use crate::lab::assignment::Assignment;
use crate::lab::assignment::asked::Asked;
use crate::lab::assignment::spec::Spec;
use crate::lab::design::DesignValues;
use crate::lab::placeholders;
use crate::lab::variant::Variant;
use crate::signal::fit;
use crate::signal::log::{self, LogError};

/// What a right answer follows from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The assignment alone. The value is a choice's text, in Markdown.
    Choice,
    /// The variant alone.
    Variant,
    /// The gains that the student chose.
    Design,
    /// What the student's kit did.
    Run,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RightAnswer {
    /// With its unit. `None` if the design or the run has no such value, or staff mark the question.
    pub value: Option<String>,
    pub basis: Basis,
    prompt: String,
}

/// For each question in order, the right answer for the reference design. No run is at hand, so an
/// answer that follows from one has no value.
pub fn of_reference(assignment: &Assignment, variant: &Variant) -> Vec<RightAnswer> {
    let design = DesignValues::new(variant, &variant.reference_gains);
    let value = |quantity: Quantity| match quantity.source() {
        Source::Plant | Source::Design => design.number(quantity),
        Source::Run => None,
    };
    let right = |asked| right_answer(asked, &assignment.spec, variant, value);
    assignment.spec.asked.iter().map(right).collect()
}

/// The right answer to each of the `rows` of questions in a submission's stored report, under the
/// assignment's present questions.
///
/// Rows do not record which question they were. If the assignment `is_edited` since the grading, a
/// row is matched only by a prompt that is unchanged and unique, and is `None` without one.
pub fn of_rows(
    submission: &Submission<'_>,
    rows: &[Criterion],
    is_edited: bool,
) -> Result<Vec<Option<RightAnswer>>, LogError> {
    let (spec, variant) = (&submission.assignment.spec, submission.variant);
    // The log is read just as grading reads it, so that the values are those that it marked by.
    let mut trace = log::read_for(submission.log, submission.assignment)?;
    let seal = Seal::new(&submission.secret.key(variant.id), &trace.header);
    trace.believe(|checkpoint| seal.holds(checkpoint));
    let marker = Marker::new(spec, variant, &trace, fit::fit(&trace.recording()));
    let right = |asked| {
        (
            asked,
            right_answer(asked, spec, variant, |quantity| marker.value(quantity)),
        )
    };
    let marked = spec
        .asked
        .iter()
        .filter(|asked| asked.is_marked_by_grader());
    let key: Vec<(&Asked, RightAnswer)> = marked.map(right).collect();

    let is_in_order = !is_edited && key.len() == rows.len();
    let was_given = |asked: &Asked, row: &Criterion| {
        let typed = submission
            .answers
            .and_then(|answers| answers.get(&asked.id));
        let typed = typed.map_or("", |typed| typed.trim());
        let typed = asked.choice(typed).map_or(typed, |choice| &choice.text);
        typed.starts_with(&row.value) && typed.is_empty() == row.value.is_empty()
    };
    let matched = |(index, row): (usize, &Criterion)| {
        if is_in_order {
            return key.get(index);
        }
        only(rows.iter().filter(|other| other.title == row.title))?;
        only(key.iter().filter(|(_, right)| right.prompt == row.title))
            .filter(|(asked, _)| was_given(asked, row))
    };
    let found = rows.iter().enumerate().map(matched);
    Ok(found.map(|found| Some(found?.1.clone())).collect())
}

fn only<T>(mut found: impl Iterator<Item = T>) -> Option<T> {
    found.next().filter(|_| found.next().is_none())
}

fn right_answer(
    asked: &Asked,
    spec: &Spec,
    variant: &Variant,
    value: impl Fn(Quantity) -> Option<Complex64>,
) -> RightAnswer {
    let Some(question) = asked.numeric() else {
        let right = asked.right.as_deref().and_then(|id| asked.choice(id));
        return RightAnswer {
            value: right.map(|choice| choice.text.clone()),
            basis: Basis::Choice,
            prompt: placeholders::fill(spec, variant, &asked.prompt),
        };
    };
    let quantity = question.quantity;
    let right = question.answer(variant, value);
    let written = |right: Complex64| answer::written(right) + quantity.about().unit;
    RightAnswer {
        value: right.filter(|right| right.is_finite()).map(written),
        basis: match quantity.source() {
            Source::Plant => Basis::Variant,
            Source::Design => Basis::Design,
            Source::Run => Basis::Run,
        },
        prompt: question.prompt_for(spec, variant),
    }
}

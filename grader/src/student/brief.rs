//! The brief as one student reads it: `[[name]]` replaced by that student's own numbers.

use std::fmt::Write;

use crate::lab::assignment::Assignment;
use crate::lab::placeholders::fill;
use crate::lab::rule::Rule;
use crate::lab::variant::Variant;

/// Markdown with TeX maths, ending in the table of criteria.
pub fn render(assignment: &Assignment, variant: &Variant) -> String {
    let spec = &assignment.spec;
    let mut text = fill(spec, variant, &assignment.brief);
    text.push_str(
        "\n## How the run is marked\n\n| Criterion | Your target | Points |\n|---|---|--:|\n",
    );
    for criterion in &spec.criteria {
        let title = criterion
            .title()
            .replace('|', "\\|")
            .replace(['\r', '\n'], " ");
        let target = Rule::new(criterion, variant).target;
        let _ = writeln!(text, "| {title} | {target} | {} |", criterion.points);
    }
    text.push_str("\nA near miss earns part of the points.\n");
    text
}

/// A question as one student reads it.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Question {
    pub id: String,
    /// Markdown with TeX maths.
    pub prompt: String,
    pub unit: &'static str,
    /// How near the answer must be, such as "within 2%".
    pub accuracy: String,
    pub points: f64,
}

pub fn questions(assignment: &Assignment, variant: &Variant) -> Vec<Question> {
    let spec = &assignment.spec;
    let questions = spec.questions.iter().map(|question| Question {
        id: question.id.clone(),
        prompt: fill(spec, variant, &question.prompt),
        unit: question.quantity.about().unit.trim(),
        accuracy: question.accuracy(),
        points: question.points,
    });
    questions.collect()
}

/// The brief and its questions in one text, for a student who has no assignment page.
pub(crate) fn handout(assignment: &Assignment, variant: &Variant) -> String {
    let mut text = render(assignment, variant);
    for (
        i,
        Question {
            id,
            prompt,
            unit,
            accuracy,
            points,
        },
    ) in questions(assignment, variant).into_iter().enumerate()
    {
        let heading = if i == 0 { "\n## Questions\n\n" } else { "" };
        let unit = if unit.is_empty() {
            String::new()
        } else {
            format!("in {unit}, ")
        };
        let _ = writeln!(
            text,
            "{heading}- **{id}.** {prompt} ({unit}{accuracy}, {points} points)"
        );
    }
    text
}

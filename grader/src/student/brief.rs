//! The brief as one student reads it: `[[name]]` replaced by that student's own numbers.

use std::fmt::Write;

use crate::base::answer::{self, AnswerError, Measure};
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
        let mark = if criterion.needs_targets { " †" } else { "" };
        let _ = writeln!(text, "| {title}{mark} | {target} | {} |", criterion.points);
    }
    text.push_str("\nA near miss earns part of the points.\n");
    if spec
        .criteria
        .iter()
        .any(|criterion| criterion.needs_targets)
    {
        let personal = spec
            .criteria
            .iter()
            .filter(|criterion| criterion.is_personal());
        let titles: Vec<_> = personal.map(|criterion| criterion.title()).collect();
        let _ = writeln!(
            text,
            "\n† Most working designs meet this, so it earns no larger share of its points than \
             the worst of your personal targets does ({}).",
            titles.join("; ").replace(['\r', '\n'], " ")
        );
    }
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
    #[serde(skip)]
    measure: Measure,
}

impl Question {
    /// What an answer is understood as, in this question's unit, such as "6.28319 rad/s".
    pub fn read(&self, typed: &str) -> Result<String, AnswerError> {
        Ok(answer::read(typed, self.measure)?.to_string())
    }

    /// The unit or, where the answer has none, the form that it takes. It may be empty.
    pub fn form(&self) -> &'static str {
        match self.measure {
            Measure::Gain => "as a ratio, or in dB",
            Measure::Pole => "rad/s",
            _ => self.unit,
        }
    }
}

pub fn questions(assignment: &Assignment, variant: &Variant) -> Vec<Question> {
    let spec = &assignment.spec;
    let questions = spec.questions.iter().map(|question| Question {
        id: question.id.clone(),
        prompt: question.prompt_for(spec, variant),
        unit: question.quantity.about().unit.trim(),
        accuracy: question.accuracy(),
        points: question.points,
        measure: question.quantity.measure(),
    });
    questions.collect()
}

/// The brief and its questions in one text, for a student who has no assignment page.
pub(crate) fn handout(assignment: &Assignment, variant: &Variant) -> String {
    let mut text = render(assignment, variant);
    for (i, question) in questions(assignment, variant).iter().enumerate() {
        let heading = if i == 0 { "\n## Questions\n\n" } else { "" };
        let form = match (question.unit, question.form()) {
            ("", "") => String::new(),
            ("", form) => format!("{form}, "),
            (unit, _) => format!("in {unit}, "),
        };
        let Question {
            id,
            prompt,
            accuracy,
            points,
            ..
        } = question;
        let _ = writeln!(
            text,
            "{heading}- **{id}.** {prompt} ({form}{accuracy}, {points} points)"
        );
    }
    text
}

//! The brief as one student reads it: `[[name]]` replaced by that student's own numbers.

use std::fmt::Write;

use crate::assess::marking::choices::ONE_CHOICE;
use crate::base::answer::{self, AnswerError, MAX_TEXT_CHARS, Measure};
use crate::lab::assignment::asked::Asked;
use crate::lab::assignment::{Assignment, Choice, QuestionKind};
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
    pub kind: QuestionKind,
    /// Nothing here tells which is right.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<Choice>,
    #[serde(skip)]
    measure: Measure,
}

impl Question {
    /// What an answer is understood as, in this question's unit, such as "6.28319 rad/s". For a
    /// choice it is that choice's text.
    pub fn read(&self, typed: &str) -> Result<String, AnswerError> {
        let typed = typed.trim();
        match self.kind {
            QuestionKind::Number => Ok(answer::read(typed, self.measure)?.to_string()),
            QuestionKind::Choice => match self.choices.iter().find(|choice| choice.id == typed) {
                Some(choice) => Ok(choice.text.clone()),
                None => Err(AnswerError::NotAChoice {
                    typed: answer::shown(typed),
                    ids: self
                        .choices
                        .iter()
                        .map(|choice| choice.id.clone())
                        .collect(),
                }),
            },
            QuestionKind::Text => match typed.chars().count() {
                ..=MAX_TEXT_CHARS => Ok(typed.into()),
                count => Err(AnswerError::TooLong(count)),
            },
        }
    }

    /// It is answered in words, and the grader leaves it to staff.
    pub fn is_text(&self) -> bool {
        self.kind == QuestionKind::Text
    }

    /// The prompt, and under it any choices with the ids to answer by.
    pub fn with_choices(&self) -> String {
        let gap = if self.choices.is_empty() { "" } else { "\n" };
        format!("{}{gap}{}", self.prompt, self.listed_choices(""))
    }

    fn listed_choices(&self, indent: &str) -> String {
        let line = |choice: &Choice| format!("\n{indent}- `{}`: {}", choice.id, choice.text);
        self.choices.iter().map(line).collect()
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

/// Every question, in order: those that staff mark too.
pub fn questions(assignment: &Assignment, variant: &Variant) -> Vec<Question> {
    let spec = &assignment.spec;
    let question = |asked: &Asked| {
        let (prompt, accuracy) = match asked.numeric() {
            Some(numeric) => (numeric.prompt_for(spec, variant), numeric.accuracy()),
            None if asked.is_marked_by_grader() => {
                (fill(spec, variant, &asked.prompt), ONE_CHOICE.into())
            }
            None => (
                fill(spec, variant, &asked.prompt),
                "in words, marked by staff".into(),
            ),
        };
        Question {
            id: asked.id.clone(),
            prompt,
            unit: asked.quantity.map_or("", |asked| asked.about().unit.trim()),
            accuracy,
            points: asked.points,
            kind: asked.kind,
            choices: asked.choices.clone(),
            measure: asked
                .quantity
                .map_or(Measure::Number, |asked| asked.measure()),
        }
    };
    spec.asked.iter().map(question).collect()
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
        // Indented, so that a prompt of several paragraphs stays one item of the list.
        let (prompt, choices) = (prompt.replace('\n', "\n  "), question.listed_choices("  "));
        let _ = writeln!(
            text,
            "{heading}- **{id}.** {prompt} ({form}{accuracy}, {points} points){choices}"
        );
    }
    text
}

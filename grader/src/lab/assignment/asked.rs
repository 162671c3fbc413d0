//! A question as `assignment.toml` gives it: answered with a number, by a choice, or in words.

use serde::{Deserialize, Serialize};

use super::spec::{QuestionSpec, Range};
use crate::base::quantity::Quantity;

/// How a question is answered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum QuestionKind {
    #[default]
    Number,
    /// With the id of one of its choices.
    Choice,
    /// In a few sentences, which staff mark and the grader does not.
    Text,
}

/// One of the answers that a multiple-choice question offers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Choice {
    /// Answers are stored as this, so they outlive a change to the order or the wording.
    pub id: String,
    /// One line of Markdown with TeX maths.
    pub text: String,
}

/// A question that staff mark.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TextQuestion<'a> {
    /// Its place among all the questions, from 1.
    pub number: usize,
    pub id: &'a str,
    /// With its placeholders still in it.
    pub prompt: &'a str,
    pub points: f64,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Asked {
    pub id: String,
    #[serde(default)]
    pub kind: QuestionKind,
    pub prompt: String,
    pub points: f64,
    pub quantity: Option<Quantity>,
    pub at: Option<Range>,
    pub within_percent: Option<f64>,
    pub within: Option<f64>,
    #[serde(default)]
    pub choices: Vec<Choice>,
    /// The id of the right choice.
    pub right: Option<String>,
}

impl Asked {
    /// `None` unless it is answered with a number.
    pub fn numeric(&self) -> Option<QuestionSpec> {
        let is_numeric = self.kind == QuestionKind::Number;
        Some(QuestionSpec {
            id: self.id.clone(),
            prompt: self.prompt.clone(),
            quantity: self.quantity.filter(|_| is_numeric)?,
            at: self.at,
            points: self.points,
            within_percent: self.within_percent,
            within: self.within,
        })
    }

    pub fn is_marked_by_grader(&self) -> bool {
        self.kind != QuestionKind::Text
    }

    pub fn choice(&self, id: &str) -> Option<&Choice> {
        self.choices.iter().find(|choice| choice.id == id)
    }
}

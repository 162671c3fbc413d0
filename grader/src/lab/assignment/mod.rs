//! Assignments: an `assignment.toml` of settings and a `brief.md` for students.

pub(crate) mod asked;
mod check;
pub(crate) mod fault;
mod slips;
pub(crate) mod spec;

use std::path::Path;

pub use asked::{Choice, QuestionKind, TextQuestion};
use fault::Fault;
pub use spec::{AnswerChecks, Spec};
use toml::de::{DeTable, DeValue};

use super::figure::{self, Figure, FigureError};
use super::placeholders;
use crate::base::text;
use crate::base::units::hundredths;

/// The latest version of the assignment format.
pub const VERSION: i64 = 2;
const TOML_FILE: &str = "assignment.toml";
const BRIEF_FILE: &str = "brief.md";

macro_rules! builtin {
    ($($name:literal),+ $(,)?) => {
        &[$((
            $name,
            include_str!(concat!("../../../../assignments/", $name, "/assignment.toml")),
            include_str!(concat!("../../../../assignments/", $name, "/brief.md")),
        )),+]
    };
}

/// Name, settings and brief, in teaching order.
const BUILTIN: &[(&str, &str, &str)] = builtin![
    "rotor-id",
    "pendulum-id",
    "suspended-pid",
    "suspended-dual-pid",
    "inverted-pid",
    "inverted-dual-pid",
    "unstable-plant",
    "inverted-lqr",
    "suspended-lqr"
];

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AssignmentError {
    #[error("{file}, line {line}: {reason}")]
    Invalid {
        file: &'static str,
        line: usize,
        reason: String,
    },
    #[error("there is no built-in lab \"{0}\". The built-in labs are: {names}", names = Assignment::builtin_names().join(", "))]
    Unknown(String),
    #[error("cannot read {path}: {cause}")]
    Unreadable { path: String, cause: std::io::Error },
    #[error(transparent)]
    Figure(#[from] FigureError),
}

impl AssignmentError {
    fn at(file: &'static str, text: &str, offset: usize, reason: String) -> Self {
        let line = 1 + text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count();
        Self::Invalid { file, line, reason }
    }
}

/// A checked assignment, with the two texts it came from. Those texts are what gets stored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assignment {
    pub spec: Spec,
    pub toml: String,
    pub brief: String,
    /// The instructor's own figures, if they were loaded with the texts.
    pub figures: Vec<Figure>,
}

impl Assignment {
    pub fn parse(toml: &str, brief: &str) -> Result<Self, AssignmentError> {
        let syntax = |error: toml::de::Error| {
            let span = error.span().unwrap_or_default();
            let reason = slips::explain(toml, span.clone(), error.message());
            AssignmentError::at(TOML_FILE, toml, span.start, reason)
        };
        let fault = |Fault { path, reason }| {
            let key = path
                .split('.')
                .rfind(|part| part.parse::<usize>().is_err())
                .unwrap_or_default();
            let span = span_of(toml, &path).unwrap_or_default();
            let reason = slips::explain(toml, span.clone(), &format!("{key}: {reason}"));
            AssignmentError::at(TOML_FILE, toml, span.start, reason)
        };
        // The version comes first: a newer file is full of keys that are unknown for a reason.
        let table: toml::Table = toml.parse().map_err(syntax)?;
        let version = table.get("version").and_then(toml::Value::as_integer);
        if !version.is_some_and(|version| (1..=VERSION).contains(&version)) {
            let reason = format!("this release reads `version = 1` and `version = {VERSION}`");
            return Err(fault(Fault::at("version", reason)));
        }
        let spec = Spec::read(toml).map_err(syntax)?;
        check::check(&spec).map_err(fault)?;
        placeholders::check(&spec, brief)
            .map_err(|(offset, reason)| AssignmentError::at(BRIEF_FILE, brief, offset, reason))?;
        Ok(Self {
            spec,
            toml: toml.into(),
            brief: brief.into(),
            figures: Vec::new(),
        })
    }

    pub fn builtin(name: &str) -> Result<Self, AssignmentError> {
        let found = BUILTIN.iter().find(|(known, ..)| *known == name);
        let (_, toml, brief) = found.ok_or_else(|| AssignmentError::Unknown(name.into()))?;
        Self::parse(toml, brief)
    }

    pub fn builtin_names() -> Vec<&'static str> {
        BUILTIN.iter().map(|(name, ..)| *name).collect()
    }

    /// Reads a folder that holds `assignment.toml`, `brief.md` and perhaps `figures`.
    pub fn load(folder: &Path) -> Result<Self, AssignmentError> {
        let read = |name| {
            let path = folder.join(name);
            match std::fs::read(&path) {
                Ok(bytes) => Ok(text::decode(&bytes)),
                Err(cause) => Err(AssignmentError::Unreadable {
                    path: path.display().to_string(),
                    cause,
                }),
            }
        };
        let mut assignment = Self::parse(&read(TOML_FILE)?, &read(BRIEF_FILE)?)?;
        assignment.figures = figure::load(folder, &assignment.brief)?;
        Ok(assignment)
    }

    /// The name and text of each file that [`Self::load`] reads.
    pub fn files(&self) -> [(&'static str, &str); 2] {
        [(TOML_FILE, &self.toml), (BRIEF_FILE, &self.brief)]
    }

    /// The points that the grader gives: for the run, and for all but the questions in words.
    pub fn max_score(&self) -> f64 {
        let criteria = self.spec.criteria.iter().map(|criterion| criterion.points);
        let questions = self.spec.asked.iter().filter(|q| q.is_marked_by_grader());
        hundredths(criteria.chain(questions.map(|q| q.points)).sum())
    }

    /// The points that staff give for answers in words.
    pub fn text_points(&self) -> f64 {
        let questions = self.spec.text_questions();
        hundredths(questions.fold(0.0, |sum, question| sum + question.points))
    }

    /// The edits that could give a stored answer another meaning, each in a sentence.
    pub fn changes_of_meaning_under(&self, edited: &Self) -> Vec<String> {
        let mut changes = Vec::new();
        for (number, now) in (1..).zip(&edited.spec.asked) {
            let Some(was) = self.spec.asked.iter().find(|was| was.id == now.id) else {
                continue;
            };
            if (was.kind, was.quantity) != (now.kind, now.quantity) {
                changes.push(format!("Question {number} asks for something else."));
            }
            for choice in &now.choices {
                if let Some(old) = was.choice(&choice.id).filter(|old| old.text != choice.text) {
                    changes.push(format!(
                        "In question {number}, “{}” becomes “{}”.",
                        old.text, choice.text
                    ));
                }
            }
        }
        let lacks = |lab: &Self, id: &str| lab.spec.asked.iter().all(|asked| asked.id != id);
        if edited.spec.asked.iter().any(|now| lacks(self, &now.id)) {
            let gone = (1..)
                .zip(&self.spec.asked)
                .filter(|(_, was)| lacks(edited, &was.id));
            changes.extend(gone.map(|(number, _): (usize, _)| {
                format!("What was question {number} is gone, and the answers to it will not count for any new one.")
            }));
        }
        if self.spec.version < edited.spec.version && !self.spec.questions.is_empty() {
            changes.push(
                "This needs the newer rules for numeric answers, which accept more forms of a right one, \
                 so a regrade may raise some marks."
                    .into(),
            );
        }
        changes
    }

    /// Whether variants issued for `self` are as good under `edited`: same name, profiles, nominal
    /// kit, experiment and reference designs. Brief, criteria, questions and points may differ, but
    /// not the range of a value that a question has given to each student.
    pub fn keeps_variants_under(&self, edited: &Self) -> bool {
        let (old, new) = (&self.spec, &edited.spec);
        let keeps_values = old.questions.iter().all(|was| {
            let mut now = new.questions.iter().filter(|now| now.id == was.id);
            now.all(|now| now.at == was.at)
        });
        keeps_values
            && (&old.name, old.kit, &old.profile, &old.reference)
                == (&new.name, new.kit, &new.profile, &new.reference)
            && old.experiment.experiment() == new.experiment.experiment()
    }

    pub fn gain_names(&self) -> &'static [&'static str] {
        self.spec.experiment.controller.gain_names()
    }

    pub fn is_inverted(&self) -> bool {
        self.spec.experiment.mode == upright_core::setup::Mode::Inverted
    }

    /// The speed of the kit's serial port.
    pub fn baud(&self) -> u32 {
        self.spec.experiment.experiment().timing.baud()
    }

    /// The same assignment with `accept_virtual` changed, in its text too.
    #[must_use]
    pub fn with_accept_virtual(mut self, accept: bool) -> Self {
        match span_of(&self.toml, "accept_virtual") {
            Some(span) => self.toml.replace_range(span, &accept.to_string()),
            None => self
                .toml
                .insert_str(0, &format!("accept_virtual = {accept}\n")),
        }
        self.spec.accept_virtual = accept;
        self
    }
}

/// Where the value at a dotted path stands or, if it is absent, the nearest table on that path.
fn span_of(toml: &str, path: &str) -> Option<std::ops::Range<usize>> {
    let root = DeValue::Table(DeTable::parse(toml).ok()?.into_inner());
    let (mut value, mut span) = (&root, None);
    for part in path.split('.') {
        let found = match part.parse::<usize>() {
            Ok(index) => value.get(index),
            Err(_) => value.get(part),
        };
        let Some(found) = found else { break };
        (value, span) = (found.get_ref(), Some(found.span()));
    }
    span
}

//! The outcome of grading one log, as it is stored and shown.

use serde::{Deserialize, Serialize};

use super::advice::Fault;
use super::fingerprint::Fingerprint;
use crate::base::plot::Plot;
use crate::signal::fit::Fit;

/// The version of a stored report.
pub(crate) const VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    pub version: u32,
    pub score: f64,
    pub max_score: f64,
    pub verdict: Verdict,
    /// The login whose variant made this log, if it was someone else's. For staff only.
    pub matches: Option<String>,
    #[serde(rename = "virtual")]
    pub is_virtual: bool,
    pub gains: Vec<f32>,
    pub criteria: Vec<Criterion>,
    /// Without those in words. Each title is the question's Markdown, and each value is what the
    /// student typed, or the text of their choice.
    pub questions: Vec<Criterion>,
    pub checks: Vec<Check>,
    /// The kit as the log shows it. Absent when a question asks the student to find it.
    pub kit: Option<Fit>,
    /// What seems to have gone wrong at the kit. It changes neither mark nor verdict.
    #[serde(default)]
    pub faults: Vec<Fault>,
    /// What the reader repaired or skipped.
    pub notes: Vec<String>,
    pub plots: Vec<Plot>,
    /// Plots of the evidence, when the verdict holds the mark. For staff only.
    pub exhibits: Vec<Plot>,
    pub fingerprint: Fingerprint,
}

/// Any verdict but `Verified` holds the mark for staff. None changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Verified,
    /// Too little evidence either way. Never a suspicion.
    Inconclusive,
    /// Positive evidence that the run did not come from this student's image.
    Mismatch,
}

impl Verdict {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Verified => "verified",
            Self::Inconclusive => "inconclusive",
            Self::Mismatch => "mismatch",
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.as_str())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Criterion {
    pub title: String,
    /// With its unit.
    pub value: String,
    /// The same, unrounded.
    pub number: Option<f64>,
    pub target: String,
    pub points: f64,
    pub max_points: f64,
    pub advice: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    pub title: String,
    pub outcome: Outcome,
    /// In plain words. It may name another student, so it is for staff only.
    pub evidence: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Passed,
    /// Waived, or made pointless by another check's failure.
    Skipped,
    Unsure,
    Failed,
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Passed => "passed",
            Self::Skipped => "skipped",
            Self::Unsure => "unsure",
            Self::Failed => "failed",
        })
    }
}

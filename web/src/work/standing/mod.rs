//! Where one student stands on one assignment.
//!
//! [`Standing::decide`] turns all that is stored into their standing, and [`Sight`] says how much
//! of it a viewer may see. Pages, exports and the API print those two results, and decide nothing.

mod answers;
mod census;
mod decide;
mod load;
mod sight;
#[cfg(test)]
mod tests;
mod total;
mod unchecked;
mod words;

use crate::course::policy::{Barrier, Lateness, Terms};
use crate::work::submissions::{Status, Submission};
pub(crate) use census::{Alike, Census};
pub(crate) use load::{Records, behind, of, of_class, of_each, seen_by};
pub(crate) use sight::Sight;
pub(crate) use total::Totals;
pub(crate) use unchecked::Unchecked;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Progress {
    /// Nothing counts yet, and the student's deadline has not passed.
    NotYetDue,
    /// Nothing counts, and the deadline has passed.
    Missing,
    /// The assignment is left out of this student's total.
    Excused,
    /// There is no mark until this is over. Exports are blank.
    Pending(Wait),
    /// The mark, rounded as it is shown and exported.
    Final(f64),
    /// Pending or final, as a student sees it before marks are released or their answers checked.
    Withheld,
}

/// What a pending mark waits for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Wait {
    Grading,
    /// Grading failed, and staff must start it again.
    Retry,
    Review,
    Report,
    /// An answer in words.
    Answers,
    /// An override was set against another total, which is not on record.
    Override,
}

/// Points as they were given, out of a total that the assignment no longer has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Original {
    pub points: f64,
    pub out_of: f64,
}

/// What the run, the written report or the answers in words add to the mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Part {
    /// Out of the present total, and before the penalty.
    pub points: f64,
    pub penalty: f64,
    pub lateness: Option<Lateness>,
}

/// What the mark is made of. All of it follows from scores, so it is withheld as a whole.
#[derive(Default)]
pub(crate) struct Parts {
    /// The submission that counts.
    pub counted: Option<i64>,
    pub run: Option<Part>,
    pub report: Option<Part>,
    /// The answers in words that are marked.
    pub answers: Option<Part>,
    /// What the mark would be without an override, unless it would be pending.
    pub computed: Option<f64>,
    pub is_overridden: bool,
    /// The run or override behind the mark, if it has been scaled to a new total.
    pub rescaled: Option<Original>,
    /// The mark rests on a run that was graded under rules which have since been edited.
    pub needs_regrade: bool,
    /// The best score that waits for staff, less its penalty.
    pub held_score: Option<f64>,
}

pub(crate) struct Standing {
    pub progress: Progress,
    pub parts: Parts,
    /// The lab's points and the report's.
    pub out_of: f64,
    /// The submissions that are credited to the student, the last to be sent first.
    pub history: Vec<Submission>,
    unchecked: Vec<(i64, Unchecked)>,
    pub attempts: usize,
    /// The submission that most deserves a look, and its status.
    pub shown: Option<(i64, Status)>,
    /// Their latest written report has not been marked.
    pub has_unmarked_report: bool,
    /// They have answered some question in words.
    pub has_answers: bool,
    /// Their latest answer in words to some question has not been marked.
    pub has_unmarked_answers: bool,
    /// Their latest written report.
    pub report_id: Option<i64>,
    /// The assignment asks for a written report, and they have handed in none.
    pub lacks_report: bool,
    /// The assignment asks for an answer in words that they have not handed in.
    pub lacks_answers: bool,
    pub terms: Terms,
    /// Why a log would not be taken now.
    pub barrier: Option<Barrier>,
    pub is_released: bool,
}

impl Standing {
    pub(crate) fn score(&self) -> Option<f64> {
        match self.progress {
            Progress::Final(score) => Some(score),
            _ => None,
        }
    }

    /// Whether the student would find a mark if they looked now.
    pub(crate) fn is_ready(&self) -> bool {
        let is_checked = self.parts.is_overridden || self.awaited_check().is_none();
        self.is_released && self.score().is_some() && is_checked
    }

    pub(crate) fn is_pending(&self) -> bool {
        matches!(self.progress, Progress::Pending(_))
    }

    pub(crate) fn is_excused(&self) -> bool {
        self.progress == Progress::Excused
    }

    pub(crate) fn is_missing(&self) -> bool {
        self.progress == Progress::Missing
    }

    /// Any file that was not refused, whatever became of it.
    pub(crate) fn has_run(&self) -> bool {
        self.history
            .iter()
            .any(|run| run.status() != Status::Refused)
    }

    pub(crate) fn is_handed_in(&self) -> bool {
        self.has_run() || self.report_id.is_some() || self.has_answers
    }

    pub(crate) fn is_held(&self) -> bool {
        self.history.iter().any(|run| run.status() == Status::Held)
    }

    pub(crate) fn has_failed_run(&self) -> bool {
        self.history
            .iter()
            .any(|run| run.status() == Status::Failed)
    }

    /// Something of theirs waits for staff to mark it.
    pub(crate) fn is_to_mark(&self) -> bool {
        self.has_unmarked_report || self.has_unmarked_answers
    }

    pub(crate) fn has_stale_override(&self) -> bool {
        self.progress == Progress::Pending(Wait::Override)
    }
}

impl Parts {
    /// Of the submission that counts.
    pub(crate) fn lateness(&self) -> Option<Lateness> {
        self.run?.lateness
    }

    /// The run that counts was late, or another part lost points for being so.
    pub(crate) fn is_late(&self) -> bool {
        self.lateness().is_some() || self.penalty() > 0.0
    }

    /// All the points taken off for lateness.
    pub(crate) fn penalty(&self) -> f64 {
        let parts = self.run.iter().chain(&self.report).chain(&self.answers);
        parts.fold(0.0, |sum, part| sum + part.penalty)
    }
}

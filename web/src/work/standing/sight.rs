//! What one viewer may see of a student's work. Whatever they may not see is taken out here, so
//! that no page or reply can show it by mistake.

use chrono::Utc;
use upright_grader::assess::grade::{Report, Verdict};

use super::decide::most_urgent;
use super::{Parts, Progress, Standing};
use crate::accounts::access::{Action, Rights};
use crate::course::assignments::Opened;
use crate::course::policy::Policy;
use crate::work::submissions::{State, Submission};
use crate::work::written::WrittenReport;

#[derive(Clone, Copy)]
pub(crate) struct Sight {
    pub(super) sees_scores: bool,
    /// Verdicts, the evidence for them, and why grading failed.
    pub sees_evidence: bool,
}

impl Sight {
    pub(crate) fn new(rights: Rights, policy: &Policy) -> Self {
        let is_staff = rights.allows(Action::Review);
        Self {
            sees_scores: is_staff || policy.is_released(Utc::now()),
            sees_evidence: is_staff,
        }
    }

    pub(crate) fn of(opened: &Opened) -> Self {
        Self::new(opened.rights, &opened.assignment.policy)
    }

    pub(crate) fn standing(self, mut standing: Standing) -> Standing {
        let history = standing.history.into_iter();
        standing.history = history.map(|run| self.submission(run)).collect();
        if self.sees_scores {
            return standing;
        }
        Standing {
            progress: match standing.progress {
                Progress::Pending(_) | Progress::Final(_) => Progress::Withheld,
                other => other,
            },
            parts: Parts::default(),
            // The latest, since to show the best would tell which attempt that was.
            shown: most_urgent(|among| {
                standing
                    .history
                    .iter()
                    .find(|run| among.contains(&run.status()))
            }),
            ..standing
        }
    }

    pub(crate) fn submission(self, submission: Submission) -> Submission {
        let may_read_message = self.sees_evidence || submission.state == State::Refused;
        Submission {
            score: submission.score.filter(|_| self.sees_scores),
            message: submission.message.filter(|_| may_read_message),
            ..submission
        }
    }

    /// Values, advice and plots all tell how well a run did, so the whole report waits for release.
    pub(crate) fn report(self, submission: &Submission, mut report: Report) -> Option<Report> {
        // Grading may have finished since the submission was read. The next look then shows both.
        if !self.sees_scores || submission.state == State::Queued {
            return None;
        }
        if !self.sees_evidence {
            report.matches = None;
            report.exhibits.clear();
            // Which check a log tripped is evidence too, and so is the kit that it shows.
            if report.verdict != Verdict::Verified {
                report.checks.clear();
                report.kit = None;
            }
            for check in &mut report.checks {
                check.evidence.clear();
            }
        }
        Some(report)
    }

    pub(crate) fn written(self, mut report: WrittenReport) -> WrittenReport {
        if !self.sees_scores {
            report.item_points.clear();
            report.item_comments.clear();
            report.comment.clear();
        }
        report
    }
}

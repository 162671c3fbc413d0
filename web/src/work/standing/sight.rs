//! What one viewer may see of a student's work. Whatever they may not see is taken out here, so
//! that no page or reply can show it by mistake.

use chrono::Utc;
use upright_grader::assess::grade::{Report, Verdict};

use super::decide::most_urgent;
use super::{Parts, Progress, Standing, Unchecked};
use crate::accounts::access::{Action, Rights};
use crate::course::assignments::Opened;
use crate::course::policy::Policy;
use crate::work::short_answers::ShortAnswer;
use crate::work::submissions::{State, Submission};
use crate::work::written::WrittenReport;

#[derive(Clone, Copy)]
pub(crate) struct Sight {
    pub(super) sees_scores: bool,
    /// Verdicts, the evidence for them, why grading failed, and answers that are not checked yet.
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
        let reasons: Vec<_> = standing
            .history
            .iter()
            .map(|run| standing.unchecked(run))
            .collect();
        let awaits_check = !self.sees_evidence && standing.awaited_check().is_some();
        let has_unchecked = !self.sees_evidence && reasons.iter().any(Option::is_some);
        if has_unchecked {
            standing.parts.held_score = None;
        }
        // The latest, since to show the best would tell which attempt that was.
        let is_best_secret = standing
            .shown
            .is_some_and(|(id, _)| standing.parts.counted != Some(id));
        if !self.sees_scores || awaits_check || (has_unchecked && is_best_secret) {
            standing.shown = most_urgent(|among| {
                standing
                    .history
                    .iter()
                    .find(|run| among.contains(&run.status()))
            });
        }
        let history = standing.history.into_iter().zip(reasons);
        standing.history = history.map(|(run, reason)| self.run(run, reason)).collect();
        if self.sees_scores && !awaits_check {
            return standing;
        }
        // A mark that staff have set tells nothing of the answers.
        let is_overridden = self.sees_scores && standing.parts.is_overridden;
        Standing {
            progress: match standing.progress {
                Progress::Pending(_) | Progress::Final(_) if !is_overridden => Progress::Withheld,
                other => other,
            },
            parts: Parts {
                is_overridden,
                report: standing.parts.report.filter(|_| self.sees_scores),
                answers: standing.parts.answers.filter(|_| self.sees_scores),
                ..Parts::default()
            },
            ..standing
        }
    }

    /// `standing` is that of someone for whom the submission counts.
    pub(crate) fn submission(self, submission: Submission, standing: &Standing) -> Submission {
        let reason = standing.unchecked(&submission);
        self.run(submission, reason)
    }

    fn run(self, mut submission: Submission, unchecked: Option<Unchecked>) -> Submission {
        let may_read_message = self.sees_evidence || submission.state == State::Refused;
        let is_secret = match unchecked {
            Some(Unchecked::Replaced) => {
                submission.drop_deferred_points();
                false
            }
            Some(_) => !self.sees_evidence,
            None => false,
        };
        Submission {
            score: submission.score.filter(|_| self.sees_scores && !is_secret),
            message: submission.message.filter(|_| may_read_message),
            ..submission
        }
    }

    /// Values, advice and plots all tell how well a run did, so the whole report waits for release.
    pub(crate) fn report(
        self,
        submission: &Submission,
        standing: &Standing,
        mut report: Report,
    ) -> Option<Report> {
        // Grading may have finished since the submission was read. The next look then shows both.
        if !self.sees_scores || submission.state == State::Queued {
            return None;
        }
        let unchecked = standing.unchecked(submission);
        if let Some(reason) =
            unchecked.filter(|&why| !self.sees_evidence || why == Unchecked::Replaced)
        {
            let run_points: f64 = report.criteria.iter().map(|row| row.points).sum();
            report.score = (run_points * 100.0).round() / 100.0;
            for question in report
                .questions
                .iter_mut()
                .filter(|row| !row.value.is_empty())
            {
                (question.points, question.advice) = (0.0, reason.sentence().into());
            }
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

    pub(crate) fn short_answer(self, mut answer: ShortAnswer) -> ShortAnswer {
        if !self.sees_scores {
            (answer.points, answer.out_of) = (None, None);
            answer.comment.clear();
        }
        answer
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

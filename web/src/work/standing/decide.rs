//! The rules of marking, as one function of what is stored and the time.

use std::cmp::Reverse;

use chrono::{DateTime, Utc};

use super::answers::{self, Answer};
use super::{Original, Part, Parts, Progress, Standing, Unchecked, Wait, unchecked};
use crate::course::policy::sections::Times;
use crate::course::policy::{Counts, Extension, Lateness, Policy, Terms};
use crate::platform::points::rounded;
use crate::work::submissions::{Status, Submission};

pub(super) const COUNTING: &[Status] = &[Status::Verified, Status::Cleared];
const BY_URGENCY: [&[Status]; 6] = [
    &[Status::Failed],
    &[Status::Held],
    &[Status::Queued],
    COUNTING,
    &[Status::Upheld],
    &[Status::Refused],
];

/// What the assignment is now.
pub(super) struct Rules {
    pub policy: Policy,
    pub run_points: f64,
    pub report_points: f64,
    /// The id and points of each question that staff mark.
    pub text_questions: Vec<(String, f64)>,
    /// The last revision that changed how logs are marked.
    pub revision: i32,
    pub limits_checks: bool,
}

/// All that is stored about one student's mark.
#[derive(Default)]
pub(super) struct Record {
    pub credits: Vec<Credit>,
    pub section: Times,
    pub extension: Extension,
    /// Their latest written report.
    pub report_id: Option<i64>,
    /// Whether their latest written report is marked. `None` if they have handed in none.
    pub is_report_marked: Option<bool>,
    /// The points of their latest marked report, and when it arrived.
    pub report_mark: Option<(f64, Option<DateTime<Utc>>)>,
    /// Every version of their answers in words, the latest first.
    pub answers: Vec<Answer>,
    pub set_by_staff: Option<Override>,
}

pub(super) struct Credit {
    pub submission: Submission,
    pub resent_at: Option<DateTime<Utc>>,
    pub uses_attempt: bool,
}

#[derive(Clone, Copy, diesel::Queryable)]
pub(super) struct Override {
    /// `None` excuses the student.
    pub score: Option<f64>,
    pub out_of: Option<f64>,
    /// The total has changed since, from one that is not on record.
    pub is_stale: bool,
}

impl Standing {
    pub(super) fn decide(rules: &Rules, mut record: Record, now: DateTime<Utc>) -> Self {
        let policy = &rules.policy;
        let terms = policy.for_section(record.section).terms(record.extension);
        let text_points = (rules.text_questions.iter()).fold(0.0, |sum, (_, points)| sum + points);
        let out_of = rules.run_points + text_points + rules.report_points;
        let (mut history, attempts) = history(std::mem::take(&mut record.credits));
        let unchecked = match rules.limits_checks {
            true => unchecked::decide(&history, &terms, now),
            false => Vec::new(),
        };
        for run in &mut history {
            if unchecked.contains(&(run.id, Unchecked::Replaced)) {
                run.drop_deferred_points();
            }
        }
        let runs = Runs {
            history: &history,
            rules,
            terms,
        };
        let counted = runs.pick(policy.counts, COUNTING);
        let run = counted.map(|counted| runs.part(counted));
        let report = record.report_mark.map(|(points, received_at)| {
            let lateness = received_at.and_then(|at| terms.lateness(at));
            let charged = lateness.filter(|_| policy.penalises_late_reports);
            Part {
                lateness,
                ..Part::new(points, charged)
            }
        });
        let answers = answers::decide(&rules.text_questions, &record.answers, &terms);

        // One part alone would pass for a low mark. But once a part has points, nothing that is
        // handed in later takes them away while it waits.
        let has_unmarked_report = record.is_report_marked == Some(false);
        let run_wait = runs.wait().filter(|_| run.is_none());
        let wait = run_wait.or((has_unmarked_report && report.is_none()).then_some(Wait::Report));
        let wait = wait.or(answers.lacks_marking.then_some(Wait::Answers));
        let earned = [run, report, answers.part]
            .into_iter()
            .flatten()
            .map(Part::net);
        let computed = earned
            .reduce(|sum, part| sum + part)
            .filter(|_| wait.is_none());
        let is_past_due = terms.deadline().is_some_and(|at| at < now);
        let progress = match (record.set_by_staff, wait, computed) {
            (Some(set), ..) => set.progress(out_of),
            (None, Some(wait), _) => Progress::Pending(wait),
            (None, None, Some(score)) => Progress::Final(rounded(score)),
            (None, None, None) if is_past_due => Progress::Missing,
            (None, None, None) => Progress::NotYetDue,
        };

        let behind_mark = counted.filter(|_| record.set_by_staff.is_none());
        let rescaled = match record.set_by_staff {
            Some(set) => Original::unless_out_of(out_of, set.score, set.out_of),
            None => behind_mark.and_then(|run| runs.original(run)),
        };
        let graded_under = behind_mark.and_then(|run| run.graded_revision);
        let best_held = runs.pick(Counts::Best, &[Status::Held]);
        Self {
            progress,
            parts: Parts {
                counted: counted.map(|counted| counted.id),
                run,
                report,
                answers: answers.part,
                computed,
                is_overridden: record.set_by_staff.is_some_and(|set| set.score.is_some()),
                rescaled,
                needs_regrade: graded_under.is_some_and(|revision| revision < rules.revision),
                held_score: best_held.map(|held| runs.part(held).net()),
            },
            out_of,
            attempts,
            shown: most_urgent(|among| runs.pick(policy.counts, among)),
            has_unmarked_report,
            lacks_answers: answers.has_blank,
            has_answers: answers.has_any,
            has_unmarked_answers: answers.has_unmarked,
            report_id: record.report_id,
            lacks_report: rules.report_points > 0.0 && record.is_report_marked.is_none(),
            terms,
            barrier: terms.barrier(now, attempts),
            is_released: policy.is_released(now),
            history,
            unchecked,
        }
    }
}

/// The submissions, the last to be sent first, and the attempts that they use.
fn history(mut credits: Vec<Credit>) -> (Vec<Submission>, usize) {
    credits.sort_by_key(
        |Credit {
             submission,
             resent_at,
             ..
         }| { Reverse((Some(submission.received_at).max(*resent_at), submission.id)) },
    );
    let is_attempt =
        |credit: &&Credit| credit.uses_attempt && credit.submission.status().uses_attempt();
    let attempts = credits.iter().filter(is_attempt).count();
    (
        credits
            .into_iter()
            .map(|credit| credit.submission)
            .collect(),
        attempts,
    )
}

/// What `pick` finds among the most urgent statuses that have anything.
pub(super) fn most_urgent<'a>(
    pick: impl Fn(&'static [Status]) -> Option<&'a Submission>,
) -> Option<(i64, Status)> {
    let found = BY_URGENCY.into_iter().find_map(pick)?;
    Some((found.id, found.status()))
}

struct Runs<'a> {
    history: &'a [Submission],
    rules: &'a Rules,
    terms: Terms,
}

impl<'a> Runs<'a> {
    fn original(&self, run: &Submission) -> Option<Original> {
        Original::unless_out_of(self.rules.run_points, run.score, run.out_of)
    }

    fn part(&self, run: &Submission) -> Part {
        let scaled = self
            .original(run)
            .map(|was| was.scaled_to(self.rules.run_points));
        Part::new(
            scaled.or(run.score).unwrap_or(0.0),
            self.terms.lateness(run.received_at),
        )
    }

    fn pick(&self, counts: Counts, statuses: &[Status]) -> Option<&'a Submission> {
        let mut among = self
            .history
            .iter()
            .filter(|run| statuses.contains(&run.status()));
        // Of two equal attempts the one on time counts, so that nobody is called late for it.
        let merit = |run: &Submission| {
            let part = self.part(run);
            (part.net(), part.lateness.is_none())
        };
        match counts {
            Counts::Last => among.next(),
            Counts::Best => {
                among.reduce(|best, run| if merit(run) > merit(best) { run } else { best })
            }
        }
    }

    fn wait(&self) -> Option<Wait> {
        let waits = [
            (Status::Failed, Wait::Retry),
            (Status::Held, Wait::Review),
            (Status::Queued, Wait::Grading),
        ];
        let has = |status| self.history.iter().any(|run| run.status() == status);
        waits
            .into_iter()
            .find_map(|(status, wait)| has(status).then_some(wait))
    }
}

impl Part {
    pub(super) fn new(points: f64, lateness: Option<Lateness>) -> Self {
        let percent = lateness.map_or(0.0, |late| late.penalty_percent);
        Self {
            points,
            penalty: points * (percent / 100.0),
            lateness,
        }
    }

    fn net(self) -> f64 {
        self.points - self.penalty
    }
}

impl Original {
    fn unless_out_of(total: f64, points: Option<f64>, out_of: Option<f64>) -> Option<Self> {
        let (points, out_of) = points.zip(out_of)?;
        // Totals are sums of decimals, so equal ones can differ in their last bits.
        ((out_of - total).abs() > 1e-6).then_some(Self { points, out_of })
    }

    /// The same share of another total.
    fn scaled_to(self, total: f64) -> f64 {
        if self.out_of > 0.0 {
            total * self.points / self.out_of
        } else {
            0.0
        }
    }
}

impl Override {
    fn progress(self, total: f64) -> Progress {
        let scaled = Original::unless_out_of(total, self.score, self.out_of);
        match scaled
            .map(|was| was.scaled_to(total))
            .or(self.score)
            .map(rounded)
        {
            None => Progress::Excused,
            Some(score) if self.is_stale || score > rounded(total) => {
                Progress::Pending(Wait::Override)
            }
            Some(score) => Progress::Final(score),
        }
    }
}

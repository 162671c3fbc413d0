use chrono::{DateTime, TimeDelta, Utc};

use super::decide::{Credit, Override, Record, Rules};
use super::*;
use crate::course::policy::{Counts, Policy, Release};
use crate::work::submissions::State::{self, Failed, Held, Marked, Queued, Refused};

const DUE: DateTime<Utc> = DateTime::UNIX_EPOCH;
const DAY_S: i64 = 86_400;
const RULES: Rules = Rules {
    policy: Policy {
        opens_at: None,
        due_at: Some(DUE),
        closes_at: None,
        late_percent_per_day: 25.0,
        penalises_late_reports: false,
        attempt_limit: None,
        counts: Counts::Best,
        release: Release::ByHand,
        release_at: None,
    },
    run_points: 100.0,
    report_points: 20.0,
    text_questions: Vec::new(),
    revision: 1,
    limits_checks: true,
};

fn at(late_s: i64) -> DateTime<Utc> {
    DUE + TimeDelta::seconds(late_s)
}

/// Each submission's state, score out of 100, and seconds past the due time.
fn record(history: &[(State, f64, i64)]) -> Record {
    let credit = |(id, &(state, score, late_s))| Credit {
        submission: Submission {
            id,
            file_name: String::new(),
            upheld_twin_id: None,
            received_at: at(late_s),
            state,
            message: None,
            score: matches!(state, Marked | Held).then_some(score),
            out_of: Some(100.0),
            graded_revision: Some(1),
            ruling: None,
            deferred: Default::default(),
        },
        resent_at: None,
        uses_attempt: true,
    };
    Record {
        credits: (1..).zip(history).map(credit).collect(),
        ..Record::default()
    }
}

fn decide(rules: &Rules, record: Record) -> Standing {
    Standing::decide(rules, record, at(10 * DAY_S))
}

fn standing(history: &[(State, f64, i64)]) -> Standing {
    decide(&RULES, record(history))
}

fn with_report(history: &[(State, f64, i64)], points: f64, late_s: i64) -> Record {
    Record {
        is_report_marked: Some(true),
        report_mark: Some((points, Some(at(late_s)))),
        ..record(history)
    }
}

fn overridden(score: Option<f64>, out_of: Option<f64>) -> Record {
    Record {
        set_by_staff: Some(Override {
            score,
            out_of,
            is_stale: false,
        }),
        ..with_report(&[(Marked, 80.0, 1)], 12.0, 0)
    }
}

#[test]
fn the_best_verified_score_counts_whatever_is_held() {
    let standing = standing(&[(Marked, 70.0, 0), (Held, 95.0, 0), (Marked, 40.0, 0)]);
    assert_eq!(
        (standing.score(), standing.parts.held_score),
        (Some(70.0), Some(95.0))
    );
    assert_eq!(standing.shown, Some((2, Status::Held)));
}

#[test]
fn refusals_and_our_own_faults_give_no_mark_and_use_no_attempt() {
    let standing = standing(&[(Refused, 0.0, 0), (Failed, 0.0, 0)]);
    assert_eq!(
        (standing.progress, standing.attempts),
        (Progress::Pending(Wait::Retry), 0)
    );
}

#[test]
fn work_is_missing_only_once_it_is_past_due() {
    let progress =
        |late_s| Standing::decide(&RULES, record(&[(Refused, 0.0, -9)]), at(late_s)).progress;
    assert_eq!(
        [0, 1].map(progress),
        [Progress::NotYetDue, Progress::Missing]
    );
}

#[test]
fn each_day_begun_costs_its_share_down_to_zero() {
    for (late_s, score) in [
        (0, 80.0),
        (1, 60.0),
        (DAY_S, 60.0),
        (DAY_S + 1, 40.0),
        (9 * DAY_S, 0.0),
    ] {
        assert_eq!(
            standing(&[(Marked, 80.0, late_s)]).score(),
            Some(score),
            "{late_s}"
        );
    }
}

#[test]
fn best_is_judged_after_the_penalty_and_last_by_when_it_was_sent() {
    let history = [(Marked, 80.0, 9), (Marked, 70.0, 0), (Held, 10.0, 99)];
    assert_eq!(standing(&history).parts.counted, Some(2));
    let mut last = RULES;
    last.policy.counts = Counts::Last;
    assert_eq!(decide(&last, record(&history)).score(), Some(60.0));
    let mut resent = record(&history);
    resent.credits[1].resent_at = Some(at(10));
    assert_eq!(decide(&last, resent).score(), Some(70.0));
}

#[test]
fn one_part_alone_is_no_mark_while_the_other_waits() {
    let unmarked = Record {
        is_report_marked: Some(false),
        ..record(&[(Marked, 80.0, 0)])
    };
    assert_eq!(
        decide(&RULES, unmarked).progress,
        Progress::Pending(Wait::Report)
    );
    for (state, wait) in [(Held, Wait::Review), (Queued, Wait::Grading)] {
        let standing = decide(&RULES, with_report(&[(state, 80.0, 0)], 7.0, 0));
        assert_eq!(
            (standing.progress, standing.parts.computed),
            (Progress::Pending(wait), None)
        );
    }
}

#[test]
fn a_late_report_loses_points_only_if_the_instructor_chose_that() {
    let mut strict = RULES;
    strict.policy.penalises_late_reports = true;
    let score = |rules| decide(rules, with_report(&[(Marked, 80.0, 0)], 12.0, DAY_S + 1)).score();
    assert_eq!([&RULES, &strict].map(score), [Some(92.0), Some(86.0)]);
}

#[test]
fn an_override_replaces_both_parts_and_one_without_a_score_excuses() {
    let standing = decide(&RULES, overridden(Some(50.0), Some(120.0)));
    assert_eq!(
        (standing.score(), standing.parts.computed),
        (Some(50.0), Some(72.0))
    );
    let excused = decide(&RULES, overridden(None, Some(120.0)));
    assert_eq!(
        Totals::of([(1.0, &standing), (5.0, &excused)].into_iter(), 0).percent,
        Some(41.7)
    );
}

#[test]
fn points_keep_their_share_of_a_new_total_and_say_so() {
    let edited = Rules {
        run_points: 13.0,
        report_points: 0.0,
        revision: 2,
        ..RULES
    };
    let run = decide(&edited, record(&[(Marked, 80.0, 0)]));
    assert_eq!((run.score(), run.parts.needs_regrade), (Some(10.4), true));
    assert!(run.warning().unwrap().contains("earned 80 of 100"));
    let set = decide(&edited, overridden(Some(24.0), Some(100.0)));
    assert_eq!(set.score(), Some(3.1));
    assert!(set.warning().unwrap().contains("gave 24 of 100"));
    let unknown = decide(&edited, overridden(Some(24.0), None));
    assert_eq!(unknown.progress, Progress::Pending(Wait::Override));
}

#[test]
fn an_unreleased_mark_does_not_tell_which_attempt_was_better() {
    let student = Sight {
        sees_scores: false,
        sees_evidence: false,
    };
    let seen = student.standing(standing(&[(Marked, 90.0, -9), (Marked, 10.0, -1)]));
    assert_eq!(
        (seen.progress, seen.parts.counted),
        (Progress::Withheld, None)
    );
    assert_eq!(
        (seen.shown, seen.working()),
        (Some((2, Status::Verified)), String::new())
    );
    assert!(seen.history.iter().all(|run| run.score.is_none()));
}

/// As [`record`], where every submission has other answers, worth all but 4 of its points, that wait.
fn waiting(history: &[(State, f64, i64)]) -> Record {
    let mut record = record(history);
    for Credit { submission, .. } in &mut record.credits {
        submission.deferred.check_at = Some(at(20 * DAY_S));
        submission.deferred.answers_sha256 = Some(submission.id.to_be_bytes().into());
        submission.deferred.points = submission.score.map(|score| score - 4.0);
    }
    record
}

#[test]
fn waiting_answers_are_replaced_in_order_of_arrival_whatever_is_sent_again() {
    let mut last_counts = RULES;
    last_counts.policy.counts = Counts::Last;
    let mut resent = waiting(&[(Marked, 50.0, -20), (Marked, 100.0, -10)]);
    resent.credits[0].resent_at = Some(at(-5));
    assert_eq!(decide(&RULES, resent).score(), Some(100.0));
    // The second upload began first.
    let overlapping = [(Marked, 100.0, -10), (Marked, 50.0, -20)];
    assert_eq!(
        decide(&last_counts, waiting(&overlapping)).score(),
        Some(100.0)
    );
    for (later, mark) in [((Marked, 50.0, -5), 50.0), ((Held, 50.0, -5), 100.0)] {
        assert_eq!(
            decide(&RULES, waiting(&[(Marked, 100.0, -10), later])).score(),
            Some(mark)
        );
    }
}

#[test]
fn a_student_is_not_shown_which_held_run_has_the_best_unchecked_answers() {
    let student = Sight {
        sees_scores: true,
        sees_evidence: false,
    };
    let seen = student.standing(decide(
        &RULES,
        waiting(&[(Held, 100.0, -10), (Held, 50.0, -5)]),
    ));
    assert_eq!((seen.shown.unwrap().0, seen.parts.held_score), (2, None));
}

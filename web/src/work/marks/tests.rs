use chrono::{DateTime, TimeDelta};

use super::*;
use crate::course::policy::Release;
use crate::work::submissions::State::{self, Failed, Held, Marked, Refused};

const DUE: DateTime<Utc> = DateTime::UNIX_EPOCH;
const DAY_S: i64 = 86_400;
const POLICY: Policy = Policy {
    opens_at: None,
    due_at: Some(DUE),
    closes_at: None,
    late_percent_per_day: 25.0,
    attempt_limit: None,
    counts: Counts::Best,
    release: Release::ByHand,
    release_at: None,
};

/// Each submission's state, score, and seconds past the due time.
fn record(history: &[(State, f64, i64)]) -> Record {
    let submission = |(id, &(state, score, late_s))| Submission {
        id,
        file_name: String::new(),
        received_at: DUE + TimeDelta::seconds(late_s),
        state,
        message: None,
        score: matches!(state, Marked | Held).then_some(score),
        ruling: None,
    };
    Record {
        submissions: (1..).zip(history).map(submission).collect(),
        ..Record::default()
    }
}

fn mark(history: &[(State, f64, i64)]) -> Mark {
    Mark::decide(&POLICY, 100.0, &record(history))
}

#[test]
fn the_best_verified_score_counts_whatever_is_held() {
    let mark = mark(&[(Marked, 70.0, 0), (Held, 95.0, 0), (Marked, 40.0, 0)]);
    assert_eq!((mark.score, mark.held_score), (Some(70.0), Some(95.0)));
    assert_eq!(mark.shown, Some((2, Status::Held)));
}

#[test]
fn refusals_and_our_own_faults_give_no_mark_and_use_no_attempt() {
    let mark = mark(&[(Refused, 0.0, 0), (Failed, 0.0, 0)]);
    assert_eq!((mark.score, mark.attempts), (None, 0));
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
            mark(&[(Marked, 80.0, late_s)]).score,
            Some(score),
            "{late_s}"
        );
    }
}

#[test]
fn best_is_judged_after_the_penalty_and_last_by_arrival() {
    let history = [(Marked, 80.0, 9), (Marked, 70.0, 0), (Held, 10.0, 99)];
    assert_eq!(mark(&history).counted, Some(2));
    let last = Policy {
        counts: Counts::Last,
        ..POLICY
    };
    assert_eq!(
        Mark::decide(&last, 100.0, &record(&history)).score,
        Some(60.0)
    );
}

#[test]
fn the_report_is_added_unpenalised_and_an_override_replaces_both() {
    let mut record = record(&[(Marked, 80.0, 1)]);
    (record.report_score, record.override_score) = (Some(12.0), Some(50.0));
    let mark = Mark::decide(&POLICY, 120.0, &record);
    assert_eq!((mark.score, mark.computed), (Some(50.0), Some(72.0)));
}

#[test]
fn an_unreleased_mark_does_not_tell_which_attempt_was_better() {
    let mark = mark(&[(Marked, 90.0, -9), (Marked, 10.0, -1)]).for_student();
    assert_eq!((mark.score, mark.counted), (None, None));
    assert_eq!(mark.shown, Some((2, Status::Verified)));
}

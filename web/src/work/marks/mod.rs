//! The mark that counts. Every page, export and API route gets it from [`of`] or [`of_each`].

pub(crate) mod amend;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use chrono::Utc;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::submissions::{Status, Submission, history};
use crate::accounts::User;
use crate::course::assignments::StoredAssignment;
use crate::course::policy::{self, Counts, Extension, Lateness, Policy, Terms};
use crate::course::roster;
use crate::platform::db::Conn;
use crate::platform::db::schema::{
    credits, extensions, overrides, report_marks, submissions, variants,
};

/// Where one person stands on one assignment. Give a student only [`Mark::for_student`].
pub(crate) struct Mark {
    /// Final: the counted attempt less its penalty, plus the report; or the override.
    /// A held or upheld log never lowers it, and never makes it zero.
    pub score: Option<f64>,
    /// The lab's points and the report's.
    pub out_of: f64,
    /// What the score would be without an override.
    pub computed: Option<f64>,
    /// The submission that counts.
    pub counted: Option<i64>,
    /// Of the counted submission.
    pub lateness: Option<Lateness>,
    /// Points taken off for lateness.
    pub penalty: f64,
    pub report_score: Option<f64>,
    pub overridden: bool,
    /// The best score that waits for staff, less its penalty.
    pub held_score: Option<f64>,
    pub attempts: usize,
    /// The submission that most deserves a look, and its state.
    pub shown: Option<(i64, Status)>,
    pub released: bool,
    pub terms: Terms,
    /// Like `shown`, but chosen without regard to scores.
    shown_unreleased: Option<(i64, Status)>,
}

/// All that is stored about one person's mark.
#[derive(Default)]
struct Record {
    submissions: Vec<Submission>,
    extension: Extension,
    report_score: Option<f64>,
    override_score: Option<f64>,
}

const COUNTING: &[Status] = &[Status::Verified, Status::Cleared];
const BY_URGENCY: [&[Status]; 6] = [
    &[Status::Failed],
    &[Status::Held],
    &[Status::Queued],
    COUNTING,
    &[Status::Upheld],
    &[Status::Refused],
];

impl Mark {
    fn decide(policy: &Policy, out_of: f64, record: &Record) -> Self {
        let (all, terms) = (&record.submissions, policy.terms(record.extension));
        let penalty = |attempt: &Submission| {
            let late = terms.lateness(attempt.received_at);
            attempt.score.unwrap_or(0.0) * late.map_or(0.0, |late| late.penalty_percent / 100.0)
        };
        let net = |attempt: &Submission| attempt.score.unwrap_or(0.0) - penalty(attempt);
        let pick = |counts: Counts, statuses: &[Status]| {
            let merit = |attempt: &Submission| {
                if counts == Counts::Best {
                    net(attempt)
                } else {
                    0.0
                }
            };
            // Of two equal attempts the one on time counts, so that nobody is called late for it.
            let on_time = |attempt: &Submission| {
                counts == Counts::Best && terms.lateness(attempt.received_at).is_none()
            };
            let rank = |attempt: &Submission| {
                (
                    merit(attempt),
                    on_time(attempt),
                    attempt.received_at,
                    attempt.id,
                )
            };
            let among = all
                .iter()
                .filter(|attempt| statuses.contains(&attempt.status()));
            among.reduce(|a, b| if rank(b) > rank(a) { b } else { a })
        };
        let shown = |counts| {
            let found = BY_URGENCY.into_iter().find_map(|among| pick(counts, among));
            found.map(|attempt| (attempt.id, attempt.status()))
        };
        let counted = pick(policy.counts, COUNTING);
        let parts = counted.map(net).into_iter().chain(record.report_score);
        let computed = parts.reduce(|a, b| a + b);
        Self {
            score: record.override_score.or(computed),
            out_of,
            computed,
            counted: counted.map(|attempt| attempt.id),
            lateness: counted.and_then(|attempt| terms.lateness(attempt.received_at)),
            penalty: counted.map_or(0.0, penalty),
            report_score: record.report_score,
            overridden: record.override_score.is_some(),
            held_score: pick(Counts::Best, &[Status::Held]).map(net),
            attempts: all
                .iter()
                .filter(|attempt| attempt.status().uses_attempt())
                .count(),
            shown: shown(policy.counts),
            released: policy.is_released(Utc::now()),
            terms,
            shown_unreleased: shown(Counts::Last),
        }
    }

    /// Until release, without anything that follows from a score, such as which attempt is best.
    pub(crate) fn for_student(self) -> Self {
        if self.released {
            return self;
        }
        Self {
            score: None,
            computed: None,
            counted: None,
            lateness: None,
            penalty: 0.0,
            report_score: None,
            overridden: false,
            held_score: None,
            shown: self.shown_unreleased,
            ..self
        }
    }

    pub(crate) fn status(&self) -> &'static str {
        self.shown
            .map_or("Not submitted", |(_, state)| state.label())
    }
}

pub(crate) async fn of(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Mark> {
    let key = (assignment.id, user_id);
    let report = report_marks::table.find(key).select(report_marks::points);
    let set = overrides::table.find(key).select(overrides::score);
    let record = Record {
        submissions: history(conn, assignment.id, user_id).await?,
        extension: policy::extension(conn, assignment, user_id).await?,
        report_score: report.first(conn).await.optional()?,
        override_score: set.first(conn).await.optional()?,
    };
    Ok(Mark::decide(
        &assignment.policy,
        assignment.out_of(),
        &record,
    ))
}

/// Every student of the course, by login, in five queries.
pub(crate) async fn all(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<Vec<(User, Mark)>> {
    let students = roster::students(conn, assignment.course_id).await?;
    let ids: Vec<i64> = students.iter().map(|student| student.id).collect();
    Ok(students
        .into_iter()
        .zip(of_each(conn, assignment, &ids).await?)
        .collect())
}

/// The marks of these users, in their order.
pub(crate) async fn of_each(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_ids: &[i64],
) -> QueryResult<Vec<Mark>> {
    let mut records: HashMap<i64, Record> = HashMap::new();
    let credited = submissions::table
        .inner_join(variants::table)
        .inner_join(credits::table)
        .filter(variants::assignment_id.eq(assignment.id))
        .filter(credits::user_id.eq_any(user_ids))
        .select((credits::user_id, Submission::as_select()));
    for (user_id, submission) in credited.load::<(i64, Submission)>(conn).await? {
        let record = records.entry(user_id).or_default();
        record.submissions.push(submission);
    }
    let extended = extensions::table
        .filter(extensions::assignment_id.eq(assignment.id))
        .select((extensions::user_id, Extension::as_select()));
    for (user_id, extension) in extended.load::<(i64, Extension)>(conn).await? {
        records.entry(user_id).or_default().extension = extension;
    }
    let reports = report_marks::table
        .filter(report_marks::assignment_id.eq(assignment.id))
        .select((report_marks::user_id, report_marks::points));
    for (user_id, points) in reports.load::<(i64, f64)>(conn).await? {
        records.entry(user_id).or_default().report_score = Some(points);
    }
    let set = overrides::table
        .filter(overrides::assignment_id.eq(assignment.id))
        .select((overrides::user_id, overrides::score));
    for (user_id, score) in set.load::<(i64, f64)>(conn).await? {
        records.entry(user_id).or_default().override_score = Some(score);
    }
    let out_of = assignment.out_of();
    let mark = |id| {
        Mark::decide(
            &assignment.policy,
            out_of,
            &records.remove(id).unwrap_or_default(),
        )
    };
    Ok(user_ids.iter().map(mark).collect())
}

//! Loads what a standing is decided from, in the same few queries for any number of students
//! and assignments.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use futures_util::try_join;

use super::answers::Answer;
use super::decide::{Credit, Override, Record, Rules};
use super::{Sight, Standing};
use crate::accounts::User;
use crate::course::assignments::{Opened, StoredAssignment};
use crate::course::policy::Extension;
use crate::course::policy::sections::Timetable;
use crate::course::roster;
use crate::platform::db::schema::questions::short_answers;
use crate::platform::db::schema::{
    credits, extensions, overrides, report_authors, report_marks, reports, submissions, variants,
};
use crate::platform::db::{Conn, planned_afresh};
use crate::work::submissions::Submission;

type Time = Option<DateTime<Utc>>;
/// An assignment's id and a user's.
pub(super) type Key = (i64, i64);

/// For more users than this, it is quicker to read the whole class than to look each one up.
const FEW_USERS: usize = 200;

/// The whole standing, which is for staff and for rules. A page takes [`seen_by`].
pub(crate) async fn of(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Standing> {
    let mut one = of_each(conn, assignment, &[user_id]).await?;
    one.pop().ok_or(diesel::NotFound)
}

/// The standing of `user_id`, as far as whoever opened the assignment may see it.
pub(crate) async fn seen_by(
    conn: &mut Conn,
    opened: &Opened,
    user_id: i64,
) -> QueryResult<Standing> {
    let whole = of(conn, &opened.assignment, user_id).await?;
    Ok(Sight::of(opened).standing(whole))
}

/// The standing that goes with a submission: the viewer's own or, for staff, its author's.
pub(crate) async fn behind(
    conn: &mut Conn,
    opened: &Opened,
    viewer_id: i64,
    author_id: i64,
) -> QueryResult<Standing> {
    let is_staff = Sight::of(opened).sees_evidence;
    seen_by(conn, opened, if is_staff { author_id } else { viewer_id }).await
}

/// Every student of the course, by login.
pub(crate) async fn of_class(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<Vec<(User, Standing)>> {
    let students = roster::students(conn, assignment.course_id).await?;
    let ids: Vec<i64> = students.iter().map(|student| student.id).collect();
    let standings = of_each(conn, assignment, &ids).await?;
    Ok(students.into_iter().zip(standings).collect())
}

/// The standings of these users, in their order.
pub(crate) async fn of_each(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_ids: &[i64],
) -> QueryResult<Vec<Standing>> {
    let mut records = Records::load(conn, std::slice::from_ref(assignment), user_ids).await?;
    Ok(user_ids.iter().map(|&id| records.take(0, id)).collect())
}

/// What is stored about some users' work on some assignments of one course.
pub(crate) struct Records {
    rules: Vec<(i64, Rules)>,
    records: HashMap<Key, Record>,
    timetable: Timetable,
    now: DateTime<Utc>,
}

impl Records {
    pub(crate) async fn load(
        conn: &mut Conn,
        assignments: &[StoredAssignment],
        user_ids: &[i64],
    ) -> QueryResult<Self> {
        let ids: Vec<i64> = assignments.iter().map(|assignment| assignment.id).collect();
        let course_id = assignments.first().map_or(0, |first| first.course_id);
        let users = Some(user_ids).filter(|ids| ids.len() <= FEW_USERS);
        Ok(Self {
            rules: ids
                .iter()
                .copied()
                .zip(assignments.iter().map(rules))
                .collect(),
            records: records(conn, &ids, users).await?,
            timetable: Timetable::load(conn, course_id, &ids, users).await?,
            now: Utc::now(),
        })
    }

    /// The user's standing on the assignment at this place among those loaded. Take each only once.
    pub(crate) fn take(&mut self, place: usize, user_id: i64) -> Standing {
        let (id, rules) = &self.rules[place];
        let record = Record {
            section: self.timetable.times(place, user_id),
            ..self.records.remove(&(*id, user_id)).unwrap_or_default()
        };
        Standing::decide(rules, record, self.now)
    }

    /// The user's standing on each assignment, in their order.
    pub(crate) fn take_all(&mut self, user_id: i64) -> Vec<Standing> {
        (0..self.rules.len())
            .map(|place| self.take(place, user_id))
            .collect()
    }
}

pub(super) fn rules(assignment: &StoredAssignment) -> Rules {
    Rules {
        policy: assignment.policy,
        run_points: assignment.lab.max_score(),
        report_points: assignment.report_points,
        text_questions: (assignment.lab.spec.text_questions())
            .map(|question| (question.id.into(), question.points))
            .collect(),
        revision: assignment.rules_revision,
        limits_checks: assignment.lab.spec.answer_checks().is_some(),
    }
}

/// The query, narrowed to the assignments, and to the users if there are any.
///
/// Only one user's query keeps its plan. A plan that was made before anybody had handed in would
/// compare every credit with every submission, until PostgreSQL next counted the tables' rows.
macro_rules! among {
    ($query:expr, $assignment:expr => $assignments:expr, $user:expr => $users:expr) => {{
        let query = match $assignments {
            &[id] => $query.into_boxed().filter($assignment.eq(id)),
            ids => $query.into_boxed().filter($assignment.eq_any(ids)),
        };
        match $users {
            Some(&[id]) => query.filter($user.eq(id)),
            Some(ids) => query.filter($user.eq_any(ids)).filter(planned_afresh()),
            None => query.filter(planned_afresh()),
        }
    }};
}

pub(super) async fn records(
    conn: &mut Conn,
    ids: &[i64],
    users: Option<&[i64]>,
) -> QueryResult<HashMap<Key, Record>> {
    let credited = submissions::table
        .inner_join(variants::table)
        .inner_join(credits::table)
        .select((
            (variants::assignment_id, credits::user_id),
            Submission::as_select(),
            credits::resent_at,
            credits::uses_attempt,
        ));
    let credited = among!(credited, variants::assignment_id => ids, credits::user_id => users);
    let extended = extensions::table.select((
        (extensions::assignment_id, extensions::user_id),
        Extension::as_select(),
    ));
    let extended = among!(extended, extensions::assignment_id => ids, extensions::user_id => users);
    let written = report_authors::table
        .inner_join(reports::table)
        .order((reports::received_at, reports::id))
        .select((
            (report_authors::assignment_id, report_authors::user_id),
            reports::id,
            reports::is_marked,
        ));
    let written =
        among!(written, report_authors::assignment_id => ids, report_authors::user_id => users);
    let marked = report_marks::table.select((
        (report_marks::assignment_id, report_marks::user_id),
        (report_marks::points, report_marks::received_at),
    ));
    let marked = among!(marked, report_marks::assignment_id => ids, report_marks::user_id => users);
    let answered = short_answers::table
        .order(short_answers::id.desc())
        .select((
            (short_answers::assignment_id, short_answers::user_id),
            (
                short_answers::question_id,
                short_answers::received_at,
                short_answers::points,
                short_answers::out_of,
            ),
        ));
    let answered =
        among!(answered, short_answers::assignment_id => ids, short_answers::user_id => users);
    let set = overrides::table.select((
        (overrides::assignment_id, overrides::user_id),
        (overrides::score, overrides::out_of, overrides::is_stale),
    ));
    let set = among!(set, overrides::assignment_id => ids, overrides::user_id => users);

    // Sent together, since on a busy machine each turn of waiting costs more than the query.
    let conn = &mut &*conn;
    let (credited, extended, written, marked, answered, set) = try_join!(
        credited.load::<(Key, Submission, Time, bool)>(conn),
        extended.load::<(Key, Extension)>(conn),
        written.load::<(Key, i64, bool)>(conn),
        marked.load::<(Key, (f64, Time))>(conn),
        answered.load::<(Key, Answer)>(conn),
        set.load::<(Key, Override)>(conn),
    )?;

    let mut records: HashMap<Key, Record> = HashMap::new();
    for (key, submission, resent_at, uses_attempt) in credited {
        let credit = Credit {
            submission,
            resent_at,
            uses_attempt,
        };
        records.entry(key).or_default().credits.push(credit);
    }
    for (key, extension) in extended {
        records.entry(key).or_default().extension = extension;
    }
    for (key, id, is_marked) in written {
        let record = records.entry(key).or_default();
        (record.report_id, record.is_report_marked) = (Some(id), Some(is_marked));
    }
    for (key, mark) in marked {
        records.entry(key).or_default().report_mark = Some(mark);
    }
    for (key, answer) in answered {
        records.entry(key).or_default().answers.push(answer);
    }
    for (key, set) in set {
        records.entry(key).or_default().set_by_staff = Some(set);
    }
    Ok(records)
}

//! Loads what a standing is decided from, in five queries for any number of students.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::decide::{Credit, Override, Record, Rules};
use super::{Sight, Standing};
use crate::accounts::User;
use crate::course::assignments::{Opened, StoredAssignment};
use crate::course::policy::Extension;
use crate::course::roster;
use crate::platform::db::Conn;
use crate::platform::db::schema::{
    credits, extensions, overrides, report_authors, report_marks, reports, submissions, variants,
};
use crate::work::submissions::Submission;

type Time = Option<DateTime<Utc>>;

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
    let mut records = records(conn, assignment.id, user_ids).await?;
    let (rules, now) = (rules(assignment), Utc::now());
    let decide = |id| Standing::decide(&rules, records.remove(id).unwrap_or_default(), now);
    Ok(user_ids.iter().map(decide).collect())
}

/// The standings of the students who have handed anything in or been given a mark, in no order.
pub(crate) async fn started(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<Vec<Standing>> {
    let credited = submissions::table
        .inner_join(variants::table)
        .inner_join(credits::table)
        .filter(variants::assignment_id.eq(assignment.id))
        .select(credits::user_id);
    let set = overrides::table
        .filter(overrides::assignment_id.eq(assignment.id))
        .select(overrides::user_id);
    let written = report_authors::table
        .filter(report_authors::assignment_id.eq(assignment.id))
        .select(report_authors::user_id);
    let started: Vec<i64> = credited.union(set).union(written).load(conn).await?;
    let ids = roster::students_among(conn, assignment.course_id, &started).await?;
    of_each(conn, assignment, &ids).await
}

fn rules(assignment: &StoredAssignment) -> Rules {
    Rules {
        policy: assignment.policy,
        run_points: assignment.lab.max_score(),
        report_points: assignment.report_points,
        revision: assignment.rules_revision,
        limits_checks: assignment.lab.spec.answer_checks().is_some(),
    }
}

async fn records(
    conn: &mut Conn,
    assignment_id: i64,
    user_ids: &[i64],
) -> QueryResult<HashMap<i64, Record>> {
    let mut records: HashMap<i64, Record> = HashMap::new();
    let credited = submissions::table
        .inner_join(variants::table)
        .inner_join(credits::table)
        .filter(variants::assignment_id.eq(assignment_id))
        .filter(credits::user_id.eq_any(user_ids))
        .select((
            credits::user_id,
            Submission::as_select(),
            credits::resent_at,
            credits::uses_attempt,
        ));
    let credited: Vec<(i64, Submission, Time, bool)> = credited.load(conn).await?;
    for (user_id, submission, resent_at, uses_attempt) in credited {
        let credit = Credit {
            submission,
            resent_at,
            uses_attempt,
        };
        records.entry(user_id).or_default().credits.push(credit);
    }
    let extended = extensions::table
        .filter(extensions::assignment_id.eq(assignment_id))
        .filter(extensions::user_id.eq_any(user_ids))
        .select((extensions::user_id, Extension::as_select()));
    for (user_id, extension) in extended.load::<(i64, Extension)>(conn).await? {
        records.entry(user_id).or_default().extension = extension;
    }
    let written = report_authors::table
        .inner_join(reports::table)
        .filter(report_authors::assignment_id.eq(assignment_id))
        .filter(report_authors::user_id.eq_any(user_ids))
        .order((reports::received_at, reports::id))
        .select((report_authors::user_id, reports::is_marked));
    for (user_id, is_marked) in written.load::<(i64, bool)>(conn).await? {
        records.entry(user_id).or_default().is_report_marked = Some(is_marked);
    }
    let marked = report_marks::table
        .filter(report_marks::assignment_id.eq(assignment_id))
        .filter(report_marks::user_id.eq_any(user_ids))
        .select((
            report_marks::user_id,
            (report_marks::points, report_marks::received_at),
        ));
    for (user_id, mark) in marked.load::<(i64, (f64, Time))>(conn).await? {
        records.entry(user_id).or_default().report_mark = Some(mark);
    }
    let set = overrides::table
        .filter(overrides::assignment_id.eq(assignment_id))
        .filter(overrides::user_id.eq_any(user_ids))
        .select((
            overrides::user_id,
            (overrides::score, overrides::out_of, overrides::is_stale),
        ));
    for (user_id, set) in set.load::<(i64, Override)>(conn).await? {
        records.entry(user_id).or_default().set_by_staff = Some(set);
    }
    Ok(records)
}

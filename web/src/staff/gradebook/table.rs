//! Students by assignments, with marks rounded once and the total worked out from those.

use std::collections::BTreeMap;

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::weights;
use crate::accounts::access::Role;
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::db::Conn;
use crate::platform::db::schema::{
    credits, enrolments, overrides, report_marks, submissions, users, variants,
};
use crate::platform::points::rounded;
use crate::work::marks::{self, Mark};
use crate::work::submissions::Status;

pub(crate) struct Table {
    pub columns: Vec<Column>,
    /// By login.
    pub rows: Vec<Row>,
}

pub(crate) struct Column {
    pub id: i64,
    pub title: String,
    pub out_of: f64,
    pub weight: f64,
}

#[derive(Queryable)]
pub(crate) struct Student {
    pub id: i64,
    pub login: String,
    pub name: String,
    pub email: String,
    pub student_id: Option<String>,
    pub lms_id: Option<String>,
    pub section: Option<String>,
    pub group: Option<String>,
    pub first_name: Option<String>,
    pub last_name: Option<String>,
}

pub(crate) struct Row {
    pub student: Student,
    /// One for each column.
    pub marks: Vec<Cell>,
    pub total_percent: Option<f64>,
}

pub(crate) struct Cell {
    /// Rounded, and blank while pending.
    pub score: Option<f64>,
    /// No run counts yet, but one waits for staff or for the grader.
    pub is_pending: bool,
    pub mark: Mark,
}

impl Cell {
    fn new(mark: Mark) -> Self {
        let is_waiting = matches!(
            mark.shown,
            Some((_, Status::Held | Status::Queued | Status::Failed))
        );
        let is_pending = is_waiting && mark.counted.is_none() && !mark.overridden;
        // The report's points alone would pass for a low mark.
        let score = mark.score.filter(|_| !is_pending).map(rounded);
        Self {
            score,
            is_pending,
            mark,
        }
    }
}

/// A missing mark counts as zero. A pending one leaves the total blank.
fn total_percent(columns: &[Column], cells: &[Cell]) -> Option<f64> {
    let (mut earned, mut weights) = (0.0, 0.0);
    for (column, cell) in columns.iter().zip(cells) {
        if column.weight > 0.0 && column.out_of > 0.0 {
            if cell.is_pending {
                return None;
            }
            earned += column.weight * cell.score.unwrap_or(0.0) / column.out_of;
            weights += column.weight;
        }
    }
    (weights > 0.0).then(|| rounded(100.0 * earned / weights))
}

#[diesel::dsl::auto_type(no_type_alias)]
fn enrolled(course_id: i64) -> _ {
    let student: Role = Role::Student;
    enrolments::table
        .filter(enrolments::course_id.eq(course_id))
        .filter(enrolments::role.eq(student))
        .filter(enrolments::dropped_at.is_null())
}

/// How many students each section has.
pub(super) async fn section_sizes(
    conn: &mut Conn,
    course_id: i64,
) -> QueryResult<BTreeMap<Option<String>, i64>> {
    let sizes = enrolled(course_id)
        .group_by(enrolments::section)
        .select((enrolments::section, diesel::dsl::count_star()));
    Ok(sizes
        .load::<(Option<String>, i64)>(conn)
        .await?
        .into_iter()
        .collect())
}

/// The cells of the students who have handed something in or been given points, in no order.
pub(super) async fn started_cells(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<Vec<Cell>> {
    let credited = submissions::table
        .inner_join(variants::table)
        .inner_join(credits::table)
        .filter(variants::assignment_id.eq(assignment.id))
        .select(credits::user_id);
    let set = overrides::table
        .filter(overrides::assignment_id.eq(assignment.id))
        .select(overrides::user_id);
    let reported = report_marks::table
        .filter(report_marks::assignment_id.eq(assignment.id))
        .select(report_marks::user_id);
    let mut started: Vec<i64> = credited.load(conn).await?;
    started.extend(set.load::<i64>(conn).await?);
    started.extend(reported.load::<i64>(conn).await?);
    let students = enrolled(assignment.course_id)
        .filter(enrolments::user_id.eq_any(started))
        .select(enrolments::user_id);
    let ids: Vec<i64> = students.load(conn).await?;
    let marks = marks::of_each(conn, assignment, &ids).await?;
    Ok(marks.into_iter().map(Cell::new).collect())
}

pub(super) async fn students(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Student>> {
    some_students(conn, course_id, 0, usize::MAX).await
}

/// By login.
pub(super) async fn some_students(
    conn: &mut Conn,
    course_id: i64,
    skip: usize,
    take: usize,
) -> QueryResult<Vec<Student>> {
    enrolled(course_id)
        .inner_join(users::table)
        .order(users::login)
        .offset(i64::try_from(skip).unwrap_or(i64::MAX))
        .limit(i64::try_from(take).unwrap_or(i64::MAX))
        .select((
            users::id,
            users::login,
            users::name,
            users::email,
            enrolments::student_id,
            enrolments::lms_id,
            enrolments::section,
            enrolments::group_name,
            enrolments::first_name,
            enrolments::last_name,
        ))
        .load(conn)
        .await
}

pub(super) async fn published(
    conn: &mut Conn,
    course_id: i64,
) -> anyhow::Result<Vec<StoredAssignment>> {
    let mut all = assignments::in_course(conn, course_id).await?;
    all.retain(|assignment| assignment.is_published);
    Ok(all)
}

impl Table {
    /// Every published assignment of the course.
    pub(crate) async fn whole(conn: &mut Conn, course_id: i64) -> anyhow::Result<Self> {
        let (students, published) = (
            students(conn, course_id).await?,
            published(conn, course_id).await?,
        );
        Ok(Self::of(conn, students, &published).await?)
    }

    pub(super) async fn of(
        conn: &mut Conn,
        students: Vec<Student>,
        assignments: &[StoredAssignment],
    ) -> QueryResult<Self> {
        let empty = |student| Row {
            student,
            marks: Vec::with_capacity(assignments.len()),
            total_percent: None,
        };
        let ids: Vec<i64> = students.iter().map(|student| student.id).collect();
        let mut rows: Vec<Row> = students.into_iter().map(empty).collect();
        let mut columns = Vec::new();
        for assignment in assignments {
            columns.push(Column {
                id: assignment.id,
                title: assignment.title.clone(),
                out_of: rounded(assignment.out_of()),
                weight: weights::of(conn, assignment.id).await?,
            });
            for (row, mark) in rows
                .iter_mut()
                .zip(marks::of_each(conn, assignment, &ids).await?)
            {
                row.marks.push(Cell::new(mark));
            }
        }
        for row in &mut rows {
            row.total_percent = total_percent(&columns, &row.marks);
        }
        Ok(Self { columns, rows })
    }

    /// A score and what it is out of. One past the last column is the total.
    pub(super) fn value(&self, row: usize, column: usize) -> (Option<f64>, f64) {
        let row = &self.rows[row];
        match self.columns.get(column) {
            Some(it) => (row.marks[column].score, it.out_of),
            None => (row.total_percent, 100.0),
        }
    }
}

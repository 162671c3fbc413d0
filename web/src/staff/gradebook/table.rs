//! Students by assignments, with each standing and the total.

use std::collections::BTreeMap;

use diesel::dsl::{count, min};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::roster::enrolled;
use crate::course::weights;
use crate::platform::db::Conn;
use crate::platform::db::schema::{enrolments, users};
use crate::platform::points::rounded;
use crate::work::standing::{Records, Standing, Totals};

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
    pub standings: Vec<Standing>,
    pub totals: Totals,
}

/// How many students each section has.
pub(crate) async fn section_sizes(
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

/// A key that an LMS could be told to match on, and the students who lack it.
pub(super) struct BlankKey {
    pub label: &'static str,
    pub count: i64,
    pub first_login: String,
    pub is_everyone: bool,
}

/// A key that nobody has is no surprise, but one that only some lack is.
pub(super) fn is_any_patchy(keys: &[BlankKey]) -> bool {
    keys.iter().any(|key| !key.is_everyone)
}

pub(super) async fn blank_keys(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<BlankKey>> {
    let (count, first) = (count(users::id), min(users::login));
    let (email, student_id, lms_id) = (
        users::email.eq(""),
        enrolments::student_id.is_null(),
        enrolments::lms_id.is_null(),
    );
    let summary = (
        count,
        (count.aggregate_filter(email), first.aggregate_filter(email)),
        (
            count.aggregate_filter(student_id),
            first.aggregate_filter(student_id),
        ),
        (
            count.aggregate_filter(lms_id),
            first.aggregate_filter(lms_id),
        ),
    );
    type Lack = (i64, Option<String>);
    let students = enrolled(course_id).inner_join(users::table).select(summary);
    let (class, email, student_id, lms_id): (i64, Lack, Lack, Lack) =
        students.get_result(conn).await?;
    let keys = ["Email address", "Student id", "Canvas ID"]
        .into_iter()
        .zip([email, student_id, lms_id]);
    let blank = keys.filter_map(|(label, (count, login))| {
        Some(BlankKey {
            label,
            count,
            first_login: login?,
            is_everyone: count == class,
        })
    });
    Ok(blank.collect())
}

pub(super) async fn students(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Student>> {
    some_students(conn, course_id, 0, i64::MAX).await
}

/// By login.
pub(super) async fn some_students(
    conn: &mut Conn,
    course_id: i64,
    skip: i64,
    take: i64,
) -> QueryResult<Vec<Student>> {
    enrolled(course_id)
        .inner_join(users::table)
        .order(users::login)
        .offset(skip)
        .limit(take)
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

/// Each row is worked out as it is taken, so a large class need not be held at once.
pub(super) async fn rows(
    conn: &mut Conn,
    course: &Course,
    students: Vec<Student>,
    assignments: &[StoredAssignment],
    weights: Vec<f64>,
) -> QueryResult<impl Iterator<Item = Row> + use<>> {
    let ids: Vec<i64> = students.iter().map(|student| student.id).collect();
    let mut records = Records::load(conn, assignments, &ids).await?;
    let drop_lowest = course.drop_lowest;
    Ok(students.into_iter().map(move |student| {
        let standings = records.take_all(student.id);
        Row {
            student,
            totals: Totals::of(weights.iter().copied().zip(&standings), drop_lowest),
            standings,
        }
    }))
}

impl Table {
    /// Every published assignment of the course.
    pub(crate) async fn whole(conn: &mut Conn, course: &Course) -> anyhow::Result<Self> {
        let (students, published) = (
            students(conn, course.id).await?,
            published(conn, course.id).await?,
        );
        Ok(Self::of(conn, course, students, &published).await?)
    }

    /// With one column, for this assignment.
    pub(crate) async fn of_one(conn: &mut Conn, opened: &Opened) -> QueryResult<Self> {
        let students = students(conn, opened.course.id).await?;
        Self::of(
            conn,
            &opened.course,
            students,
            std::slice::from_ref(&opened.assignment),
        )
        .await
    }

    pub(super) async fn of(
        conn: &mut Conn,
        course: &Course,
        students: Vec<Student>,
        assignments: &[StoredAssignment],
    ) -> QueryResult<Self> {
        let weights = weights::of_each(conn, assignments).await?;
        let rows = rows(conn, course, students, assignments, weights.clone()).await?;
        let column = |(assignment, &weight): (&StoredAssignment, _)| Column {
            id: assignment.id,
            title: assignment.title.clone(),
            out_of: rounded(assignment.out_of()),
            weight,
        };
        Ok(Self {
            columns: assignments.iter().zip(&weights).map(column).collect(),
            rows: rows.collect(),
        })
    }

    /// A score and what it is out of. One past the last column is the total.
    pub(super) fn value(&self, row: usize, column: usize) -> (Option<f64>, f64) {
        let row = &self.rows[row];
        match self.columns.get(column) {
            Some(heading) => (row.standings[column].score(), heading.out_of),
            None => (row.totals.percent, 100.0),
        }
    }
}

//! A course's assignments: each is a copy of a lab, a draft until it is published.

pub(crate) mod routes;
pub(crate) mod variants;

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::assignment::Assignment;

use crate::access::{Action, Standing};
use crate::accounts::User;
use crate::courses::{self, Course};
use crate::db::Conn;
use crate::db::schema::assignments;
use crate::http::{Error, Result};

pub(crate) struct StoredAssignment {
    pub id: i64,
    pub course_id: i64,
    pub title: String,
    pub lab: Assignment,
    pub is_published: bool,
}

#[derive(Queryable)]
struct Row {
    id: i64,
    course_id: i64,
    title: String,
    spec_toml: String,
    brief_markdown: String,
    published_at: Option<DateTime<Utc>>,
}

impl Row {
    fn parse(self) -> anyhow::Result<StoredAssignment> {
        Ok(StoredAssignment {
            id: self.id,
            course_id: self.course_id,
            title: self.title,
            lab: Assignment::parse(&self.spec_toml, &self.brief_markdown)?,
            is_published: self.published_at.is_some(),
        })
    }
}

impl StoredAssignment {
    pub(crate) fn is_visible_to(&self, standing: Standing) -> bool {
        standing.allows(match self.is_published {
            true => Action::TakePart,
            false => Action::Review,
        })
    }
}

/// An assignment in its course, with the rights of the user who opened it.
pub(crate) struct Opened {
    pub assignment: StoredAssignment,
    pub course: Course,
    pub standing: Standing,
}

/// The assignment, if `user` may see it and do `action` in its course.
pub(crate) async fn open(conn: &mut Conn, user: &User, id: i64, action: Action) -> Result<Opened> {
    let assignment = find(conn, id).await?.ok_or(Error::NotFound)?;
    let (course, standing) =
        courses::open(conn, user, assignment.course_id, Action::TakePart).await?;
    if !assignment.is_visible_to(standing) {
        return Err(Error::NotFound);
    }
    standing.require(action)?;
    Ok(Opened {
        assignment,
        course,
        standing,
    })
}

pub(crate) async fn find(conn: &mut Conn, id: i64) -> anyhow::Result<Option<StoredAssignment>> {
    let row: Option<Row> = assignments::table.find(id).first(conn).await.optional()?;
    row.map(Row::parse).transpose()
}

pub(crate) async fn in_course(
    conn: &mut Conn,
    course_id: i64,
) -> anyhow::Result<Vec<StoredAssignment>> {
    let rows: Vec<Row> = assignments::table
        .filter(assignments::course_id.eq(course_id))
        .order(assignments::id)
        .load(conn)
        .await?;
    rows.into_iter().map(Row::parse).collect()
}

pub(crate) fn builtin_labs() -> anyhow::Result<Vec<Assignment>> {
    let mut labs = Vec::new();
    for name in Assignment::builtin_names() {
        labs.push(Assignment::builtin(name)?);
    }
    Ok(labs)
}

pub(crate) async fn create(
    conn: &mut Conn,
    course_id: i64,
    title: &str,
    lab: &Assignment,
) -> anyhow::Result<StoredAssignment> {
    let row: Row = diesel::insert_into(assignments::table)
        .values((
            assignments::course_id.eq(course_id),
            assignments::title.eq(title),
            assignments::spec_toml.eq(&lab.toml),
            assignments::brief_markdown.eq(&lab.brief),
        ))
        .get_result(conn)
        .await?;
    row.parse()
}

/// Gives every student a variant drawn from `seed`, and only then shows them the assignment.
pub(crate) async fn publish(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    seed: u64,
) -> variants::Issued {
    if let Err(error) = variants::issue_for_students(conn, assignment, seed).await? {
        return Ok(Err(error));
    }
    diesel::update(assignments::table.find(assignment.id))
        .filter(assignments::published_at.is_null())
        .set(assignments::published_at.eq(Utc::now()))
        .execute(conn)
        .await?;
    Ok(Ok(()))
}

async fn save_spec(conn: &mut Conn, id: i64, lab: &Assignment) -> QueryResult<()> {
    diesel::update(assignments::table.find(id))
        .set(assignments::spec_toml.eq(&lab.toml))
        .execute(conn)
        .await
        .map(drop)
}

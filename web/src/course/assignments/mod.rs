//! A course's assignments: each is a copy of a lab, a draft until it is published.

pub(crate) mod figures;
mod regroup;
mod teams;
pub(crate) mod variants;

use std::sync::OnceLock;

use anyhow::Context;
use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Bool, Double, Integer};
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::lab::assignment::Assignment;

use super::courses::{self, Course};
use super::policy::{self, Barrier, Policy};
use crate::accounts::User;
use crate::accounts::access::{Action, Rights, Role};
use crate::platform::db::schema::{
    self, assignments, enrolments, fairness_reports, jobs, submissions,
};
use crate::platform::db::{Conn, Fixed, Site, fixed};
use crate::platform::error::{Error, Result};
pub(crate) use regroup::lock_for_issue;

pub(crate) struct StoredAssignment {
    pub id: i64,
    pub course_id: i64,
    pub title: String,
    pub lab: Assignment,
    pub is_published: bool,
    /// It has been unpublished since its variants were drawn, so students may know their numbers.
    pub was_published: bool,
    /// Goes up with every edit.
    pub revision: i32,
    /// The last revision that changed how logs are marked.
    pub rules_revision: i32,
    /// The last fairness report, in a few sentences.
    pub fairness_summary: Option<String>,
    pub is_fairness_stale: bool,
    pub policy: Policy,
    /// The most that a written report can add. Zero if none is asked for.
    pub report_points: f64,
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = assignments)]
struct Row {
    id: i64,
    course_id: i64,
    title: String,
    spec_toml: String,
    brief_markdown: String,
    published_at: Option<DateTime<Utc>>,
    revision: i32,
    #[diesel(select_expression = fixed("assignments.was_published"))]
    #[diesel(select_expression_type = Fixed<Bool>)]
    was_published: bool,
    #[diesel(select_expression = fixed("assignments.rules_revision"))]
    #[diesel(select_expression_type = Fixed<Integer>)]
    rules_revision: i32,
    #[diesel(embed)]
    policy: Policy,
    #[diesel(select_expression = fixed("assignments.report_points"))]
    #[diesel(select_expression_type = Fixed<Double>)]
    report_points: f64,
}

/// The revision that a fairness report describes, and its summary.
type Reported = (Option<i32>, Option<String>);

impl Row {
    fn parse(self, (reported, fairness_summary): Reported) -> anyhow::Result<StoredAssignment> {
        Ok(StoredAssignment {
            id: self.id,
            course_id: self.course_id,
            title: self.title,
            lab: Assignment::parse(&self.spec_toml, &self.brief_markdown)?,
            is_published: self.published_at.is_some(),
            was_published: self.was_published,
            revision: self.revision,
            rules_revision: self.rules_revision,
            fairness_summary,
            is_fairness_stale: reported != Some(self.revision),
            policy: self.policy,
            report_points: self.report_points,
        })
    }
}

impl StoredAssignment {
    pub(crate) fn out_of(&self) -> f64 {
        self.lab.max_score() + self.lab.text_points() + self.report_points
    }

    pub(crate) fn is_visible_to(&self, rights: Rights) -> bool {
        rights.allows(match self.is_published {
            true => Action::TakePart,
            false => Action::Review,
        })
    }
}

/// An assignment in its course, with the rights of the user who opened it.
pub(crate) struct Opened {
    pub assignment: StoredAssignment,
    pub course: Course,
    pub rights: Rights,
}

impl Opened {
    /// Why `barrier` keeps out whoever opened the assignment. Staff's trial runs are bound by no policy.
    pub(crate) fn binding(&self, barrier: Option<Barrier>) -> Option<String> {
        let barrier = barrier.filter(|_| !self.rights.allows(Action::Review));
        barrier.map(|barrier| barrier.message(self.course.time_zone))
    }

    pub(crate) fn shows_reference(&self, site: &Site) -> bool {
        self.rights.allows(Action::Review) || site.is_demo
    }
}

/// The assignment, if `user` may see it and do `action` in its course.
pub(crate) async fn open(conn: &mut Conn, user: &User, id: i64, action: Action) -> Result<Opened> {
    let assignment = find(conn, id).await?.ok_or(Error::NotFound)?;
    let (course, rights) =
        courses::open(conn, user, assignment.course_id, Action::TakePart).await?;
    if !assignment.is_visible_to(rights) {
        return Err(Error::NotFound);
    }
    rights.require(action)?;
    // Here, so that no route can give out a brief or an image early.
    if !rights.allows(Action::Review)
        && let Some(at) = (policy::for_user(conn, &assignment, user.id).await?).opens_at
        && Utc::now() < at
    {
        return Err(Error::NotOpen(
            Barrier::NotOpen(at).message(course.time_zone),
        ));
    }
    Ok(Opened {
        assignment,
        course,
        rights,
    })
}

async fn load(
    conn: &mut Conn,
    id: Option<i64>,
    course_id: Option<i64>,
) -> anyhow::Result<Vec<StoredAssignment>> {
    let reported = (
        fairness_reports::revision.nullable(),
        fairness_reports::summary.nullable(),
    );
    let rows: Vec<(Row, Reported)> = assignments::table
        .left_join(fairness_reports::table)
        .filter(
            assignments::id
                .nullable()
                .eq(id)
                .or(assignments::course_id.nullable().eq(course_id)),
        )
        .select((Row::as_select(), reported))
        .order(assignments::id)
        .load(conn)
        .await?;
    rows.into_iter()
        .map(|(row, reported)| row.parse(reported))
        .collect()
}

pub(crate) async fn find(conn: &mut Conn, id: i64) -> anyhow::Result<Option<StoredAssignment>> {
    Ok(load(conn, Some(id), None).await?.pop())
}

pub(crate) async fn in_course(
    conn: &mut Conn,
    course_id: i64,
) -> anyhow::Result<Vec<StoredAssignment>> {
    load(conn, None, Some(course_id)).await
}

/// Whether a published lab of this course asks the user to measure their kit, and has not closed.
pub(crate) async fn asks_for_kit(
    conn: &mut Conn,
    course_id: i64,
    user_id: i64,
) -> anyhow::Result<bool> {
    // Only a file that names such a quantity is worth parsing.
    let likely = assignments::table
        .filter(assignments::course_id.eq(course_id))
        .filter(assignments::published_at.is_not_null())
        .filter(assignments::spec_toml.like("%kit\\_%"));
    for row in likely.select(Row::as_select()).load(conn).await? {
        let assignment = row.parse((None, None))?;
        let closes_at = policy::terms(conn, &assignment, user_id).await?.closes_at;
        if assignment.lab.spec.asks_for_kit() && closes_at.is_none_or(|at| Utc::now() <= at) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The assignment as it is now. Nobody else can edit it, or issue for it, until the transaction ends.
pub(crate) async fn lock(conn: &mut Conn, id: i64) -> anyhow::Result<StoredAssignment> {
    let row = assignments::table.find(id).select(assignments::id);
    row.for_no_key_update().execute(conn).await?;
    find(conn, id)
        .await?
        .context("the assignment has been deleted")
}

/// The id, title and course of every assignment in the courses that the user teaches.
pub(crate) async fn taught_by(
    conn: &mut Conn,
    user_id: i64,
) -> QueryResult<Vec<(i64, String, Course)>> {
    let taught = enrolments::table
        .filter(enrolments::user_id.eq(user_id))
        .filter(enrolments::role.eq(Role::Instructor))
        .filter(enrolments::dropped_at.is_null())
        .filter(enrolments::proof.is_null())
        .select(enrolments::course_id);
    assignments::table
        .inner_join(schema::courses::table.on(schema::courses::id.eq(assignments::course_id)))
        .filter(assignments::course_id.eq_any(taught))
        .select((assignments::id, assignments::title, Course::as_select()))
        .order((assignments::course_id.desc(), assignments::id))
        .load(conn)
        .await
}

pub(crate) fn builtin_labs() -> anyhow::Result<&'static [Assignment]> {
    static LABS: OnceLock<Vec<Assignment>> = OnceLock::new();
    if let Some(labs) = LABS.get() {
        return Ok(labs);
    }
    let labs = Assignment::builtin_names()
        .into_iter()
        .map(Assignment::builtin);
    let labs = labs.collect::<std::result::Result<_, _>>()?;
    Ok(LABS.get_or_init(|| labs))
}

pub(crate) async fn create(
    conn: &mut Conn,
    course_id: i64,
    title: &str,
    lab: &Assignment,
) -> anyhow::Result<StoredAssignment> {
    conn.transaction(async |conn| {
        let row: Row = diesel::insert_into(assignments::table)
            .values((
                assignments::course_id.eq(course_id),
                assignments::title.eq(title),
                assignments::spec_toml.eq(&lab.toml),
                assignments::brief_markdown.eq(&lab.brief),
            ))
            .returning(Row::as_returning())
            .get_result(conn)
            .await?;
        figures::store(conn, row.id, &lab.figures).await?;
        row.parse((None, None))
    })
    .await
}

/// Gives every student a variant drawn from `seed`, and only then shows them the assignment.
pub(crate) async fn publish(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    seed: u64,
) -> Result<()> {
    let id = assignment.id;
    conn.transaction(async move |conn| {
        let latest = lock_for_issue(conn, id).await?;
        variants::issue_for_students(conn, &latest, seed).await?;
        diesel::update(assignments::table.find(id))
            .filter(assignments::published_at.is_null())
            .set(assignments::published_at.eq(Utc::now()))
            .execute(conn)
            .await?;
        Ok(())
    })
    .await
}

/// Saves the next revision. Hold the [`lock`] from before reading the one it replaces.
pub(crate) async fn store_texts(conn: &mut Conn, id: i64, lab: &Assignment) -> QueryResult<()> {
    diesel::update(assignments::table.find(id))
        .set((
            assignments::title.eq(&lab.spec.title),
            assignments::spec_toml.eq(&lab.toml),
            assignments::brief_markdown.eq(&lab.brief),
            assignments::revision.eq(assignments::revision + 1),
        ))
        .execute(conn)
        .await
        .map(drop)
}

/// Removes the submissions of these variants. Only for staff's trial runs.
pub(crate) async fn discard_runs(conn: &mut Conn, variant_ids: &[i64]) -> QueryResult<()> {
    let runs = submissions::table.filter(submissions::variant_id.eq_any(variant_ids));
    let run_ids: Vec<i64> = runs.clone().select(submissions::id).load(conn).await?;
    let queued = jobs::table.filter(jobs::submission_id.eq_any(run_ids));
    diesel::delete(queued).execute(conn).await?;
    diesel::delete(runs).execute(conn).await.map(drop)
}

/// Only for an assignment that holds no student's work.
pub(crate) async fn discard_all_variants(conn: &mut Conn, id: i64) -> QueryResult<()> {
    let all = schema::variants::table.filter(schema::variants::assignment_id.eq(id));
    let ids: Vec<i64> = all.select(schema::variants::id).load(conn).await?;
    discard_runs(conn, &ids).await?;
    let unseen = schema::publications::was_published.eq(false);
    diesel::update(schema::publications::table.find(id))
        .set(unseen)
        .execute(conn)
        .await?;
    diesel::delete(all).execute(conn).await.map(drop)
}

pub(crate) async fn delete_draft(conn: &mut Conn, id: i64) -> Result<()> {
    conn.transaction(async move |conn| {
        if lock(conn, id).await?.is_published {
            let reason = "A published assignment holds students' work, so it cannot be deleted.";
            return Err(Error::Invalid(reason.into()));
        }
        discard_all_variants(conn, id).await?;
        diesel::delete(assignments::table.find(id))
            .execute(conn)
            .await?;
        Ok(())
    })
    .await
}

pub(crate) async fn set_accept_virtual(
    conn: &mut Conn,
    id: i64,
    accept: bool,
) -> anyhow::Result<()> {
    conn.transaction(async move |conn| {
        let lab = lock(conn, id).await?.lab;
        if lab.spec.accept_virtual != accept {
            store_texts(conn, id, &lab.with_accept_virtual(accept)).await?;
        }
        Ok(())
    })
    .await
}

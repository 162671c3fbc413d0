//! Loads what the grader needs for one submission, and turns its answer into a job's ending.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use anyhow::Context;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use tokio::runtime::Handle;
use upright_grader::assignment::Assignment;
use upright_grader::grade::{self, Class, Other, Report, Verdict};
use upright_grader::roster::groups;

use super::queue::Ending;
use crate::db::schema::{assignments, submissions, users, variants};
use crate::db::{Conn, Pool, Site};
use crate::roster;
use crate::submissions::State;

pub(super) async fn submission(
    conn: &mut Conn,
    pool: &Pool,
    site: &Arc<Site>,
    id: i64,
) -> anyhow::Result<Ending> {
    let (assignment_id, user_id, json, answers): (i64, i64, String, String) = submissions::table
        .find(id)
        .inner_join(variants::table)
        .select((
            variants::assignment_id,
            variants::user_id,
            variants::variant_json,
            submissions::answers_json,
        ))
        .first(conn)
        .await?;
    let assignment = crate::assignments::find(conn, assignment_id).await?;
    let assignment = assignment.context("the assignment is missing")?;
    let log = crate::submissions::log(conn, id).await?;
    let answers = crate::submissions::answers::from_json(&answers)?;
    let class = StoredClass {
        pool: pool.clone(),
        runtime: Handle::current(),
        course_id: assignment.course_id,
        assignment_id,
        lab: assignment.lab.clone(),
        user_id,
        failure: OnceLock::new(),
    };
    let site = site.clone();
    tokio::task::spawn_blocking(move || {
        let submission = grade::Submission {
            assignment: &assignment.lab,
            variant: &serde_json::from_str(&json)?,
            secret: &site.secret,
            log: &log,
            answers: Some(&answers),
        };
        let graded = grade::grade(&submission, &class);
        // A verdict reached without the class could be the wrong one: try again later.
        if let Some(error) = class.failure.into_inner() {
            return Err(error);
        }
        match graded {
            Ok(report) => marked(&report),
            Err(refusal) => Ok(Ending::without_mark(State::Refused, &refusal.to_string())),
        }
    })
    .await?
}

fn marked(report: &Report) -> anyhow::Result<Ending> {
    let json = serde_json::to_string(report)?;
    // JSON has no NaN. Better a failure that staff can see than a result page that cannot open.
    serde_json::from_str::<Report>(&json).context("the report cannot be read back")?;
    Ok(Ending {
        state: match report.verdict {
            Verdict::Verified => State::Marked,
            Verdict::Inconclusive | Verdict::Mismatch => State::Held,
        },
        message: None,
        score: Some(report.score),
        report_json: Some(json),
    })
}

/// The variants that a stray log may have come from. Read only if the grader asks.
struct StoredClass {
    pool: Pool,
    runtime: Handle,
    course_id: i64,
    assignment_id: i64,
    lab: Assignment,
    user_id: i64,
    failure: OnceLock<anyhow::Error>,
}

impl StoredClass {
    async fn load(&self) -> anyhow::Result<Vec<Other>> {
        let conn = &mut self.pool.get().await?;
        let in_course = assignments::course_id.eq(self.course_id);
        let rows: Vec<(i64, i64, String, String)> = variants::table
            .inner_join(assignments::table)
            .inner_join(users::table)
            .filter(in_course.or(variants::user_id.eq(self.user_id)))
            .select((
                assignments::id,
                users::id,
                users::login,
                variants::variant_json,
            ))
            .load(conn)
            .await?;
        let groups = roster::groups(conn, self.course_id).await?;
        let group_of = |user_id| groups::key(&self.lab, groups.get(&user_id).map(String::as_str));
        let own_group = group_of(self.user_id);
        let (mut others, mut shared) = (Vec::new(), HashSet::new());
        for (assignment_id, user_id, login, json) in rows {
            let other = Other {
                login,
                variant: serde_json::from_str(&json)?,
                same_student: user_id == self.user_id,
            };
            let is_mate = own_group.is_some() && group_of(user_id) == own_group;
            if assignment_id == self.assignment_id && (other.same_student || is_mate) {
                shared.insert(other.variant.id);
            }
            others.push(other);
        }
        // Whoever else holds it, a variant of the student's own group is nobody's to copy.
        others.retain(|other| !shared.contains(&other.variant.id));
        Ok(others)
    }
}

impl Class for StoredClass {
    fn others(&self) -> Vec<Other> {
        self.runtime.block_on(self.load()).unwrap_or_else(|error| {
            self.failure.get_or_init(|| error);
            Vec::new()
        })
    }
}

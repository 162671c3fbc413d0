//! Loads what the grader needs for one submission, and turns its answer into a job's ending.

use std::sync::{Arc, OnceLock};

use anyhow::Context;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use tokio::runtime::Handle;
use upright_grader::grade::{self, Class, Other, Report, Verdict};

use super::queue::Ending;
use crate::db::schema::{assignments, submissions, users, variants};
use crate::db::{Conn, Pool, Site};
use crate::submissions::State;

pub(super) async fn submission(
    conn: &mut Conn,
    pool: &Pool,
    site: &Arc<Site>,
    id: i64,
) -> anyhow::Result<Ending> {
    let (variant_id, assignment_id, user_id, json): (i64, i64, i64, String) = submissions::table
        .find(id)
        .inner_join(variants::table)
        .select(variants::all_columns)
        .first(conn)
        .await?;
    let assignment = crate::assignments::find(conn, assignment_id).await?;
    let assignment = assignment.context("the assignment is missing")?;
    let log = crate::submissions::log(conn, id).await?;
    let class = StoredClass {
        pool: pool.clone(),
        runtime: Handle::current(),
        course_id: assignment.course_id,
        variant_id,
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
            answers: None,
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
    variant_id: i64,
    user_id: i64,
    failure: OnceLock<anyhow::Error>,
}

impl StoredClass {
    async fn load(&self) -> anyhow::Result<Vec<Other>> {
        let in_course = assignments::course_id.eq(self.course_id);
        let rows: Vec<(i64, String, String)> = variants::table
            .inner_join(assignments::table)
            .inner_join(users::table)
            .filter(in_course.or(variants::user_id.eq(self.user_id)))
            .filter(variants::id.ne(self.variant_id))
            .select((users::id, users::login, variants::variant_json))
            .load(&mut self.pool.get().await?)
            .await?;
        let other = |(user_id, login, json): (i64, String, String)| {
            Ok(Other {
                login,
                variant: serde_json::from_str(&json)?,
                same_student: user_id == self.user_id,
            })
        };
        rows.into_iter().map(other).collect()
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

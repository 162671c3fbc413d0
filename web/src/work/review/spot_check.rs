//! Spot checks: a student's variant under a fresh key, and the supervised runs made with it.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::assess::grade::Report;
use upright_grader::lab::variant::Variant;

use super::case::Case;
use crate::accounts::{User, audit};
use crate::platform::db::Conn;
use crate::platform::db::schema::{spot_checks, submissions, users};
use crate::work::submissions::{Submission, report};

#[derive(Queryable, Selectable)]
pub(crate) struct SpotCheck {
    pub id: i64,
    /// The attempt that prompted it.
    pub submission_id: i64,
    variant_json: String,
    pub issued_at: DateTime<Utc>,
}

impl SpotCheck {
    pub(crate) fn variant(&self) -> serde_json::Result<Variant> {
        serde_json::from_str(&self.variant_json)
    }
}

/// A spot check with its runs, oldest first.
pub(crate) struct Supervised {
    pub check: SpotCheck,
    pub issuer: User,
    pub runs: Vec<Run>,
}

pub(crate) struct Run {
    pub submission: Submission,
    pub log_sha256: Vec<u8>,
    pub report: Option<Report>,
}

pub(crate) async fn find(conn: &mut Conn, id: i64) -> QueryResult<Option<SpotCheck>> {
    let row = spot_checks::table.find(id).select(SpotCheck::as_select());
    row.first(conn).await.optional()
}

/// `None` for an ordinary submission.
pub(crate) async fn of_run(conn: &mut Conn, run_id: i64) -> QueryResult<Option<SpotCheck>> {
    let row = submissions::table
        .find(run_id)
        .select(submissions::spot_check_id);
    match row.first::<Option<i64>>(conn).await.optional()?.flatten() {
        Some(id) => find(conn, id).await,
        None => Ok(None),
    }
}

/// All of this student's in this assignment, oldest first.
pub(crate) async fn of_case(conn: &mut Conn, case: &Case) -> anyhow::Result<Vec<Supervised>> {
    let attempts = submissions::table
        .filter(submissions::variant_id.eq(case.variant_id))
        .select(submissions::id);
    let checks: Vec<(SpotCheck, User)> = spot_checks::table
        .inner_join(users::table)
        .filter(spot_checks::submission_id.eq_any(attempts))
        .order(spot_checks::id)
        .select((SpotCheck::as_select(), User::as_select()))
        .load(conn)
        .await?;
    let mut all = Vec::new();
    for (check, issuer) in checks {
        let rows: Vec<(Submission, Vec<u8>)> = submissions::table
            .filter(submissions::spot_check_id.eq(check.id))
            .order(submissions::id)
            .select((Submission::as_select(), submissions::log_sha256))
            .load(conn)
            .await?;
        let mut runs = Vec::new();
        for (submission, log_sha256) in rows {
            runs.push(Run {
                report: report(conn, submission.id).await?,
                submission,
                log_sha256,
            });
        }
        all.push(Supervised {
            check,
            issuer,
            runs,
        });
    }
    Ok(all)
}

pub(crate) async fn issue(conn: &mut Conn, case: &Case, actor: &User) -> anyhow::Result<()> {
    let variant = case.variant.with_fresh_key();
    conn.transaction(async |conn| {
        diesel::insert_into(spot_checks::table)
            .values((
                spot_checks::submission_id.eq(case.submission.id),
                spot_checks::variant_json.eq(serde_json::to_string(&variant)?),
                spot_checks::issued_by.eq(actor.id),
            ))
            .execute(conn)
            .await?;
        let entry = audit::Entry {
            actor_id: actor.id,
            about_id: Some(case.author.id),
            course_id: case.course.id,
            action: "spot check",
            subject: &case.subject(),
            before: None,
            after: Some(&format!("image {} issued", variant.id)),
            reason: None,
        };
        Ok(audit::record(conn, entry).await?)
    })
    .await
}

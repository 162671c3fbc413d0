//! A graded submission as staff review it, and everything on record about it.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::assess::grade::{Criterion, Report};
use upright_grader::lab::variant::Variant;

use super::decisions::{self, Decision};
use super::source::{self, Source};
use super::spot_check::{self, Supervised};
use crate::accounts::User;
use crate::accounts::access::Action;
use crate::course::assignments::StoredAssignment;
use crate::course::courses::Course;
use crate::platform::db::Conn;
use crate::platform::db::schema::{submissions, variants};
use crate::platform::error::{Error, Result};
use crate::platform::points::points;
use crate::work::submissions::{Submission, open, report};

pub(crate) struct Case {
    pub course: Course,
    pub assignment: StoredAssignment,
    pub author: User,
    pub submission: Submission,
    pub report: Report,
    pub variant_id: i64,
    pub variant: Variant,
    pub log_sha256: Vec<u8>,
}

impl Case {
    /// The case, if `caller` is on its course's staff.
    pub(crate) async fn open(conn: &mut Conn, caller: &User, id: i64) -> Result<Self> {
        let (submission, author, opened) = open(conn, caller, id).await?;
        opened.rights.require(Action::Review)?;
        let report = report(conn, id).await?.ok_or_else(|| {
            Error::Invalid("This submission has no verdict, so there is nothing to review.".into())
        })?;
        let (variant_id, json, log_sha256): (i64, String, Vec<u8>) = submissions::table
            .find(id)
            .inner_join(variants::table)
            .select((
                variants::id,
                variants::variant_json,
                submissions::log_sha256,
            ))
            .first(conn)
            .await?;
        Ok(Self {
            course: opened.course,
            assignment: opened.assignment,
            author,
            submission,
            report,
            variant_id,
            variant: serde_json::from_str(&json)?,
            log_sha256,
        })
    }

    /// How the audit log names it.
    pub(crate) fn subject(&self) -> String {
        let (id, login) = (self.submission.id, &self.author.login);
        format!("Submission {id} by {login} to {}", self.assignment.title)
    }

    pub(crate) fn path(&self) -> String {
        format!("/submissions/{}/review", self.submission.id)
    }
}

/// What has gathered around a case since it was graded.
pub(crate) struct Record {
    pub source: Option<Source>,
    pub decisions: Vec<(Decision, User)>,
    pub spot_checks: Vec<Supervised>,
}

impl Record {
    pub(crate) async fn load(conn: &mut Conn, caller: &User, case: &Case) -> Result<Self> {
        Ok(Self {
            source: source::find(conn, caller, case.submission.id).await?,
            decisions: decisions::history(conn, case).await?,
            spot_checks: spot_check::of_case(conn, case).await?,
        })
    }

    pub(crate) fn latest_decision(&self) -> i64 {
        self.decisions.first().map_or(0, |decided| decided.0.id)
    }
}

/// The points without the questions', so that a supervised run can be set beside an attempt.
pub(crate) fn run_points(criteria: &[Criterion]) -> String {
    let total = |part: fn(&Criterion) -> f64| points(criteria.iter().map(part).sum());
    format!(
        "{} / {}",
        total(|criterion| criterion.points),
        total(|criterion| criterion.max_points)
    )
}

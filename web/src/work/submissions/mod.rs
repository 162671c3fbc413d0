//! Submitted logs and what became of them.

pub(crate) mod answers;
pub(crate) mod checks;
pub(crate) mod draft;
mod intake;
pub(crate) mod jobs;
pub(crate) mod quota;
mod repeats;

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bytea, Double, Nullable};
use diesel_async::{AsyncConnection, RunQueryDsl};
use sha2::{Digest, Sha256};
use upright_grader::assess::grade::Report;
use upright_grader::base::answer::Answers;

use super::credits::is_credited;
use super::review::decisions::{self, Ruling};
use crate::accounts::User;
use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened};
use crate::platform::cpu;
use crate::platform::db::schema::{submissions, users, variants};
use crate::platform::db::{Conn, Fixed, fixed, text_enum};
use crate::platform::error::{Error, Result};
pub(crate) use intake::{Arrival, accept, accept_words, find_problem};

text_enum! {
    State {
        Queued = "queued",
        /// Verified: its score counts.
        Marked = "marked",
        /// Graded but not verified: its score waits for staff.
        Held = "held",
        /// Not a log that can be graded.
        Refused = "refused",
        /// Our fault: grading kept failing.
        Failed = "failed",
    }
}

text_enum! {
    /// A submission's state together with what staff have decided about it.
    Status {
        Queued = "queued",
        Verified = "marked",
        Held = "held",
        Cleared = "cleared",
        Upheld = "upheld",
        Refused = "refused",
        Failed = "failed",
    }
}

impl Status {
    /// Students read these, so none of them accuses.
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Queued => "Being graded",
            Self::Verified => "Verified",
            Self::Held => "Held for review",
            Self::Cleared => "Cleared by staff",
            Self::Upheld => "Not counted",
            Self::Refused => "Not accepted",
            Self::Failed => "Grading failed",
        }
    }

    /// A refused file and a fault of ours cost nothing.
    pub(crate) fn uses_attempt(self) -> bool {
        !matches!(self, Self::Refused | Self::Failed)
    }
}

/// A submission without its two large parts, the log and the report.
#[derive(Clone, Queryable, Selectable)]
pub(crate) struct Submission {
    pub id: i64,
    pub file_name: String,
    pub received_at: DateTime<Utc>,
    pub state: State,
    pub message: Option<String>,
    pub score: Option<f64>,
    /// The total when it was graded.
    pub out_of: Option<f64>,
    pub graded_revision: Option<i32>,
    #[diesel(select_expression = decisions::in_force())]
    #[diesel(select_expression_type = decisions::InForce)]
    pub ruling: Option<Ruling>,
    /// An unverified file of the same run that staff upheld. This one then waits for them too.
    #[diesel(select_expression = fixed("submissions.upheld_twin_id"))]
    #[diesel(select_expression_type = Fixed<Nullable<BigInt>>)]
    pub upheld_twin_id: Option<i64>,
    #[diesel(embed)]
    pub deferred: Deferred,
}

/// Answers that were handed in when no check was left. All of it is `None` for any others.
#[derive(Clone, Default, Queryable, Selectable)]
#[diesel(table_name = submissions)]
pub(crate) struct Deferred {
    pub check_at: Option<DateTime<Utc>>,
    #[diesel(select_expression = fixed("CASE WHEN submissions.check_at IS NOT NULL THEN submissions.answers_sha256 END"))]
    #[diesel(select_expression_type = Fixed<Nullable<Bytea>>)]
    pub answers_sha256: Option<Vec<u8>>,
    /// What they add to the score.
    #[diesel(select_expression = fixed(DEFERRED_POINTS))]
    #[diesel(select_expression_type = Fixed<Nullable<Double>>)]
    pub points: Option<f64>,
}

const DEFERRED_POINTS: &str = "\
    CASE WHEN submissions.check_at IS NOT NULL THEN (
        SELECT sum((question ->> 'points')::float8)
        FROM jsonb_array_elements(submissions.breakdown -> 'questions') question) END";

impl Submission {
    /// Takes the points of deferred answers out of the score. A second call does nothing.
    pub(crate) fn drop_deferred_points(&mut self) {
        if let Some((score, points)) = self.score.zip(self.deferred.points.take()) {
            self.score = Some(((score - points) * 100.0).round().max(0.0) / 100.0);
        }
    }

    /// A decision by staff outranks the verdict, whatever a later grading finds.
    pub(crate) fn status(&self) -> Status {
        match (self.state, self.ruling) {
            (State::Queued, _) => Status::Queued,
            (State::Refused, _) => Status::Refused,
            (State::Failed, _) => Status::Failed,
            (_, Some(Ruling::Cleared)) => Status::Cleared,
            (_, Some(Ruling::Upheld)) => Status::Upheld,
            (State::Marked, None) if self.upheld_twin_id.is_none() => Status::Verified,
            (State::Marked | State::Held, None) => Status::Held,
        }
    }
}

/// `None` until the submission has been graded.
pub(crate) async fn report(conn: &mut Conn, id: i64) -> anyhow::Result<Option<Report>> {
    let row = submissions::table.find(id).select(submissions::report_json);
    let json: Option<String> = row.first(conn).await?;
    Ok(json.as_deref().map(serde_json::from_str).transpose()?)
}

/// The answers that were handed in with a submission.
pub(crate) async fn answers_of(conn: &mut Conn, id: i64) -> anyhow::Result<Answers> {
    let row = submissions::table
        .find(id)
        .select(submissions::answers_json);
    answers::from_json(&row.first::<String>(conn).await?)
}

#[derive(Queryable)]
pub(crate) struct PackedLog {
    file_name: String,
    zstd: Vec<u8>,
    sha256: Vec<u8>,
}

impl PackedLog {
    pub(crate) async fn new(file_name: String, log: Vec<u8>) -> anyhow::Result<Self> {
        cpu::try_run(move || {
            zstd::encode_all(log.as_slice(), zstd::DEFAULT_COMPRESSION_LEVEL).map(|zstd| Self {
                file_name,
                zstd,
                sha256: Sha256::digest(log).to_vec(),
            })
        })
        .await
    }

    pub(crate) async fn unpack(&self) -> anyhow::Result<Vec<u8>> {
        let packed = self.zstd.clone();
        cpu::try_run(move || zstd::decode_all(packed.as_slice())).await
    }
}

/// Whose run a log is, when it arrived, and when its answers are checked.
#[derive(Clone, Copy, Insertable)]
#[diesel(table_name = submissions)]
struct Owner {
    variant_id: Option<i64>,
    spot_check_id: Option<i64>,
    received_at: DateTime<Utc>,
    check_at: Option<DateTime<Utc>>,
}

/// Stores a log with its grading job, unless it is a spot check's and is there already.
async fn insert(
    conn: &mut Conn,
    owner: Owner,
    log: &PackedLog,
    answers_json: &str,
    delay: TimeDelta,
) -> QueryResult<Option<i64>> {
    conn.transaction(async |conn| {
        let new = diesel::insert_into(submissions::table)
            .values((
                owner,
                submissions::file_name.eq(&log.file_name),
                submissions::log_zstd.eq(&log.zstd),
                submissions::log_sha256.eq(&log.sha256),
                submissions::answers_json.eq(answers_json),
                submissions::answers_sha256.eq(Sha256::digest(answers_json).to_vec()),
            ))
            .on_conflict_do_nothing()
            .returning(submissions::id)
            .get_result(conn)
            .await
            .optional()?;
        if let Some(id) = new {
            jobs::push(conn, id, delay).await?;
        }
        Ok(new)
    })
    .await
}

/// Queues the log of a spot check, which is nobody's attempt. `None` if it is there already.
pub(crate) async fn store_supervised(
    conn: &mut Conn,
    spot_check_id: i64,
    log: &PackedLog,
) -> anyhow::Result<Option<i64>> {
    let owner = Owner {
        variant_id: None,
        spot_check_id: Some(spot_check_id),
        received_at: Utc::now(),
        check_at: None,
    };
    Ok(insert(
        conn,
        owner,
        log,
        &answers::to_json(&Answers::new())?,
        TimeDelta::zero(),
    )
    .await?)
}

/// The log of submission `id`, if the user handed it in for this assignment.
pub(crate) async fn packed_log(
    conn: &mut Conn,
    (assignment_id, user_id): (i64, i64),
    id: i64,
) -> QueryResult<Option<PackedLog>> {
    submissions::table
        .find(id)
        .inner_join(variants::table)
        .filter(variants::assignment_id.eq(assignment_id))
        .filter(variants::user_id.eq(user_id))
        .select((
            submissions::file_name,
            submissions::log_zstd,
            submissions::log_sha256,
        ))
        .first(conn)
        .await
        .optional()
}

/// A log that has been accepted, with every submission that carried it.
pub(crate) struct AcceptedLog {
    pub first: Submission,
    pub ids: Vec<i64>,
    sha256: Vec<u8>,
}

/// Newest first.
pub(crate) async fn distinct_logs(
    conn: &mut Conn,
    (assignment_id, user_id): (i64, i64),
) -> QueryResult<Vec<AcceptedLog>> {
    let rows: Vec<(Submission, Vec<u8>)> = submissions::table
        .inner_join(variants::table)
        .filter(variants::assignment_id.eq(assignment_id))
        .filter(variants::user_id.eq(user_id))
        .filter(submissions::state.ne(State::Refused))
        .order(submissions::id)
        .select((Submission::as_select(), submissions::log_sha256))
        .load(conn)
        .await?;
    let mut logs: Vec<AcceptedLog> = Vec::new();
    for (submission, sha256) in rows {
        match logs.iter_mut().find(|log| log.sha256 == sha256) {
            Some(log) => log.ids.push(submission.id),
            None => logs.push(AcceptedLog {
                ids: vec![submission.id],
                first: submission,
                sha256,
            }),
        }
    }
    logs.reverse();
    Ok(logs)
}

/// The submission in which this same log was first accepted.
pub(crate) async fn with_log(
    conn: &mut Conn,
    (assignment_id, user_id): (i64, i64),
    log: &PackedLog,
) -> QueryResult<Option<i64>> {
    let logs = distinct_logs(conn, (assignment_id, user_id)).await?;
    Ok(logs
        .iter()
        .find(|accepted| accepted.sha256 == log.sha256)
        .map(|accepted| accepted.first.id))
}

/// The bytes as they were uploaded.
pub(crate) async fn log(conn: &mut Conn, id: i64) -> anyhow::Result<Vec<u8>> {
    let packed: Vec<u8> = submissions::table
        .find(id)
        .select(submissions::log_zstd)
        .first(conn)
        .await?;
    Ok(tokio::task::spawn_blocking(move || zstd::decode_all(packed.as_slice())).await??)
}

/// The submission with its author, if the caller is that author, is credited with it, or is on
/// the course's staff.
pub(crate) async fn open(
    conn: &mut Conn,
    caller: &User,
    id: i64,
) -> Result<(Submission, User, Opened)> {
    let (submission, author, assignment_id): (Submission, User, i64) = submissions::table
        .find(id)
        .inner_join(variants::table.inner_join(users::table))
        .select((
            Submission::as_select(),
            User::as_select(),
            variants::assignment_id,
        ))
        .first(conn)
        .await
        .optional()?
        .ok_or(Error::NotFound)?;
    let opened = assignments::open(conn, caller, assignment_id, Action::TakePart).await?;
    if author.id != caller.id
        && !opened.rights.allows(Action::Review)
        && !is_credited(conn, id, caller.id).await?
    {
        return Err(Error::NotFound);
    }
    Ok((submission, author, opened))
}

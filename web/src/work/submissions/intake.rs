//! The one way in for a student's work, and the free check of a log.

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use sha2::{Digest, Sha256};
use upright_grader::assess::grade;
use upright_grader::base::answer::Answers;
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::variant::Variant;

use super::{Owner, PackedLog, State, answers, draft, insert};
use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened};
use crate::course::groups;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::{credits, enrolments, submissions, variants};
use crate::platform::error::{Error, Result};
use crate::work::credits::credit;
use crate::work::marks;

/// An upload that takes longer counts as this long, or an open request could hold a deadline off.
const LONGEST_UPLOAD: TimeDelta = TimeDelta::minutes(15);

/// When a request began. As an extractor it is taken before the body is read.
#[derive(Clone, Copy)]
pub(crate) struct Arrival(DateTime<Utc>);

impl Arrival {
    pub(crate) fn now() -> Self {
        Self(Utc::now())
    }
}

impl FromRequest for Arrival {
    type Error = Error;
    type Future = std::future::Ready<Result<Self>>;

    fn from_request(_: &HttpRequest, _: &mut Payload) -> Self::Future {
        std::future::ready(Ok(Self::now()))
    }
}

/// Stores the work with its grading job, and returns the submission's id. The same log and
/// answers are not taken twice: the earlier id comes back. Work that is [`Error::Barred`] is kept as
/// the user's draft. Staff's trial runs are bound by no policy. Wake a worker afterwards.
pub(crate) async fn accept(
    conn: &mut Conn,
    opened: &Opened,
    user_id: i64,
    arrival: Arrival,
    log: &PackedLog,
    answers: &Answers,
) -> Result<i64> {
    let assignment = &opened.assignment;
    let arrived_at = arrival.0.max(Utc::now() - LONGEST_UPLOAD);
    let own = assignments::variants::of_user(conn, assignment, user_id).await?;
    let json = answers::to_json(answers)?;
    let members = groups::member_ids(conn, assignment, user_id).await?;
    let stored = conn
        .transaction(async |conn| {
            // One upload at a time for each person, so that no two can take the same last attempt.
            enrolments::table
                .filter(enrolments::course_id.eq(assignment.course_id))
                .filter(enrolments::user_id.eq_any(&members))
                .order(enrolments::user_id)
                .select(enrolments::user_id)
                .for_no_key_update()
                .execute(conn)
                .await?;
            if let Some(id) = same_work(conn, assignment.id, user_id, log, &json).await? {
                return Ok(id);
            }
            let mut credited = Vec::new();
            for &member in &members {
                let mark = marks::of(conn, assignment, member).await?;
                let barrier = mark.terms.barrier(arrived_at, mark.attempts);
                match barrier.filter(|_| !opened.rights.allows(Action::Review)) {
                    None => credited.push(member),
                    Some(barrier) if member == user_id => {
                        return Err(Error::Barred(barrier.message(opened.course.time_zone)));
                    }
                    // One member's extension is not a way round another's limit.
                    Some(_) => {}
                }
            }
            let owner = Owner {
                variant_id: Some(own.id),
                spot_check_id: None,
                received_at: arrived_at,
            };
            let Some(id) = insert(conn, owner, log, &json).await? else {
                // An admin who is not enrolled has no row to lock.
                let same = same_work(conn, assignment.id, user_id, log, &json).await?;
                return same.ok_or(Error::NotFound);
            };
            for member in credited {
                credit(conn, id, member).await?;
            }
            Ok(id)
        })
        .await;
    if matches!(stored, Err(Error::Barred(_))) {
        draft::keep_log(conn, own.id, log).await?;
        draft::save_answers(conn, own.id, answers).await?;
    }
    stored
}

/// The submission of this log and these answers that the user made or is credited with.
async fn same_work(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
    log: &PackedLog,
    answers_json: &str,
) -> QueryResult<Option<i64>> {
    submissions::table
        .inner_join(variants::table)
        .left_join(credits::table)
        .filter(variants::assignment_id.eq(assignment_id))
        .filter(
            (variants::user_id.nullable().eq(user_id)).or(credits::user_id.nullable().eq(user_id)),
        )
        .filter(submissions::state.ne(State::Refused))
        .filter(submissions::log_sha256.eq(&log.sha256))
        .filter(submissions::answers_sha256.eq(Sha256::digest(answers_json).to_vec()))
        .select(submissions::id)
        .first(conn)
        .await
        .optional()
}

/// "Check my log": what the student should do, unless the log is readable, complete and from this
/// variant's image. Nothing is stored, and the run is not verified, so the check cannot be used to
/// rehearse a forgery.
pub(crate) async fn find_problem(
    lab: &Assignment,
    variant: &Variant,
    log: Vec<u8>,
) -> anyhow::Result<Option<String>> {
    let (lab, variant) = (lab.clone(), variant.clone());
    let checked = cpu::run(move || grade::check(&lab, &variant, &log)).await?;
    Ok(checked.err().map(|refusal| refusal.to_string()))
}

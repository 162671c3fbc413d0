//! The one way in for a student's work, and the free check of a log.

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use anyhow::Context;
use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::assess::grade;
use upright_grader::assess::grade::Refusal;
use upright_grader::base::answer::Answers;
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::variant::Variant;

use super::checks::Checks;
use super::repeats::{Repeats, Sent};
use super::{Owner, PackedLog, answers, draft, insert, jobs, quota};
use crate::course::assignments::variants::{Earlier, StoredVariant};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::groups;
use crate::course::policy::Counts;
use crate::platform::app::App;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::{enrolments, variants};
use crate::platform::error::{Error, Result};
use crate::work::credits::{credit, uncredit};
use crate::work::short_answers::{self, HandIn};
use crate::work::standing::{self, Standing};

/// An upload that takes longer counts as this long, or an open request could hold a deadline off.
const LONGEST_UPLOAD: TimeDelta = TimeDelta::minutes(15);

/// When a request began. As an extractor it is taken before the body is read.
#[derive(Clone, Copy)]
pub(crate) struct Arrival(DateTime<Utc>);

impl Arrival {
    pub(crate) fn now() -> Self {
        Self(Utc::now())
    }

    /// When the work counts as having arrived. Ask once the upload is complete.
    pub(crate) fn time(self) -> DateTime<Utc> {
        self.0.max(Utc::now() - LONGEST_UPLOAD)
    }
}

impl FromRequest for Arrival {
    type Error = Error;
    type Future = std::future::Ready<Result<Self>>;

    fn from_request(_: &HttpRequest, _: &mut Payload) -> Self::Future {
        std::future::ready(Ok(Self::now()))
    }
}

/// Stores the work with its grading job, and returns the submission's id. Work that is sent again
/// keeps its id, unless sending it again changes which attempt counts. Work that is
/// [`Error::Barred`] is kept as the user's draft. Wake a worker afterwards.
///
/// Answers in words are stored apart, so changing only those makes no new submission.
pub(crate) async fn accept(
    conn: &mut Conn,
    opened: &Opened,
    user_id: i64,
    arrival: Arrival,
    log: &PackedLog,
    answers: &Answers,
) -> Result<Accepted> {
    let (assignment, arrived_at) = (&opened.assignment, arrival.time());
    let own = assignments::variants::of_user(conn, assignment, user_id).await?;
    let earlier = assignments::variants::earlier(conn, assignment, user_id).await?;
    let mut variant_id = own.id;
    if !earlier.usable.is_empty() {
        (variant_id, _) = examine(&assignment.lab, &own, &earlier, log.unpack().await?).await?;
    }
    let (for_grader, in_words) = short_answers::split(&assignment.lab, answers);
    let upload = Upload {
        opened,
        user_id,
        members: groups::member_ids(conn, assignment, user_id).await?,
        variant_id,
        arrived_at,
        log,
        answers_json: answers::to_json(&for_grader)?,
        in_words,
    };
    let stored = conn
        .transaction(async |conn| upload.store(conn).await)
        .await;
    if matches!(stored, Err(Error::Barred(_))) {
        draft::keep_log(conn, own.id, log).await?;
        let mut given = answers.clone();
        given.retain(|_, typed| !typed.trim().is_empty());
        draft::change_answers(conn, own.id, given).await?;
    }
    stored
}

/// Stores the answers in words, without a log. Returns how many there were, and how many of them
/// were left out because a group-mate's later answer stands.
pub(crate) async fn accept_words(
    conn: &mut Conn,
    opened: &Opened,
    user_id: i64,
    arrival: Arrival,
    answers: &Answers,
) -> Result<(usize, usize)> {
    let assignment = &opened.assignment;
    let (_, in_words) = short_answers::split(&assignment.lab, answers);
    let ids = groups::member_ids(conn, assignment, user_id).await?;
    let overtaken = conn
        .transaction(async |conn| {
            lock_attempts(conn, assignment.course_id, &ids).await?;
            let standings = standing::of_each(conn, assignment, &ids).await?;
            let terms = standings.iter().map(|standing| standing.terms);
            let hand_in = HandIn {
                opened,
                user_id,
                members: ids.iter().copied().zip(terms).collect(),
                arrived_at: arrival.time(),
            };
            hand_in.store(conn, &in_words).await
        })
        .await?;
    Ok((in_words.len(), overtaken))
}

/// A submission that is stored.
pub(crate) struct Accepted {
    pub id: i64,
    /// How many answers in words were left out, because a group-mate's later answer stands.
    pub outrun: usize,
}

impl Accepted {
    /// Its result page, which tells the sender of any answer that was left out.
    pub(crate) fn path(&self) -> String {
        match self.outrun {
            0 => format!("/submissions/{}", self.id),
            _ => format!("/submissions/{}?outrun=true", self.id),
        }
    }
}

struct Upload<'a> {
    opened: &'a Opened,
    user_id: i64,
    /// The user and the rest of their group.
    members: Vec<i64>,
    variant_id: i64,
    arrived_at: DateTime<Utc>,
    log: &'a PackedLog,
    answers_json: String,
    in_words: Answers,
}

impl Upload<'_> {
    async fn store(&self, conn: &mut Conn) -> Result<Accepted> {
        let assignment = &self.opened.assignment;
        lock_attempts(conn, assignment.course_id, &self.members).await?;
        // An admin who is not enrolled has no such row to lock.
        let variant = variants::table.find(self.variant_id).select(variants::id);
        variant.for_no_key_update().execute(conn).await?;
        let standings = standing::of_each(conn, assignment, &self.members).await?;
        let members: Vec<(i64, Standing)> = self.members.iter().copied().zip(standings).collect();
        let hand_in = HandIn {
            opened: self.opened,
            user_id: self.user_id,
            members: members.iter().map(|(id, own)| (*id, own.terms)).collect(),
            arrived_at: self.arrived_at,
        };
        Ok(Accepted {
            outrun: hand_in.store(conn, &self.in_words).await?,
            id: self.store_run(conn, &members).await?,
        })
    }

    async fn store_run(&self, conn: &mut Conn, members: &[(i64, Standing)]) -> Result<i64> {
        let assignment = &self.opened.assignment;
        let repeats = Repeats::find(conn, self.variant_id, self.log, &self.answers_json).await?;
        let own = members.iter().find(|(member, _)| *member == self.user_id);
        let (_, own_standing) = own.context("the student is not among their own group")?;
        let own = repeats.sent_by(self.user_id, own_standing);
        // Of answers that wait for a check the last count, so going back to earlier ones is new work.
        let is_unchecked = |id| {
            let mut history = own_standing.history.iter();
            history.any(|run| run.id == id && own_standing.unchecked(run).is_some())
        };
        let goes_back = matches!(own, Sent::Overtaken(id)
            if assignment.policy.counts == Counts::Last || is_unchecked(id));
        if matches!(own, Sent::Removed) {
            return Err(Error::Barred(
                "Staff have taken this same work out of your marks. Hand in a new run, or ask your instructor.".into(),
            ));
        }

        let mut credited = Vec::new();
        for (member, standing) in members {
            // Those who have this work already are not charged an attempt for it, nor made late.
            let is_new_to_them = match repeats.sent_by(*member, standing) {
                Sent::Never => true,
                Sent::Overtaken(_) => goes_back,
                Sent::Latest(_) | Sent::Removed => false,
            };
            let terms = match *member == self.user_id {
                true => standing.terms,
                false => standing.terms.as_mate(),
            };
            let barrier = terms.barrier(self.arrived_at, standing.attempts);
            match self.opened.binding(barrier) {
                _ if !is_new_to_them => {}
                None => credited.push(*member),
                Some(why) if *member == self.user_id => return Err(Error::Barred(why)),
                // One member's extension is not a way round another's limit.
                Some(_) => {}
            }
        }
        if let (Sent::Latest(id) | Sent::Overtaken(id), false) = (own, goes_back) {
            if matches!(own, Sent::Overtaken(_)) {
                repeats
                    .note_resending(conn, members, self.arrived_at)
                    .await?;
            }
            jobs::retry_failed(conn, assignment, id).await?;
            if credited.is_empty() {
                return Ok(id);
            }
        }
        let delay = quota::admit(conn, assignment.id, self.user_id, self.log).await?;
        let checks = Checks::of(conn, self.opened, own_standing).await?;
        let terms: Vec<_> = members.iter().map(|(_, standing)| standing.terms).collect();
        let owner = Owner {
            check_at: checks
                .and_then(|checks| checks.time_for(&self.answers_json, self.arrived_at, &terms)),
            variant_id: Some(self.variant_id),
            spot_check_id: None,
            received_at: self.arrived_at,
        };
        let id = insert(conn, owner, self.log, &self.answers_json, delay).await?;
        let id = id.context("an attempt was taken for a spot check's run")?;
        // The database credits the author of itself.
        uncredit(conn, id, self.user_id).await?;
        for member in credited {
            credit(conn, id, member).await?;
        }
        Ok(id)
    }
}

/// One change at a time to each person's attempts, so that no two can take the same last one.
pub(super) async fn lock_attempts(
    conn: &mut Conn,
    course_id: i64,
    user_ids: &[i64],
) -> QueryResult<()> {
    enrolments::table
        .filter(enrolments::course_id.eq(course_id))
        .filter(enrolments::user_id.eq_any(user_ids))
        .order(enrolments::user_id)
        .select(enrolments::user_id)
        .for_no_key_update()
        .execute(conn)
        .await
        .map(drop)
}

/// "Check my log": what the student should do, unless the log is readable, complete and from an
/// image of theirs. Nothing is stored, and the run is not verified, so the check cannot be used to
/// rehearse a forgery.
pub(crate) async fn find_problem(
    app: &App,
    assignment: &StoredAssignment,
    user_id: i64,
    log: Vec<u8>,
) -> Result<Option<String>> {
    let mut conn = app.conn().await?;
    let own = assignments::variants::of_user(&mut conn, assignment, user_id).await?;
    let earlier = assignments::variants::earlier(&mut conn, assignment, user_id).await?;
    drop(conn);
    let (_, refusal) = examine(&assignment.lab, &own, &earlier, log).await?;
    Ok(refusal.map(|refusal| refusal.to_string()))
}

/// The row of the variant that the log's header names, or else the user's own, and why the log
/// would be refused.
async fn examine(
    lab: &Assignment,
    own: &StoredVariant,
    earlier: &Earlier,
    log: Vec<u8>,
) -> anyhow::Result<(i64, Option<Refusal>)> {
    let (lab, own_id) = (lab.clone(), own.id);
    let usable = std::iter::once(own).chain(&earlier.usable);
    let usable: Vec<(i64, Variant)> = usable
        .map(|stored| (stored.id, stored.variant.clone()))
        .collect();
    cpu::run(move || {
        let mut checked = usable
            .iter()
            .map(|(id, variant)| (*id, grade::check(&lab, variant, &log).err()));
        let named = checked.find(|(_, refusal)| *refusal != Some(Refusal::OtherImage));
        named.unwrap_or((own_id, Some(Refusal::OtherImage)))
    })
    .await
}

//! Which answers in words are new, and whom they count for.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use sha2::{Digest, Sha256};
use upright_grader::base::answer::Answers;
use uuid::Uuid;

use super::{ShortAnswer, tidy};
use crate::accounts::access::Action;
use crate::course::assignments::{Opened, variants};
use crate::course::policy::Terms;
use crate::platform::db::Conn;
use crate::platform::db::schema::questions::short_answers;
use crate::platform::error::{Error, Result};
use crate::work::submissions::draft;

/// Of one person's answers to one question that were replaced unmarked, this many are kept.
const UNMARKED_KEPT: usize = 20;

pub(crate) struct HandIn<'a> {
    pub opened: &'a Opened,
    pub user_id: i64,
    /// The user and the rest of their group.
    pub members: Vec<(i64, Terms)>,
    pub arrived_at: DateTime<Utc>,
}

impl HandIn<'_> {
    /// Call it in a transaction that has locked the members' attempts. Staff's trials are not kept.
    /// Returns how many answers were left out, because a group-mate's later one stands.
    pub(crate) async fn store(&self, conn: &mut Conn, in_words: &Answers) -> Result<usize> {
        if in_words.is_empty() || self.opened.rights.allows(Action::Review) {
            return Ok(0);
        }
        let ids: Vec<i64> = self.members.iter().map(|(id, _)| *id).collect();
        // Locked, so that no answer is marked between being found unmarked and being withdrawn.
        let held: Vec<ShortAnswer> = short_answers::table
            .filter(short_answers::assignment_id.eq(self.opened.assignment.id))
            .filter(short_answers::user_id.eq_any(ids))
            .order(short_answers::id.desc())
            .select(ShortAnswer::as_select())
            .for_update()
            .load(conn)
            .await?;
        let mut overtaken = 0;
        for (question_id, body) in in_words {
            let held = held
                .iter()
                .filter(|answer| answer.question_id == *question_id);
            let answer = Given {
                question_id,
                body,
                batch: Uuid::new_v4(),
                held: held.collect(),
            };
            match answer.is_overtaken(self.user_id) {
                true => overtaken += 1,
                false => self.share(conn, &answer).await?,
            }
        }
        Ok(overtaken)
    }

    async fn share(&self, conn: &mut Conn, answer: &Given<'_>) -> Result<()> {
        let is_latest_of = |member| {
            (answer.versions(member).first()).is_some_and(|latest| latest.body == answer.body)
        };
        let is_unchanged = is_latest_of(self.user_id);
        // Words use no attempt.
        let barred = |terms: &Terms| self.opened.binding(terms.barrier(self.arrived_at, 0));
        let own = self
            .members
            .iter()
            .find(|(member, _)| *member == self.user_id);
        match own.and_then(|(_, terms)| barred(terms)) {
            Some(_) if is_unchanged => return Ok(()),
            Some(why) => return Err(Error::Barred(why)),
            None => {}
        }
        for (member, terms) in &self.members {
            // Words that only come along again, as with each log, take the place of nobody's.
            let keeps_theirs = is_unchanged && !answer.versions(*member).is_empty();
            if !keeps_theirs && !is_latest_of(*member) && barred(&terms.as_mate()).is_none() {
                self.replace(conn, *member, answer).await?;
            }
        }
        Ok(())
    }

    async fn replace(&self, conn: &mut Conn, member: i64, answer: &Given<'_>) -> Result<()> {
        let versions = answer.versions(member);
        // Undoing one's own changes that nobody has marked gives the earlier text back its time and marking.
        let own = answer.versions(self.user_id);
        let may_undo = |later: &&ShortAnswer| {
            later.points.is_none() && own.iter().any(|own| own.is_own && own.batch == later.batch)
        };
        let undone = versions.iter().position(|old| old.body == answer.body);
        let undone = undone.filter(|&at| versions[..at].iter().all(may_undo));
        let unmarked = versions.iter().filter(|old| old.points.is_none());
        let dropped: Vec<i64> = match undone {
            Some(count) => unmarked.take(count).map(|old| old.id).collect(),
            None => unmarked.skip(UNMARKED_KEPT).map(|old| old.id).collect(),
        };
        let dropped = short_answers::table.filter(short_answers::id.eq_any(dropped));
        diesel::delete(dropped).execute(conn).await?;
        let (assignment_id, is_own) = (self.opened.assignment.id, member == self.user_id);
        let mut drafted = None;
        if !is_own && let Some(variant) = variants::find(conn, assignment_id, member).await? {
            drafted = draft::answers(conn, variant.id)
                .await?
                .remove(answer.question_id);
        }
        let drafted = short_answers::draft_sha256.eq(drafted.as_deref().map(digest));
        if let Some(at) = undone {
            // The sender's box was not read, so what is known of it stays.
            if !is_own {
                let restored = short_answers::table.find(versions[at].id);
                diesel::update(restored).set(drafted).execute(conn).await?;
            }
            return Ok(());
        }
        diesel::insert_into(short_answers::table)
            .values((
                short_answers::assignment_id.eq(assignment_id),
                short_answers::user_id.eq(member),
                short_answers::question_id.eq(answer.question_id),
                short_answers::batch.eq(answer.batch),
                short_answers::is_own.eq(is_own),
                drafted,
                short_answers::body.eq(answer.body),
                short_answers::received_at.eq(self.arrived_at),
            ))
            .execute(conn)
            .await?;
        Ok(())
    }
}

/// One answer that is being handed in.
struct Given<'a> {
    question_id: &'a str,
    body: &'a str,
    batch: Uuid,
    /// The members' earlier answers to the question, the latest first.
    held: Vec<&'a ShortAnswer>,
}

impl Given<'_> {
    fn versions(&self, member: i64) -> Vec<&ShortAnswer> {
        self.held
            .iter()
            .copied()
            .filter(|old| old.user_id == member)
            .collect()
    }

    /// A group-mate has handed in an answer since the member wrote this text, which has only been
    /// left standing in their box.
    fn is_overtaken(&self, member: i64) -> bool {
        let versions = self.versions(member);
        let is_another = |latest: &&&ShortAnswer| !latest.is_own && latest.body != self.body;
        versions.first().filter(is_another).is_some_and(|latest| {
            latest.draft_sha256 == Some(digest(self.body))
                || versions.iter().any(|old| old.body == self.body)
        })
    }
}

fn digest(text: &str) -> Vec<u8> {
    Sha256::digest(tidy(text)).to_vec()
}

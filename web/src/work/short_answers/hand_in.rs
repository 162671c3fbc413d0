//! Which answers in words are new, and whom they count for.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::base::answer::Answers;
use uuid::Uuid;

use super::ShortAnswer;
use crate::accounts::access::Action;
use crate::course::assignments::Opened;
use crate::course::policy::Terms;
use crate::platform::db::Conn;
use crate::platform::db::schema::questions::short_answers;
use crate::platform::error::{Error, Result};

/// Of one person's answers to one question that were replaced unmarked, this many are kept.
const UNMARKED_KEPT: usize = 20;

pub(crate) struct HandIn<'a> {
    pub opened: &'a Opened,
    pub user_id: i64,
    /// The user and the rest of their group.
    pub members: Vec<(i64, Terms)>,
    pub arrived_at: DateTime<Utc>,
    /// The student meant to hand in a log, and the words only came along.
    pub is_with_log: bool,
}

impl HandIn<'_> {
    /// Call it in a transaction that has locked the members' attempts. Staff's trials are not kept.
    pub(crate) async fn store(&self, conn: &mut Conn, in_words: &Answers) -> Result<()> {
        if in_words.is_empty() || self.opened.rights.allows(Action::Review) {
            return Ok(());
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
        for (question_id, body) in in_words {
            let versions = |member: i64| -> Vec<&ShortAnswer> {
                let theirs = held.iter().filter(|answer| answer.user_id == member);
                theirs.filter(|a| a.question_id == *question_id).collect()
            };
            // An old text in one member's box must not undo what another has handed in since.
            let own = versions(self.user_id);
            let has_seen = |answer: &&ShortAnswer| answer.body == *body;
            let is_overtaken = own.first().is_some_and(|latest| !latest.is_own);
            if self.is_with_log && is_overtaken && own.iter().skip(1).any(has_seen) {
                continue;
            }
            let batch = Uuid::new_v4();
            for (member, terms) in &self.members {
                let versions = versions(*member);
                if versions.first().is_some_and(has_seen) {
                    continue;
                }
                // Words use no attempt.
                match self.opened.binding(terms.barrier(self.arrived_at, 0)) {
                    Some(why) if *member == self.user_id => return Err(Error::Barred(why)),
                    Some(_) => {}
                    None => {
                        self.replace(conn, *member, &versions, (question_id, body), batch)
                            .await?;
                    }
                }
            }
        }
        Ok(())
    }

    /// `versions` are the member's earlier answers to the question, the latest first.
    async fn replace(
        &self,
        conn: &mut Conn,
        member: i64,
        versions: &[&ShortAnswer],
        (question_id, body): (&str, &str),
        batch: Uuid,
    ) -> QueryResult<()> {
        // Undoing changes that nobody has marked gives the earlier text back its time and marking.
        let undone = versions.iter().position(|answer| answer.body == body);
        let undone = undone.filter(|&at| versions[..at].iter().all(|a| a.points.is_none()));
        let unmarked = versions.iter().filter(|answer| answer.points.is_none());
        let dropped: Vec<i64> = match undone {
            Some(count) => unmarked.take(count).map(|answer| answer.id).collect(),
            None => unmarked
                .skip(UNMARKED_KEPT)
                .map(|answer| answer.id)
                .collect(),
        };
        let dropped = short_answers::table.filter(short_answers::id.eq_any(dropped));
        diesel::delete(dropped).execute(conn).await?;
        if undone.is_some() {
            return Ok(());
        }
        diesel::insert_into(short_answers::table)
            .values((
                short_answers::assignment_id.eq(self.opened.assignment.id),
                short_answers::user_id.eq(member),
                short_answers::question_id.eq(question_id),
                short_answers::batch.eq(batch),
                short_answers::is_own.eq(member == self.user_id),
                short_answers::body.eq(body),
                short_answers::received_at.eq(self.arrived_at),
            ))
            .execute(conn)
            .await
            .map(drop)
    }
}

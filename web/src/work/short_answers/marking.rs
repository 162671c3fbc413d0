//! Which answers in words wait for staff, and the marking of one.

use std::collections::HashSet;

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use sha2::{Digest, Sha256};
use upright_grader::lab::assignment::TextQuestion;
use uuid::Uuid;

use super::ShortAnswer;
use crate::accounts::audit;
use crate::course::assignments::StoredAssignment;
use crate::course::roster;
use crate::platform::db::Conn;
use crate::platform::db::schema::questions::short_answers;
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};
use crate::work::written::rubric::parse_points;

pub(crate) const MAX_COMMENT_CHARS: usize = 1000;

/// An answer that is some student's latest. A group's is listed once.
pub(crate) struct Listed {
    pub question_id: String,
    pub batch: Uuid,
    pub is_marked: bool,
}

/// For every question, in order of arrival, and without those of students who have been dropped.
pub(crate) async fn latest(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<Vec<Listed>> {
    let rows: Vec<(i64, String, Uuid, bool)> = short_answers::table
        .filter(short_answers::assignment_id.eq(assignment.id))
        .order(short_answers::id.desc())
        .select((
            short_answers::user_id,
            short_answers::question_id,
            short_answers::batch,
            short_answers::points.is_not_null(),
        ))
        .load(conn)
        .await?;
    let authors: Vec<i64> = rows.iter().map(|row| row.0).collect();
    let students = roster::students_among(conn, assignment.course_id, &authors).await?;
    let students: HashSet<i64> = students.into_iter().collect();
    let (mut answered, mut batches, mut listed) = (HashSet::new(), HashSet::new(), Vec::new());
    for (user_id, question_id, batch, is_marked) in rows {
        if students.contains(&user_id)
            && answered.insert((user_id, question_id.clone()))
            && batches.insert(batch)
        {
            listed.push(Listed {
                question_id,
                batch,
                is_marked,
            });
        }
    }
    listed.reverse();
    Ok(listed)
}

/// Points and a comment, as they stand in a form.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Marking {
    pub points: String,
    pub comment: String,
}

impl Marking {
    /// `total` is what the question is worth now.
    pub(crate) fn of(answer: &ShortAnswer, total: f64) -> Self {
        // Rounded down, so that full points never show as more than the total.
        let shown = |points: f64| ((points * 1000.0 + 1e-6).floor() / 1000.0).to_string();
        Self {
            points: answer.points_of(total).map(shown).unwrap_or_default(),
            comment: answer.comment.clone(),
        }
    }

    /// A form carries this, to tell what its marker changed and whether anyone else has since.
    pub(crate) fn digest(&self) -> String {
        let both = format!("{}\n{}", self.points, self.comment);
        hex::encode(&Sha256::digest(both)[..8])
    }
}

pub(crate) struct Marker<'a> {
    pub actor_id: i64,
    pub assignment: &'a StoredAssignment,
    pub question: TextQuestion<'a>,
}

impl Marker<'_> {
    /// `seen` is the digest of the marking that the marker's page showed. A refusal is [`Error::Invalid`].
    pub(crate) async fn mark(
        &self,
        conn: &mut Conn,
        batch: Uuid,
        seen: &str,
        typed: &Marking,
    ) -> Result<()> {
        let total = self.question.points;
        let points = parse_points(&typed.points, total)
            .ok_or_else(|| Error::Invalid(format!("Give from 0 to {total} points.")))?;
        if typed.comment.chars().count() > MAX_COMMENT_CHARS {
            return Err(Error::Invalid(format!(
                "Shorten the comment to {MAX_COMMENT_CHARS} characters."
            )));
        }
        let rows = short_answers::table
            .filter(short_answers::batch.eq(batch))
            .filter(short_answers::assignment_id.eq(self.assignment.id))
            .filter(short_answers::question_id.eq(self.question.id));
        conn.transaction(async |conn| {
            let locked = rows.order(short_answers::id.desc());
            let locked = locked.select(ShortAnswer::as_select()).for_update();
            let answers: Vec<ShortAnswer> = locked.load(conn).await?;
            let old = answers
                .first()
                .ok_or_else(|| Error::invalid("Its author has withdrawn this answer."))?;
            // Sending the same marking twice, as by a double click, is no conflict.
            if (old.points, old.out_of, &old.comment) == (Some(points), Some(total), &typed.comment)
            {
                return Ok(());
            }
            if Marking::of(old, total).digest() != seen {
                return Err(Error::invalid(
                    "Someone else marked this while your page was open. Save again to replace \
                     their marking with yours.",
                ));
            }
            diesel::update(rows)
                .set((
                    short_answers::points.eq(points),
                    short_answers::out_of.eq(total),
                    short_answers::comment.eq(&typed.comment),
                ))
                .execute(conn)
                .await?;
            for answer in &answers {
                self.record(conn, answer, points, &typed.comment).await?;
            }
            Ok(())
        })
        .await
    }

    async fn record(
        &self,
        conn: &mut Conn,
        old: &ShortAnswer,
        points: f64,
        comment: &str,
    ) -> QueryResult<()> {
        let login = users::table.find(old.user_id).select(users::login);
        let login: String = login.first(conn).await?;
        let in_words = |(points, total): (f64, f64)| format!("{points} of {total}");
        let before = old.points.zip(old.out_of).map(in_words);
        let entry = audit::Entry {
            actor_id: self.actor_id,
            about_id: Some(old.user_id),
            course_id: self.assignment.course_id,
            action: "answer mark",
            subject: &format!(
                "Mark of {login} for question {} in {}",
                self.question.number, self.assignment.title
            ),
            before: before.as_deref(),
            after: Some(&in_words((points, self.question.points))),
            reason: Some(comment).filter(|comment| !comment.is_empty()),
        };
        audit::record(conn, entry).await
    }
}

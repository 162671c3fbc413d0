//! Regrade requests: one thread for each student and assignment, which staff resolve.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bool, Text, Timestamptz};
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::notices::{self, Event};
use crate::accounts::{User, audit};
use crate::course::assignments::StoredAssignment;
use crate::platform::db::schema::{regrade_messages as messages, users};
use crate::platform::db::{Conn, Count};
use crate::platform::error::{Error, Result};
use crate::platform::paging::{Page, Pager};

const MAX_CHARS: usize = 4000;
/// Bounds what a student can store before staff answer.
const MAX_UNANSWERED: usize = 5;

/// Those that wait for staff come first, oldest first. The resolved come last, newest first.
const QUEUE: &str = "\
    SELECT m.assignment_id, m.student_id, m.resolves, m.sent_at, a.title, u.login, u.name,
        m.author_id <> m.student_id AS is_answered
    FROM (SELECT DISTINCT ON (assignment_id, student_id) * FROM regrade_messages
          WHERE assignment_id IN (SELECT id FROM assignments WHERE course_id = $1)
          ORDER BY assignment_id, student_id, id DESC) m
    JOIN assignments a ON a.id = m.assignment_id JOIN users u ON u.id = m.student_id
    ORDER BY m.resolves, is_answered, CASE WHEN m.resolves THEN -m.id ELSE m.id END
    LIMIT $2 OFFSET $3";

const THREADS: &str = "\
    SELECT count(DISTINCT (m.assignment_id, m.student_id)) FROM regrade_messages m
    JOIN assignments a ON a.id = m.assignment_id WHERE a.course_id = $1";

#[derive(Queryable, Selectable)]
#[diesel(table_name = messages)]
pub(crate) struct Message {
    pub body: String,
    pub resolves: bool,
    pub sent_at: DateTime<Utc>,
}

/// Where a thread stands, from its latest message.
pub(crate) fn status(resolves: bool, is_from_staff: bool) -> &'static str {
    match (resolves, is_from_staff) {
        (true, _) => "Resolved",
        (false, true) => "Answered",
        (false, false) => "Waiting for staff",
    }
}

/// A thread, as of its latest message.
#[derive(QueryableByName)]
pub(crate) struct Summary {
    #[diesel(sql_type = BigInt)]
    pub assignment_id: i64,
    #[diesel(sql_type = BigInt)]
    pub student_id: i64,
    #[diesel(sql_type = Bool)]
    pub resolves: bool,
    #[diesel(sql_type = Bool)]
    pub is_answered: bool,
    #[diesel(sql_type = Timestamptz)]
    pub sent_at: DateTime<Utc>,
    #[diesel(sql_type = Text)]
    pub title: String,
    #[diesel(sql_type = Text)]
    pub login: String,
    #[diesel(sql_type = Text)]
    pub name: String,
}

pub(crate) async fn queue(
    conn: &mut Conn,
    course_id: i64,
    page: Page,
) -> QueryResult<(Vec<Summary>, Pager)> {
    let counting = diesel::sql_query(THREADS).bind::<BigInt, _>(course_id);
    let pager = page.among(counting.get_result::<Count>(conn).await?.count, "");
    let query = diesel::sql_query(QUEUE)
        .bind::<BigInt, _>(course_id)
        .bind::<BigInt, _>(Pager::LIMIT)
        .bind::<BigInt, _>(pager.offset());
    Ok((query.load(conn).await?, pager))
}

/// How many of a course's threads end with a message from the student.
pub(crate) async fn waiting_count(conn: &mut Conn, course_id: i64) -> QueryResult<i64> {
    let query = diesel::sql_query(
        "SELECT count(*) FROM (SELECT DISTINCT ON (assignment_id, student_id) * FROM regrade_messages
             WHERE assignment_id IN (SELECT id FROM assignments WHERE course_id = $1)
             ORDER BY assignment_id, student_id, id DESC) latest
         WHERE author_id = student_id",
    );
    Ok(query
        .bind::<BigInt, _>(course_id)
        .get_result::<Count>(conn)
        .await?
        .count)
}

/// Oldest first, each with its author.
pub(crate) async fn thread(
    conn: &mut Conn,
    assignment_id: i64,
    student_id: i64,
) -> QueryResult<Vec<(Message, User)>> {
    messages::table
        .inner_join(users::table.on(users::id.eq(messages::author_id)))
        .filter(messages::assignment_id.eq(assignment_id))
        .filter(messages::student_id.eq(student_id))
        .order(messages::id)
        .select((Message::as_select(), User::as_select()))
        .load(conn)
        .await
}

/// Adds to the student's thread.
pub(crate) async fn add(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    student: &User,
    author: &User,
    body: &str,
    resolves: bool,
) -> Result<()> {
    let body = body.trim().replace("\r\n", "\n");
    if body.is_empty() {
        return Err(Error::invalid("Write a message first."));
    } else if body.chars().count() > MAX_CHARS {
        return Err(Error::Invalid(format!(
            "Shorten the message to {MAX_CHARS} characters."
        )));
    }
    conn.transaction(async |conn| {
        let row = users::table.find(student.id).select(users::id);
        row.for_no_key_update().execute(conn).await?;
        let earlier = thread(conn, assignment.id, student.id).await?;
        let is_double_click = earlier.last().is_some_and(|(last, by)| {
            (by.id, &last.body, last.resolves) == (author.id, &body, resolves)
        });
        if is_double_click {
            return Ok(());
        }
        let unanswered = earlier
            .iter()
            .rev()
            .take_while(|message| message.1.id == student.id);
        if author.id == student.id && unanswered.count() >= MAX_UNANSWERED {
            return Err(Error::invalid(
                "Staff have your messages. Wait for a reply before you send another.",
            ));
        }
        let message_id = diesel::insert_into(messages::table)
            .values((
                messages::assignment_id.eq(assignment.id),
                messages::student_id.eq(student.id),
                messages::author_id.eq(author.id),
                messages::body.eq(&body),
                messages::resolves.eq(resolves),
            ))
            .returning(messages::id)
            .get_result(conn)
            .await?;
        let told: Vec<i64> = match author.id == student.id {
            true => (earlier.iter().map(|(_, by)| by.id))
                .filter(|&id| id != student.id)
                .collect(),
            false => vec![student.id],
        };
        notices::tell(conn, assignment.id, &told, Event::Reply { message_id }).await?;
        let word = |resolved| if resolved { "resolved" } else { "open" };
        let before = earlier.last().map(|message| word(message.0.resolves));
        if before != Some(word(resolves)) {
            let entry = audit::Entry {
                actor_id: author.id,
                about_id: Some(student.id),
                course_id: assignment.course_id,
                action: "regrade request",
                subject: &format!("Request by {} about {}", student.login, assignment.title),
                before,
                after: Some(word(resolves)),
                reason: Some(&body),
            };
            audit::record(conn, entry).await?;
        }
        Ok(())
    })
    .await
}

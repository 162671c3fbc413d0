//! Notices: what a person is told about marks, replies and deadlines, on the site and by mail.
//!
//! A notice is a row that says what happened to whom, and is worded when it is read. The view
//! `live_notices` leaves out those whose owner may no longer be given them.

pub(crate) mod choices;
pub(crate) mod deadlines;
pub(crate) mod inbox;
pub(crate) mod mail;
pub(crate) mod marks;
mod words;

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Nullable, Text, Timestamptz};
use diesel_async::RunQueryDsl;

use crate::platform::db::{Conn, text_enum};

/// Time for staff to withhold marks that they released by mistake.
const MARKS_MAIL_DELAY: TimeDelta = TimeDelta::minutes(2);

text_enum! {
    Kind {
        Marks = "marks",
        Reply = "reply",
        Deadline = "deadline",
    }
}

text_enum! {
    /// What a student has yet to hand in.
    Lack {
        Everything = "everything",
        Run = "run",
        Report = "report",
        Answers = "answers",
        /// Both the report and a written answer.
        Writing = "writing",
    }
}

/// What people are told of.
#[derive(Clone, Copy)]
pub(super) enum Event {
    Marks,
    Reply { message_id: i64 },
    Deadline { due_at: DateTime<Utc>, lacks: Lack },
}

/// A notice that is turned off both ways is stored too, so that it is not found again.
const TELL: &str = "\
    INSERT INTO notices (user_id, assignment_id, kind, message_id, due_at, lacks, run_after, is_on_site, mail)
    SELECT u.id, a.id, $3, $4, $5, $6, $7, coalesce(c.on_site, TRUE),
        CASE WHEN coalesce(c.by_mail, TRUE) THEN 'queued' ELSE 'none' END
    FROM users u JOIN assignments a ON a.id = $1
    LEFT JOIN notice_choices c ON c.user_id = u.id AND c.kind = $3
    WHERE u.id = ANY($2) AND (u.site_role = 'admin' OR EXISTS (
        SELECT FROM enrolments e WHERE (e.course_id, e.user_id) = (a.course_id, u.id)
            AND e.dropped_at IS NULL AND e.proof IS NULL))
    ORDER BY u.id ON CONFLICT DO NOTHING";

/// Tells those of `user_ids` who can open the course, in the ways that each has chosen.
pub(super) async fn tell(
    conn: &mut Conn,
    assignment_id: i64,
    user_ids: &[i64],
    event: Event,
) -> QueryResult<()> {
    let (kind, message_id, deadline, delay) = match event {
        Event::Marks => (Kind::Marks, None, None, MARKS_MAIL_DELAY),
        Event::Reply { message_id } => (Kind::Reply, Some(message_id), None, TimeDelta::zero()),
        Event::Deadline { due_at, lacks } => (
            Kind::Deadline,
            None,
            Some((due_at, lacks)),
            TimeDelta::zero(),
        ),
    };
    let (due_at, lacks) = deadline.unzip();
    diesel::sql_query(TELL)
        .bind::<BigInt, _>(assignment_id)
        .bind::<Array<BigInt>, _>(user_ids)
        .bind::<Text, _>(kind)
        .bind::<Nullable<BigInt>, _>(message_id)
        .bind::<Nullable<Timestamptz>, _>(due_at)
        .bind::<Nullable<Text>, _>(lacks)
        .bind::<Timestamptz, _>(Utc::now() + delay)
        .execute(conn)
        .await
        .map(drop)
}

/// Selects [`Notice`]s, as `n`. A condition follows.
const LIVE: &str = "\
    SELECT n.id, n.user_id, n.assignment_id, n.kind, n.due_at, n.lacks, n.made_at, n.title, n.student_id,
        n.read_at IS NULL AS is_new, c.title || ', ' || c.term AS course, c.time_zone, author.name AS author
    FROM live_notices n JOIN courses c ON c.id = n.course_id LEFT JOIN users author ON author.id = n.author_id";

#[derive(QueryableByName)]
pub(crate) struct Notice {
    #[diesel(sql_type = BigInt)]
    id: i64,
    #[diesel(sql_type = BigInt)]
    pub user_id: i64,
    #[diesel(sql_type = BigInt)]
    assignment_id: i64,
    #[diesel(sql_type = Text)]
    pub kind: Kind,
    #[diesel(sql_type = Nullable<Timestamptz>)]
    due_at: Option<DateTime<Utc>>,
    #[diesel(sql_type = Nullable<Text>)]
    lacks: Option<Lack>,
    #[diesel(sql_type = Timestamptz)]
    made_at: DateTime<Utc>,
    /// The assignment's.
    #[diesel(sql_type = Text)]
    title: String,
    /// Whose request a reply belongs to.
    #[diesel(sql_type = Nullable<BigInt>)]
    student_id: Option<i64>,
    #[diesel(sql_type = diesel::sql_types::Bool)]
    pub is_new: bool,
    /// With its term.
    #[diesel(sql_type = Text)]
    pub course: String,
    #[diesel(sql_type = Text)]
    time_zone: String,
    /// The name of whoever wrote a reply.
    #[diesel(sql_type = Nullable<Text>)]
    author: Option<String>,
}

/// Call it after a restore. What was waiting in the backup, or has been released since, has most
/// likely been told already by the site that made it.
pub(crate) async fn forget_backlog(conn: &mut Conn) -> QueryResult<()> {
    marks::pass_over_releases(conn).await?;
    mail::cancel_all(conn).await
}

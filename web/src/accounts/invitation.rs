//! Single-use, expiring links at which a person chooses how they sign in.

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Nullable};
use diesel_async::RunQueryDsl;

use super::ways::{self, Way};
use super::{User, custody, joining};
use crate::platform::app::App;
use crate::platform::db::Conn;
use crate::platform::db::schema::notices::sent_invitations as sent;
use crate::platform::db::schema::{courses, enrolments, invitations, users};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::Token;

const LIFETIME: TimeDelta = TimeDelta::days(14);
const MAILED_RESET_LIFETIME: TimeDelta = TimeDelta::hours(2);

#[derive(Clone, Copy)]
pub(crate) enum Terms {
    /// Made by a site admin, or mailed to an account that nobody holds yet.
    Site,
    /// Anyone can ask for one of these, so it is short-lived.
    MailedReset,
    /// Seen by this instructor, so good only while the account stays in their custody.
    HandedTo(i64),
    /// Lets the account into this course, and needs a present way into it too.
    Joining { course_id: i64, handed_to: i64 },
}

/// Who sent an invitation, and to which course. A reset has neither.
#[derive(Clone, Copy, Default, Queryable, QueryableByName)]
pub(crate) struct Origin {
    #[diesel(sql_type = Nullable<BigInt>)]
    pub invited_by: Option<i64>,
    #[diesel(sql_type = Nullable<BigInt>)]
    pub invited_to: Option<i64>,
}

/// An [`Origin`] by name.
pub(crate) struct Sender {
    name: Option<String>,
    /// With its term.
    pub course: Option<String>,
}

impl Origin {
    pub(crate) fn new(sender_id: i64, course_id: Option<i64>) -> Self {
        Self {
            invited_by: Some(sender_id),
            invited_to: course_id,
        }
    }

    /// The course is named only while the invitee has a place in it.
    pub(crate) async fn in_words(self, conn: &mut Conn, invitee_id: i64) -> QueryResult<Sender> {
        let sender = users::table.filter(users::id.nullable().eq(self.invited_by));
        let course = enrolments::table
            .inner_join(courses::table)
            .filter(enrolments::course_id.nullable().eq(self.invited_to))
            .filter(enrolments::user_id.eq(invitee_id))
            .filter(enrolments::dropped_at.is_null())
            .select(courses::title.concat(", ").concat(courses::term));
        Ok(Sender {
            name: sender.select(users::name).first(conn).await.optional()?,
            course: course.first(conn).await.optional()?,
        })
    }
}

impl Sender {
    /// `None` if the link is no invitation.
    pub(crate) fn sentence(&self) -> Option<String> {
        match (&self.name, &self.course) {
            (Some(name), Some(course)) => Some(format!("{name} has invited you to {course}.")),
            (Some(name), None) => Some(format!("{name} has made you an account.")),
            (None, Some(course)) => Some(format!("You are invited to {course}.")),
            (None, None) => None,
        }
    }
}

/// Where the link of `invitee_id` came from.
pub(super) async fn sender(conn: &mut Conn, token: &Token, invitee_id: i64) -> QueryResult<Sender> {
    let origin = sent::table
        .find(token.hash())
        .select((sent::invited_by, sent::invited_to));
    let origin: Option<Origin> = origin.first(conn).await.optional()?;
    origin.unwrap_or_default().in_words(conn, invitee_id).await
}

pub(crate) struct Invitation {
    /// To be put after the site's address.
    pub path: String,
    pub expires_at: DateTime<Utc>,
}

impl Invitation {
    pub(crate) fn url(&self, app: &App) -> String {
        format!("{}{}", app.public_url, self.path)
    }

    pub(crate) fn expiry(&self) -> String {
        self.expires_at.format("%Y-%m-%d %H:%M UTC").to_string()
    }
}

/// Earlier links stay good: they may already have been sent.
pub(crate) async fn create(
    conn: &mut Conn,
    user_id: i64,
    terms: Terms,
    origin: Origin,
) -> QueryResult<Invitation> {
    let token = Token::generate();
    let (lifetime, handed_to) = match terms {
        Terms::Site => (LIFETIME, None),
        Terms::MailedReset => (MAILED_RESET_LIFETIME, None),
        Terms::HandedTo(id) | Terms::Joining { handed_to: id, .. } => (LIFETIME, Some(id)),
    };
    let (route, course_id) = match terms {
        Terms::Joining { course_id, .. } => ("join", Some(course_id)),
        _ => ("invitations", None),
    };
    let expires_at = Utc::now() + lifetime;
    diesel::insert_into(sent::table)
        .values((
            sent::token_hash.eq(token.hash()),
            sent::user_id.eq(user_id),
            sent::expires_at.eq(expires_at),
            sent::handed_to.eq(handed_to),
            sent::course_id.eq(course_id),
            sent::invited_by.eq(origin.invited_by),
            sent::invited_to.eq(origin.invited_to),
        ))
        .execute(conn)
        .await?;
    Ok(Invitation {
        path: format!("/{route}/{}", token.expose()),
        expires_at,
    })
}

pub(crate) async fn invitee(conn: &mut Conn, token_hash: &[u8]) -> QueryResult<Option<User>> {
    let found: Option<(User, Option<i64>)> = invitations::table
        .find(token_hash)
        .filter(invitations::expires_at.gt(Utc::now()))
        .filter(invitations::course_id.is_null())
        .inner_join(users::table)
        .select((User::as_select(), invitations::handed_to))
        .first(conn)
        .await
        .optional()?;
    if let Some((user, Some(keeper_id))) = &found
        && custody::invitable_by(conn, *keeper_id, &[user.id])
            .await?
            .is_empty()
    {
        return Ok(None);
    }
    Ok(found.map(|(user, _)| user))
}

/// Spends the link, and makes `way` the only way into the account. Call it in a transaction.
pub(crate) async fn accept(
    conn: &mut Conn,
    token_hash: &[u8],
    user_id: i64,
    way: Way<'_>,
) -> Result<()> {
    ways::lock(conn, user_id).await?;
    invitee(conn, token_hash).await?.ok_or(Error::LinkExpired)?;
    let link = invitations::table.find(token_hash);
    let is_private = link.select(invitations::handed_to.is_null());
    let is_private = is_private.first(conn).await?;
    way.replace_all(conn, user_id).await?;
    Ok(joining::note_password(conn, user_id, is_private).await?)
}

/// A link to join a course opens nothing by itself, and is still needed afterwards.
pub(super) async fn end_all(conn: &mut Conn, user_id: i64) -> QueryResult<()> {
    let links = invitations::table.filter(invitations::user_id.eq(user_id));
    let links = links.filter(invitations::course_id.is_null());
    diesel::delete(links).execute(conn).await.map(drop)
}

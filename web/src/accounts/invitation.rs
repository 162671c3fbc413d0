//! Single-use, expiring links at which a person chooses their password.

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::{User, custody, password};
use crate::platform::app::App;
use crate::platform::db::Conn;
use crate::platform::db::schema::{invitations, users};
use crate::platform::http::token::Token;

const LIFETIME: TimeDelta = TimeDelta::days(14);
const MAILED_RESET_LIFETIME: TimeDelta = TimeDelta::hours(2);

#[derive(Clone, Copy)]
pub(crate) enum Terms {
    /// Made by a site admin, or mailed to an account that has no password yet.
    Site,
    /// Anyone can ask for one of these, so it is short-lived.
    MailedReset,
    /// Seen by this instructor, so good only while the account stays in their custody.
    HandedTo(i64),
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
pub(crate) async fn create(conn: &mut Conn, user_id: i64, terms: Terms) -> QueryResult<Invitation> {
    let token = Token::generate();
    let (lifetime, handed_to) = match terms {
        Terms::Site => (LIFETIME, None),
        Terms::MailedReset => (MAILED_RESET_LIFETIME, None),
        Terms::HandedTo(id) => (LIFETIME, Some(id)),
    };
    let expires_at = Utc::now() + lifetime;
    diesel::insert_into(invitations::table)
        .values((
            invitations::token_hash.eq(token.hash()),
            invitations::user_id.eq(user_id),
            invitations::expires_at.eq(expires_at),
            invitations::handed_to.eq(handed_to),
        ))
        .execute(conn)
        .await?;
    Ok(Invitation {
        path: format!("/invitations/{}", token.expose()),
        expires_at,
    })
}

pub(super) async fn invitee(conn: &mut Conn, token: &Token) -> QueryResult<Option<User>> {
    let found: Option<(User, Option<i64>)> = invitations::table
        .find(token.hash())
        .filter(invitations::expires_at.gt(Utc::now()))
        .inner_join(users::table)
        .select((User::as_select(), invitations::handed_to))
        .first(conn)
        .await
        .optional()?;
    if let Some((user, Some(keeper_id))) = &found
        && custody::held_by(conn, *keeper_id, &[user.id])
            .await?
            .is_empty()
    {
        return Ok(None);
    }
    Ok(found.map(|(user, _)| user))
}

/// Spends the link and sets the password. False if another request spent it first.
pub(super) async fn accept(conn: &mut Conn, token: &Token, hash: &str) -> QueryResult<bool> {
    conn.transaction(async |conn| {
        let user_id = diesel::delete(invitations::table.find(token.hash()))
            .returning(invitations::user_id)
            .get_result(conn)
            .await
            .optional()?;
        match user_id {
            Some(user_id) => password::set(conn, user_id, hash).await.map(|()| true),
            None => Ok(false),
        }
    })
    .await
}

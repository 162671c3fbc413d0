//! Single-use, expiring links at which a person chooses their password.

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::token::Token;
use super::{User, password};
use crate::db::Conn;
use crate::db::schema::{invitations, users};

const LIFETIME: TimeDelta = TimeDelta::days(14);

pub(crate) struct Invitation {
    /// To be put after the site's address.
    pub path: String,
    pub expires_at: DateTime<Utc>,
}

/// Earlier links stay good: they may already have been sent.
pub(crate) async fn create(conn: &mut Conn, user_id: i64) -> QueryResult<Invitation> {
    let token = Token::generate();
    let expires_at = Utc::now() + LIFETIME;
    diesel::insert_into(invitations::table)
        .values((
            invitations::token_hash.eq(token.hash()),
            invitations::user_id.eq(user_id),
            invitations::expires_at.eq(expires_at),
        ))
        .execute(conn)
        .await?;
    Ok(Invitation {
        path: format!("/invitations/{}", token.expose()),
        expires_at,
    })
}

pub(super) async fn invitee(conn: &mut Conn, token: &Token) -> QueryResult<Option<User>> {
    invitations::table
        .find(token.hash())
        .filter(invitations::expires_at.gt(Utc::now()))
        .inner_join(users::table)
        .select(User::as_select())
        .first(conn)
        .await
        .optional()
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

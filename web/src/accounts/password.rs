//! Argon2id passwords, hashed off the request threads.

use std::sync::LazyLock;

use actix_web::HttpRequest;
use anyhow::anyhow;
use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Semaphore;

use super::{canonical_login, identities, invitation, session, throttle};
use crate::platform::app::App;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::users;
use crate::platform::error::{self, Error};

pub(crate) const MIN_CHARS: usize = 10;

/// A crowd signing in queues here, so that an upload waits behind a few hashes at most.
static TURNS: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(cpu::cores()));

pub(crate) fn check_strength(password: &str) -> Result<(), String> {
    if password.chars().count() < MIN_CHARS {
        return Err(format!(
            "Choose a password of at least {MIN_CHARS} characters."
        ));
    }
    Ok(())
}

/// Checks a new password that was typed twice.
pub(crate) fn check_choice(password: &str, repeated: &str) -> Result<(), String> {
    match password == repeated {
        true => check_strength(password),
        false => Err("The two passwords differ. Type them again.".into()),
    }
}

pub(crate) async fn hash(password: SecretString) -> anyhow::Result<String> {
    let _turn = TURNS.acquire().await?;
    cpu::run(move || {
        let hash = Argon2::default().hash_password(password.expose_secret().as_bytes());
        hash.map(|hash| hash.to_string())
            .map_err(|error| anyhow!("cannot hash a password: {error}"))
    })
    .await?
}

/// Takes as long without a stored hash as with one, so timing does not tell who has an account.
pub(super) async fn verify(password: SecretString, stored: Option<String>) -> anyhow::Result<bool> {
    let Some(stored) = stored else {
        return hash(password).await.map(|_| false);
    };
    let _turn = TURNS.acquire().await?;
    cpu::run(move || {
        let typed = password.expose_secret().as_bytes();
        PasswordHash::new(&stored)
            .is_ok_and(|hash| Argon2::default().verify_password(typed, &hash).is_ok())
    })
    .await
}

pub(super) fn require_on(app: &App) -> error::Result<()> {
    match app.has_passwords() {
        true => Ok(()),
        false => Err(Error::invalid("This site does not use passwords.")),
    }
}

/// The id of the account that the login and password open, with the hash that matched.
pub(crate) async fn account(
    app: &App,
    request: &HttpRequest,
    login: &str,
    typed: &str,
) -> error::Result<(i64, String)> {
    require_on(app)?;
    let account: Option<(i64, Option<String>)> = users::table
        .filter(users::login.eq(canonical_login(login)))
        .select((users::id, users::password_hash))
        .first(&mut app.conn().await?)
        .await
        .optional()?;
    let (user_id, stored) = account.unzip();
    let stored = stored.flatten();
    let is_right =
        throttle::check_password(app, request, login, typed.into(), stored.clone()).await?;
    user_id.zip(stored).filter(|_| is_right).ok_or_else(|| {
        Error::invalid(
            "That login and password do not match. \
             If this is your first visit, open your invitation link.",
        )
    })
}

/// Resets the account: sets the password, and ends every identity, session and link from before it.
pub(crate) async fn set(conn: &mut Conn, user_id: i64, hash: &str) -> QueryResult<()> {
    replace(conn, user_id, Some(hash)).await
}

/// As [`set`]; `None` leaves the account with no way in.
pub(crate) async fn replace(conn: &mut Conn, user_id: i64, hash: Option<&str>) -> QueryResult<()> {
    conn.transaction(async |conn| {
        change(conn, user_id, hash).await?;
        identities::end_all(conn, user_id).await
    })
    .await
}

/// As [`replace`], but for someone who holds the account already, so its identities stay.
/// Call it in a transaction.
pub(super) async fn change(conn: &mut Conn, user_id: i64, hash: Option<&str>) -> QueryResult<()> {
    diesel::update(users::table.find(user_id))
        .set(users::password_hash.eq(hash))
        .execute(conn)
        .await?;
    session::end_all(conn, user_id).await?;
    invitation::end_all(conn, user_id).await
}

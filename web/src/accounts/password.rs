//! Argon2id passwords, hashed off the request threads.

use std::sync::LazyLock;

use anyhow::anyhow;
use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Semaphore;

use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::{api_tokens, invitations, sessions, users};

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
pub(super) fn check_choice(password: &str, repeated: &str) -> Result<(), String> {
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

/// Sets the password, and ends every session and link that was made before it.
pub(crate) async fn set(conn: &mut Conn, user_id: i64, hash: &str) -> QueryResult<()> {
    replace(conn, user_id, Some(hash)).await
}

/// As [`set`]; `None` leaves the account with no password.
pub(crate) async fn replace(conn: &mut Conn, user_id: i64, hash: Option<&str>) -> QueryResult<()> {
    conn.transaction(async |conn| {
        diesel::update(users::table.find(user_id))
            .set(users::password_hash.eq(hash))
            .execute(conn)
            .await?;
        diesel::delete(sessions::table.filter(sessions::user_id.eq(user_id)))
            .execute(conn)
            .await?;
        diesel::delete(api_tokens::table.filter(api_tokens::user_id.eq(user_id)))
            .execute(conn)
            .await?;
        // A link to join a course sets no password by itself, and is still needed afterwards.
        diesel::delete(invitations::table.filter(invitations::user_id.eq(user_id)))
            .filter(invitations::course_id.is_null())
            .execute(conn)
            .await?;
        Ok(())
    })
    .await
}

//! The keys with which Upright signs what it sends to an LMS.
//!
//! A new key is published a day before it signs, and the old one for a day afterwards, so an LMS
//! that keeps the key set for a while always has the right one.

use aws_lc_rs::encoding::{AsDer, Pkcs8V1Der};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::{KeyPair as _, RSA_PKCS1_SHA256};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl, SimpleAsyncConnection};
use serde_json::{Value, json};

use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::lms::signing_keys;

const OVERLAP: TimeDelta = TimeDelta::days(1);
const TOKEN_LIFETIME: TimeDelta = TimeDelta::minutes(5);
/// Some systems refuse a token that is dated a second ahead of their own clock.
const BACKDATING: TimeDelta = TimeDelta::seconds(10);
/// The key is "lti-key" in ASCII.
const TAKE_TURN: &str = "SELECT pg_advisory_xact_lock(x'6c74692d6b6579'::bigint)";

/// Has no `Debug`, because it holds a private key.
#[derive(Queryable, Selectable, Insertable)]
#[diesel(table_name = signing_keys)]
pub(crate) struct Key {
    id: String,
    pkcs8: Vec<u8>,
    pub signs_from: DateTime<Utc>,
}

impl Key {
    async fn generate(signs_from: DateTime<Utc>) -> anyhow::Result<Self> {
        let pair = cpu::run(|| KeyPair::generate(KeySize::Rsa2048)).await??;
        Ok(Self {
            id: uuid::Uuid::new_v4().to_string(),
            pkcs8: AsDer::<Pkcs8V1Der>::as_der(&pair)?.as_ref().to_vec(),
            signs_from,
        })
    }

    pub(crate) fn jwk(&self) -> anyhow::Result<Value> {
        let pair = KeyPair::from_pkcs8(&self.pkcs8)?;
        let public = pair.public_key();
        Ok(json!({
            "kty": "RSA", "use": "sig", "alg": "RS256", "kid": self.id,
            "n": BASE64.encode(public.modulus().big_endian_without_leading_zero()),
            "e": BASE64.encode(public.exponent().big_endian_without_leading_zero()),
        }))
    }

    /// A token of these claims, good for a few minutes.
    pub(crate) fn sign(&self, mut claims: Value) -> anyhow::Result<String> {
        let issued_at = Utc::now() - BACKDATING;
        claims["iat"] = issued_at.timestamp().into();
        claims["exp"] = (issued_at + TOKEN_LIFETIME).timestamp().into();
        let header = json!({ "alg": "RS256", "typ": "JWT", "kid": self.id });
        let signed = [header, claims].map(|part| BASE64.encode(part.to_string()));
        let signed = signed.join(".");
        let pair = KeyPair::from_pkcs8(&self.pkcs8)?;
        let mut signature = vec![0; pair.public_modulus_len()];
        let random = SystemRandom::new();
        pair.sign(
            &RSA_PKCS1_SHA256,
            &random,
            signed.as_bytes(),
            &mut signature,
        )?;
        Ok(format!("{signed}.{}", BASE64.encode(signature)))
    }
}

async fn stored(conn: &mut Conn) -> QueryResult<Vec<Key>> {
    let keys = signing_keys::table.order(signing_keys::signs_from);
    keys.select(Key::as_select()).load(conn).await
}

pub(crate) async fn exist(conn: &mut Conn) -> QueryResult<bool> {
    Ok(!stored(conn).await?.is_empty())
}

/// The place of the key that signs at this time.
fn signer_at(keys: &[Key], at: DateTime<Utc>) -> usize {
    let begun = keys.iter().rposition(|key| key.signs_from <= at);
    begun.unwrap_or(0)
}

/// The keys to publish, oldest first. A site that has none gets its first.
pub(crate) async fn published(conn: &mut Conn) -> anyhow::Result<Vec<Key>> {
    let mut keys = stored(conn).await?;
    if keys.is_empty() {
        let first = conn.transaction(async |conn| {
            conn.batch_execute(TAKE_TURN).await?;
            if stored(conn).await?.is_empty() {
                let key = Key::generate(Utc::now()).await?;
                key.insert_into(signing_keys::table).execute(conn).await?;
            }
            anyhow::Ok(stored(conn).await?)
        });
        keys = first.await?;
    }
    Ok(keys.split_off(signer_at(&keys, Utc::now() - OVERLAP)))
}

pub(crate) async fn signer(conn: &mut Conn) -> anyhow::Result<Key> {
    let mut keys = published(conn).await?;
    Ok(keys.swap_remove(signer_at(&keys, Utc::now())))
}

/// Adds a key, and says from when it signs. `at_once` also withdraws all the others.
pub(crate) async fn rotate(conn: &mut Conn, at_once: bool) -> anyhow::Result<DateTime<Utc>> {
    let key = Key::generate(Utc::now() + if at_once { TimeDelta::zero() } else { OVERLAP }).await?;
    conn.transaction(async |conn| {
        conn.batch_execute(TAKE_TURN).await?;
        let kept = match at_once {
            true => Vec::new(),
            false => published(conn).await?,
        };
        let kept = kept.iter().filter(|old| old.signs_from <= Utc::now());
        let kept: Vec<&str> = kept.map(|old| old.id.as_str()).collect();
        let others = signing_keys::table.filter(signing_keys::id.ne_all(kept));
        diesel::delete(others).execute(conn).await?;
        let insert = diesel::insert_into(signing_keys::table).values(&key);
        insert.execute(conn).await?;
        Ok(key.signs_from)
    })
    .await
}

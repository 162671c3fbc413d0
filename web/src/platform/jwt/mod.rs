//! The signed tokens of LTI and OpenID Connect, and the one function that decides whether to believe one.

mod key_sets;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use chrono::Utc;
use jsonwebtoken::{Algorithm, AlgorithmFamily};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::outbound::{Fault, Hosts, excerpt};
pub(crate) use key_sets::count_keys;

/// How far the issuer's clock may be from ours.
pub(super) const LEEWAY_S: f64 = 60.0;
/// OpenID Connect's limit.
const MAX_SUBJECT_BYTES: usize = 255;

/// Why a token is not believed. Each reads as the end of a sentence.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Distrust {
    #[error("its token is malformed ({0})")]
    Malformed(String),
    #[error("it is signed with the algorithm \"{0}\", which is not accepted")]
    Algorithm(String),
    #[error("the keys to check its signature could not be fetched, because {0}")]
    KeysUnavailable(String),
    #[error("its signature was made with a key that its issuer does not publish")]
    UnknownKey,
    #[error("its signature is wrong")]
    Signature,
    #[error("its issuer is \"{0}\", which is not the registered one")]
    Issuer(String),
    #[error("its audience is another application, and not this site's client id")]
    Audience,
    #[error("it has expired")]
    Expired,
    #[error("it is dated in the future, so one of the two servers has a wrong clock")]
    Early,
    #[error("its nonce is not the one that this site asked for")]
    Nonce,
}

impl From<Fault> for Distrust {
    fn from(fault: Fault) -> Self {
        Self::KeysUnavailable(fault.to_string())
    }
}

/// Whom a token must be from and for.
pub(crate) struct Expected<'a> {
    pub issuer: &'a str,
    pub client_id: &'a str,
    pub nonce: &'a str,
    pub jwks_url: &'a str,
    pub hosts: &'a Hosts,
}

#[derive(Deserialize)]
struct Header {
    alg: String,
    kid: Option<String>,
}

/// The claims of an ID token, if all is as `expected`. Its `sub` is fit to store, if it has one.
pub(crate) async fn verify<T: DeserializeOwned>(
    token: &str,
    expected: &Expected<'_>,
) -> Result<T, Distrust> {
    let parts: Vec<&str> = token.trim().split('.').collect();
    let [head, body, signature] = parts[..] else {
        return Err(Distrust::Malformed("it has not three parts".into()));
    };
    let header: Header = decode(head)?;
    // A shared secret is never accepted, or a public key could be passed off as one.
    let algorithm = header.alg.parse::<Algorithm>().ok();
    let algorithm = algorithm.filter(|algorithm| algorithm.family() != AlgorithmFamily::Hmac);
    let algorithm = algorithm.ok_or_else(|| Distrust::Algorithm(excerpt(&header.alg)))?;
    let signed = format!("{head}.{body}");
    let check = |key: &key_sets::Key| {
        let is_meant = header.kid.is_none() || key.id.is_none() || key.id == header.kid;
        let is_fit = key.decoding.family() == algorithm.family()
            && key.algorithm.as_ref().is_none_or(|own| *own == header.alg);
        let is_signer = || {
            jsonwebtoken::crypto::verify(signature, signed.as_bytes(), &key.decoding, algorithm)
                .unwrap_or(false)
        };
        is_meant.then(|| match is_fit {
            true if is_signer() => Ok(()),
            true => Err(Distrust::Signature),
            false => Err(Distrust::Algorithm(excerpt(&header.alg))),
        })
    };
    key_sets::find_signer(expected.hosts, expected.jwks_url, check).await?;
    let mut claims: Value = decode(body)?;
    check_claims(&claims, expected, Utc::now().timestamp() as f64)?;
    without_nuls(&mut claims);
    serde_json::from_value(claims).map_err(malformed)
}

fn malformed(cause: impl std::fmt::Display) -> Distrust {
    Distrust::Malformed(excerpt(&cause.to_string()))
}

fn decode<T: DeserializeOwned>(part: &str) -> Result<T, Distrust> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(part.trim_end_matches('='));
    serde_json::from_slice(&bytes.map_err(malformed)?).map_err(malformed)
}

fn check_claims(claims: &Value, expected: &Expected<'_>, now: f64) -> Result<(), Distrust> {
    let issuer = claims["iss"].as_str().unwrap_or_default();
    let is_for_us = match (&claims["aud"], claims["azp"].as_str()) {
        (_, Some(party)) if party != expected.client_id => false,
        (Value::Array(all), party) => {
            all.iter().any(|one| one == expected.client_id) && (all.len() == 1 || party.is_some())
        }
        (one, _) => one == expected.client_id,
    };
    let is_ahead = |name| claims[name].as_f64().is_some_and(|at| at > now + LEEWAY_S);
    let is_fit = |text: &str| text.len() <= MAX_SUBJECT_BYTES && !text.contains(char::is_control);
    match claims["exp"].as_f64() {
        _ if issuer != expected.issuer => Err(Distrust::Issuer(excerpt(issuer))),
        _ if !is_for_us => Err(Distrust::Audience),
        None => Err(malformed("it does not say when it expires")),
        Some(expiry) if expiry < now - LEEWAY_S => Err(Distrust::Expired),
        _ if is_ahead("iat") || is_ahead("nbf") => Err(Distrust::Early),
        _ if claims["nonce"] != expected.nonce => Err(Distrust::Nonce),
        _ if !claims["sub"].as_str().is_none_or(is_fit) => {
            Err(malformed("its subject is too long, or not plain text"))
        }
        _ => Ok(()),
    }
}

/// PostgreSQL cannot store a NUL in text.
pub(crate) fn without_nuls(value: &mut Value) {
    match value {
        Value::String(text) => text.retain(|letter| letter != '\0'),
        Value::Array(items) => items.iter_mut().for_each(without_nuls),
        Value::Object(fields) => fields.values_mut().for_each(without_nuls),
        _ => {}
    }
}

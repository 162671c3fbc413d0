//! Issuers' public keys, kept in memory and fetched again when none of them fits a token.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use jsonwebtoken::DecodingKey;
use serde::Deserialize;
use serde_json::Value;

use super::Distrust;
use crate::platform::outbound::{Fault, Hosts, Request};

/// A key that its issuer has withdrawn is believed for no longer, while the issuer answers.
const FRESH: Duration = Duration::from_secs(10 * 60);
/// While it does not, known keys serve for this long.
const USABLE: Duration = Duration::from_secs(24 * 60 * 60);
/// However many bad tokens arrive, an issuer is asked no more often than this.
const PAUSE: Duration = Duration::from_millis(500);

static SETS: LazyLock<Mutex<HashMap<String, Arc<Set>>>> = LazyLock::new(Mutex::default);

pub(super) struct Key {
    pub id: Option<String>,
    /// Not every issuer says.
    pub algorithm: Option<String>,
    pub decoding: DecodingKey,
}

#[derive(Default)]
struct Set {
    /// With the time of their fetch.
    keys: Mutex<Option<(Instant, Arc<[Key]>)>>,
    /// When the last fetch began, and why it failed. Held during a fetch.
    last_try: tokio::sync::Mutex<Option<(Instant, Option<String>)>>,
}

impl Set {
    fn keys(&self, max_age: Duration) -> Arc<[Key]> {
        let kept = self.keys.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = kept.as_ref().filter(|(at, _)| at.elapsed() < max_age);
        kept.map_or_else(Arc::default, |(_, keys)| keys.clone())
    }

    /// Requests that wait together share one fetch. Gives the cause if it failed.
    async fn refresh(&self, hosts: &Hosts, url: &str) -> Option<String> {
        let asked = Instant::now();
        let mut last_try = self.last_try.lock().await;
        match &*last_try {
            Some((began, fault)) if *began >= asked => return fault.clone(),
            Some((began, _)) => tokio::time::sleep_until((*began + PAUSE).into()).await,
            None => {}
        }
        let began = Instant::now();
        let fault = fetch(hosts, url).await.map(|keys| {
            *self.keys.lock().unwrap_or_else(PoisonError::into_inner) = Some((began, keys.into()));
        });
        let fault = fault.err().map(|fault| fault.to_string());
        *last_try = Some((began, fault.clone()));
        fault
    }
}

/// `check` gives `None` for a key that the token does not name.
pub(super) async fn find_signer(
    hosts: &Hosts,
    url: &str,
    check: impl Fn(&Key) -> Option<Result<(), Distrust>>,
) -> Result<(), Distrust> {
    let among = |keys: Arc<[Key]>| {
        let outcomes = keys.iter().filter_map(&check);
        let best = outcomes.reduce(Result::or);
        best.unwrap_or(Err(Distrust::UnknownKey))
    };
    let set = {
        let mut sets = SETS.lock().unwrap_or_else(PoisonError::into_inner);
        sets.entry(url.to_owned()).or_default().clone()
    };
    if among(set.keys(FRESH)).is_ok() {
        return Ok(());
    }
    let fault = set.refresh(hosts, url).await;
    match (among(set.keys(USABLE)), fault) {
        (Err(Distrust::UnknownKey), Some(fault)) => Err(Distrust::KeysUnavailable(fault)),
        (outcome, _) => outcome,
    }
}

/// How many signing keys the issuer publishes now.
pub(crate) async fn count_keys(hosts: &Hosts, url: &str) -> Result<usize, Fault> {
    Ok(fetch(hosts, url).await?.len())
}

async fn fetch(hosts: &Hosts, url: &str) -> Result<Vec<Key>, Fault> {
    #[derive(Deserialize)]
    struct Published {
        keys: Vec<Value>,
    }
    let request = Request::get(url, "application/json, application/jwk-set+json");
    let published: Published = hosts.send(request).await?.json()?;
    Ok(published.keys.iter().filter_map(read).collect())
}

/// A key of another use or an unknown kind is passed over, and spoils none of the others.
fn read(key: &Value) -> Option<Key> {
    let text = |name| key[name].as_str();
    let number = |name| {
        Some(
            text(name)?
                .trim_end_matches('=')
                .replace('+', "-")
                .replace('/', "_"),
        )
    };
    let decoding = match text("kty")? {
        _ if text("use").is_some_and(|purpose| purpose != "sig") => return None,
        "RSA" => DecodingKey::from_rsa_components(&number("n")?, &number("e")?),
        "EC" => DecodingKey::from_ec_components(&number("x")?, &number("y")?),
        "OKP" => DecodingKey::from_ed_components(&number("x")?),
        _ => return None,
    };
    Some(Key {
        id: text("kid").map(str::to_owned),
        algorithm: text("alg").map(str::to_owned),
        decoding: decoding.ok()?,
    })
}

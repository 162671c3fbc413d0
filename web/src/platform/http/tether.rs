//! Ties an answer from an LMS or an identity provider to the browser that was sent to ask for it.
//!
//! The `state` that makes the round trip is signed, so nothing is stored for a stranger's request.
//! It names a cookie that only that browser has, and each trip has its own, so tabs do not clash.

use actix_web::HttpRequest;
use actix_web::cookie::time::Duration;
use actix_web::cookie::{Cookie, SameSite};
use aws_lc_rs::hmac;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::token::Token;
use crate::platform::app::App;
use crate::platform::db::Conn;
use crate::platform::db::schema::identities::spent_states;

pub(crate) const LIFETIME: TimeDelta = TimeDelta::minutes(30);

/// Why a trip cannot be finished. Each reads as the end of a sentence.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Broken {
    #[error("its state is missing, or was not made by this site")]
    Forged,
    #[error("it has expired")]
    Expired,
    #[error("it has been used before, and cannot be replayed")]
    Replayed,
    #[error(
        "it began in another browser, or this browser did not keep the cookie that holds its state"
    )]
    OtherBrowser,
}

/// The hash of a cookie's value.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Browser(String);

/// One round trip. Whoever sees the `state` can read `errand`, but not change it.
#[derive(Deserialize, Serialize)]
pub(crate) struct Trip<T> {
    pub errand: T,
    pub browser: Browser,
    ends_s: i64,
}

/// Each purpose has its own key, so that what is signed for one cannot serve another.
fn key(app: &App, purpose: &str) -> hmac::Key {
    let master = hmac::Key::new(hmac::HMAC_SHA256, app.site.secret.expose());
    let own = hmac::sign(&master, format!("tether {purpose}").as_bytes());
    hmac::Key::new(hmac::HMAC_SHA256, own.as_ref())
}

impl<T: Serialize + DeserializeOwned> Trip<T> {
    /// Send the cookie with the redirect that carries [`Self::state`].
    pub(crate) fn begin(app: &App, errand: T) -> (Self, Cookie<'static>) {
        let token = Token::generate();
        let browser = Browser(hex::encode(token.hash()));
        let cookie = browser.cookie(app, token.expose(), LIFETIME.num_seconds());
        let trip = Self {
            errand,
            browser,
            ends_s: (Utc::now() + LIFETIME).timestamp(),
        };
        (trip, cookie)
    }

    /// `route` is where the answer arrives.
    pub(crate) fn state(&self, app: &App, route: &str) -> anyhow::Result<String> {
        let body = BASE64.encode(serde_json::to_vec(self)?);
        let tag = hmac::sign(&key(app, route), body.as_bytes());
        Ok(format!("{body}.{}", BASE64.encode(tag)))
    }

    pub(crate) fn resume(app: &App, route: &str, state: &str) -> Result<Self, Broken> {
        let read = || {
            let (body, tag) = state.split_once('.')?;
            hmac::verify(&key(app, route), body.as_bytes(), &BASE64.decode(tag).ok()?).ok()?;
            serde_json::from_slice::<Self>(&BASE64.decode(body).ok()?).ok()
        };
        match read().ok_or(Broken::Forged)? {
            trip if trip.ends_s < Utc::now().timestamp() => Err(Broken::Expired),
            trip => Ok(trip),
        }
    }

    /// A value of this trip that only the site can work out, such as its nonce.
    pub(crate) fn secret(&self, app: &App, name: &str) -> String {
        hex::encode(hmac::sign(&key(app, name), self.browser.0.as_bytes()))
    }

    /// False if the trip has been finished before. Call it once the answer is known to be genuine.
    pub(crate) async fn spend(&self, conn: &mut Conn) -> QueryResult<bool> {
        // Kept past its end, in case another server's clock is behind.
        let expires_at = DateTime::from_timestamp(self.ends_s, 0).unwrap_or_default() + LIFETIME;
        let old = spent_states::table.filter(spent_states::expires_at.lt(Utc::now()));
        diesel::delete(old).execute(conn).await?;
        let insert = diesel::insert_into(spent_states::table).values((
            spent_states::state_hash.eq(self.browser.0.as_bytes()),
            spent_states::expires_at.eq(expires_at),
        ));
        Ok(insert.on_conflict_do_nothing().execute(conn).await? == 1)
    }
}

impl<T> Trip<T> {
    /// Tells a replay from another browser, since a finished trip's cookie is gone too.
    pub(crate) async fn is_spent(&self, conn: &mut Conn) -> QueryResult<bool> {
        let spent = spent_states::table.find(self.browser.0.as_bytes());
        let query = diesel::select(diesel::dsl::exists(spent));
        query.get_result(conn).await
    }
}

impl Browser {
    /// The cookie is `SameSite=Lax`: it comes with a GET of a window, but not a cross-site POST or a frame.
    pub(crate) fn sent(&self, app: &App, request: &HttpRequest) -> bool {
        let cookie = request.cookie(&self.cookie_name(app));
        let token = cookie.and_then(|cookie| Token::parse(cookie.value()));
        token.is_some_and(|token| hex::encode(token.hash()) == self.0)
    }

    /// Send it when the trip is over, so that cookies do not pile up.
    pub(crate) fn removal(&self, app: &App) -> Cookie<'static> {
        self.cookie(app, String::new(), 0)
    }

    fn cookie_name(&self, app: &App) -> String {
        let prefix = if app.is_https() { "__Host-" } else { "" };
        format!("{prefix}upright_trip_{:.12}", self.0)
    }

    fn cookie(&self, app: &App, value: String, lifetime_s: i64) -> Cookie<'static> {
        Cookie::build(self.cookie_name(app), value)
            .path("/")
            .http_only(true)
            .same_site(SameSite::Lax)
            .secure(app.is_https())
            .max_age(Duration::seconds(lifetime_s))
            .finish()
    }
}

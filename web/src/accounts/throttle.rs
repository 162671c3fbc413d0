//! Limits on guessing passwords, asking for resets and uploading, counted in the database that
//! servers share.
//!
//! A whole class may sit behind one address, so an address alone never bars a sign-in. Logins
//! that have no account are counted like any other, so a refusal tells nothing.

use std::net::IpAddr;

use actix_web::{HttpMessage, HttpRequest};
use diesel::prelude::*;
use diesel::sql_types::{Bytea, Integer};
use diesel_async::RunQueryDsl;
use sha2::{Digest, Sha256};

use super::{canonical_login, password};
use crate::platform::app::App;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::client_address;

/// From a count's first try. Later ones do not lengthen it.
const WINDOW_MINUTES: i32 = 5;
const TRIES_AT_ONE_ADDRESS: i32 = 10;
/// Far more than one address can use up, so one person cannot bar an account everywhere.
const TRIES_IN_ALL: i32 = 100;
/// Past this many wrong passwords an address is suspect, and gets fewer tries at each login.
const FAILURES_OF_AN_ADDRESS: i32 = 300;
const TRIES_AT_A_SUSPECT_ADDRESS: i32 = 2;
const RESETS_OF_AN_ADDRESS: i32 = 300;
/// Files sent and virtual kits run. A run takes about a minute, so an honest person makes a handful.
const UPLOADS_OF_A_PERSON: i32 = 200;

fn too_many(what: &str) -> Error {
    Error::Throttled(format!(
        "There have been too many {what}. Wait {WINDOW_MINUTES} minutes, then try again."
    ))
}

/// Counts a request against the limits of whoever is signed in. Call it once for each request.
pub(crate) async fn admit(
    app: &App,
    conn: &mut Conn,
    request: &HttpRequest,
    user_id: i64,
) -> Result<()> {
    let has_file = request
        .content_type()
        .to_lowercase()
        .starts_with("multipart/");
    let runs_kit = request
        .match_pattern()
        .is_some_and(|route| route.ends_with("/kit"));
    let pass = app.passes.issue(user_id, has_file || runs_kit)?;
    request.extensions_mut().insert(pass);
    if has_file || runs_kit {
        let uploads = Counter::new(app, &format!("uploads {user_id}"));
        if uploads.add(conn, 1).await? > UPLOADS_OF_A_PERSON {
            return Err(too_many("uploads from your account"));
        }
    }
    Ok(())
}

/// Whether `typed` is the password that `stored` is the hash of, if this client may still try.
pub(super) async fn check_password(
    app: &App,
    request: &HttpRequest,
    login: &str,
    typed: String,
    stored: Option<String>,
) -> Result<bool> {
    let (login, network) = (canonical_login(login), network(app, request));
    let here = Counter::new(app, &format!("login at {network} {login}"));
    let anywhere = Counter::new(app, &format!("login anywhere {login}"));
    let failures = Counter::new(app, &format!("failures {network}"));

    let mut conn = app.conn().await?;
    let allowed = match failures.add(&mut conn, 0).await? < FAILURES_OF_AN_ADDRESS {
        true => TRIES_AT_ONE_ADDRESS,
        false => TRIES_AT_A_SUSPECT_ADDRESS,
    };
    // Counted beforehand, or guesses sent together would all get through.
    if here.add(&mut conn, 1).await? > allowed || anywhere.add(&mut conn, 1).await? > TRIES_IN_ALL {
        return Err(too_many("tries"));
    }
    drop(conn);

    let is_right = password::verify(typed.into(), stored).await?;
    let conn = &mut app.conn().await?;
    if is_right {
        here.add(conn, -1).await?;
        anywhere.add(conn, -1).await?;
    } else {
        failures.add(conn, 1).await?;
    }
    forget_expired(conn).await?;
    Ok(is_right)
}

/// The limit for each account is the outbox's pause between messages.
pub(super) async fn admit_reset(app: &App, request: &HttpRequest) -> Result<()> {
    let resets = Counter::new(app, &format!("resets {}", network(app, request)));
    let conn = &mut app.conn().await?;
    forget_expired(conn).await?;
    match resets.add(conn, 1).await? > RESETS_OF_AN_ADDRESS {
        true => Err(too_many("tries")),
        false => Ok(()),
    }
}

/// One IPv6 subscriber has a whole /64 to choose from.
fn network(app: &App, request: &HttpRequest) -> String {
    match client_address(app, request) {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
    }
}

/// Its key is hashed, because people type passwords into the login field.
struct Counter(Vec<u8>);

#[derive(QueryableByName)]
struct Count {
    #[diesel(sql_type = Integer)]
    tries: i32,
}

impl Counter {
    fn new(app: &App, name: &str) -> Self {
        let hash = Sha256::new_with_prefix("throttle").chain_update(app.site.secret.expose());
        Self(hash.chain_update(name).finalize().to_vec())
    }

    /// Returns the count in the current window, which starts afresh if the last is over.
    async fn add(&self, conn: &mut Conn, tries: i32) -> QueryResult<i32> {
        let query = diesel::sql_query(
            "INSERT INTO throttles AS kept (key, tries, expires_at)
             VALUES ($1, greatest($2, 0), now() + make_interval(mins => $3))
             ON CONFLICT (key) DO UPDATE SET
                 tries = greatest($2 + CASE WHEN kept.expires_at > now() THEN kept.tries ELSE 0 END, 0),
                 expires_at = CASE WHEN kept.expires_at > now()
                     THEN kept.expires_at ELSE excluded.expires_at END
             RETURNING tries",
        )
        .bind::<Bytea, _>(&self.0)
        .bind::<Integer, _>(tries)
        .bind::<Integer, _>(WINDOW_MINUTES);
        Ok(query.get_result::<Count>(conn).await?.tries)
    }
}

async fn forget_expired(conn: &mut Conn) -> QueryResult<()> {
    let query = diesel::sql_query(
        "DELETE FROM throttles WHERE key IN (
             SELECT key FROM throttles WHERE expires_at <= now() FOR UPDATE SKIP LOCKED)",
    );
    query.execute(conn).await.map(drop)
}

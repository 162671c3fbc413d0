//! Single sign-on: the trip to the identity provider and back, and the page for one that fails.

mod joining;

use actix_web::HttpRequest;
use actix_web::http::StatusCode;
use actix_web::web::{self, Query, ServiceConfig};
use askama::Template;
use chrono::Utc;
use serde::{Deserialize, Serialize};

use crate::accounts::identities::{Identity, Kind};
use crate::accounts::routes::local_path;
use crate::accounts::session;
use crate::platform::app::{App, AppData};
use crate::platform::error::{Error, Result};
use crate::platform::http::tether::{Broken, Trip};
use crate::platform::http::token::Token;
use crate::platform::http::{Frame, Response, html, redirect};
use crate::platform::jwt::Distrust;
use crate::platform::oidc::{Answer, Attempt, Failure, Prompt, Provider};

const CALLBACK: &str = "/sign-on/callback";
/// Providers limit the length of the state, which carries it.
const MAX_NEXT_BYTES: usize = 200;

pub(super) fn configure(config: &mut ServiceConfig) {
    config
        .route("/sign-on", web::get().to(begin))
        .route("/sign-on/callback", web::get().to(finish))
        .configure(joining::configure);
}

/// Why someone goes to the provider. The provider can read it, so a link is named by its hash.
#[derive(Clone, Deserialize, Serialize)]
enum Purpose {
    SignIn {
        next: String,
    },
    /// To join the account that is signed in.
    Add,
    Invitation(String),
    Course(String),
}

impl Purpose {
    fn next(&self) -> &str {
        match self {
            Self::SignIn { next } => next,
            Self::Add => "/account",
            Self::Invitation(_) | Self::Course(_) => "/",
        }
    }
}

#[derive(Deserialize, Serialize)]
struct Errand {
    purpose: Purpose,
    fresh_since_s: Option<i64>,
}

fn provider(app: &App) -> Result<&Provider> {
    app.sign_on.as_ref().ok_or(Error::NotFound)
}

fn identity<'a>(provider: &'a Provider, subject: &'a str) -> Identity<'a> {
    Identity {
        kind: Kind::SignOn,
        issuer: &provider.issuer,
        subject,
    }
}

fn attempt(app: &App, trip: &Trip<Errand>) -> Attempt {
    Attempt {
        redirect_uri: format!("{}{CALLBACK}", app.public_url),
        nonce: trip.secret(app, "sign-on nonce"),
        verifier: trip.secret(app, "sign-on verifier"),
        fresh_since_s: trip.errand.fresh_since_s,
    }
}

/// Whether the provider's memory of this browser may be of somebody else.
fn needs_fresh(app: &App, provider: &Provider, request: &HttpRequest) -> bool {
    match provider.prompt {
        Prompt::AfterSignOut => session::was_signed_out(app, request),
        Prompt::Always => true,
        Prompt::Never => false,
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Start {
    next: String,
    add: bool,
    invitation: Option<String>,
    join: Option<String>,
    /// The state of a page that asked about somebody else.
    instead_of: Option<String>,
}

impl Start {
    fn purpose(&self, app: &App) -> Result<Purpose> {
        let hash = |token: &str| Token::parse(token).map(|token| hex::encode(token.hash()));
        let earlier = self.instead_of.as_ref();
        if let Some(purpose) = earlier.and_then(|state| joining::purpose_in(app, state)) {
            return Ok(purpose);
        }
        Ok(match (&self.invitation, &self.join) {
            (Some(token), _) => Purpose::Invitation(hash(token).ok_or(Error::NotFound)?),
            (_, Some(token)) => Purpose::Course(hash(token).ok_or(Error::NotFound)?),
            _ if self.add => Purpose::Add,
            _ if self.next.len() > MAX_NEXT_BYTES => Purpose::SignIn { next: "/".into() },
            _ => Purpose::SignIn {
                next: local_path(&self.next).into(),
            },
        })
    }
}

/// Reached by a link, because the content security policy lets no form lead to another site.
async fn begin(app: AppData, request: HttpRequest, start: Query<Start>) -> Response {
    let (provider, purpose) = (provider(&app)?, start.purpose(&app)?);
    // Whoever the provider remembers on a shared computer must not be connected to this account.
    let is_fresh = needs_fresh(&app, provider, &request)
        || ((start.add || start.instead_of.is_some()) && provider.prompt != Prompt::Never);
    let errand = Errand {
        purpose,
        fresh_since_s: is_fresh.then(|| Utc::now().timestamp()),
    };
    let (trip, cookie) = Trip::begin(&app, errand);
    let state = trip.state(&app, CALLBACK)?;
    let mut response = match provider.sign_in_url(&attempt(&app, &trip), &state).await {
        Ok(url) => redirect(&url),
        Err(failure) => return refuse(provider, Some(&trip.errand.purpose), failure.into()),
    };
    response.add_cookie(&cookie)?;
    Ok(response)
}

async fn finish(app: AppData, request: HttpRequest, answer: Query<Answer>) -> Response {
    let provider = provider(&app)?;
    let trip = match Trip::<Errand>::resume(&app, CALLBACK, &answer.state) {
        Ok(trip) => trip,
        Err(broken) => return refuse(provider, None, broken.into()),
    };
    let mut response = arrive(&app, provider, &request, &trip, &answer).await?;
    response.add_cookie(&trip.browser.removal(&app))?;
    Ok(response)
}

/// What is wrong with going on with a trip in this browser.
async fn break_in<T>(app: &App, request: &HttpRequest, trip: &Trip<T>) -> Result<Option<Broken>> {
    Ok(match trip.is_spent(&mut *app.conn().await?).await? {
        true => Some(Broken::Replayed),
        false => (!trip.browser.sent(app, request)).then_some(Broken::OtherBrowser),
    })
}

async fn arrive(
    app: &App,
    provider: &Provider,
    request: &HttpRequest,
    trip: &Trip<Errand>,
    answer: &Answer,
) -> Response {
    let (purpose, is_fresh) = (&trip.errand.purpose, trip.errand.fresh_since_s.is_some());
    let refuse = |cause: Cause| refuse(provider, Some(purpose), cause);
    if let Some(broken) = break_in(app, request, trip).await? {
        return refuse(broken.into());
    }
    if !is_fresh && needs_fresh(app, provider, request) {
        return refuse(Cause::SignedOut);
    }
    let person = match provider.person(&attempt(app, trip), answer).await {
        Ok(person) => person,
        Err(failure) => return refuse(failure.into()),
    };
    let mut conn = app.conn().await?;
    if !trip.spend(&mut conn).await? {
        return refuse(Broken::Replayed.into());
    }
    let account = identity(provider, &person.subject)
        .account(&mut conn)
        .await?;
    drop(conn);
    let mut response = match (account, purpose) {
        (Some(user), Purpose::SignIn { next }) => {
            session::sign_in(app, request, user.id, next).await?
        }
        _ => {
            let label = provider.label(&person).await;
            joining::ask(app, person.subject, label, purpose.clone())?
        }
    };
    if is_fresh {
        response.add_removal_cookie(&session::signed_out_mark(app))?;
    }
    Ok(response)
}

/// Each reads as the end of a sentence.
#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Trip(#[from] Broken),
    #[error(transparent)]
    Provider(#[from] Failure),
    #[error("someone has signed out in this browser since it began")]
    SignedOut,
}

#[derive(Template)]
#[template(path = "accounts/sign_on_refused.html")]
struct RefusedPage<'a> {
    frame: Frame,
    provider: &'a Provider,
    cause: Cause,
    /// `None` if they came from a link, which they must open again.
    next: Option<&'a str>,
}

fn refuse(provider: &Provider, purpose: Option<&Purpose>, cause: Cause) -> Response {
    tracing::warn!("a sign-on was refused, because {cause}");
    let status = match cause {
        Cause::Provider(
            Failure::Unavailable(_) | Failure::Distrusted(Distrust::KeysUnavailable(_)),
        ) => StatusCode::BAD_GATEWAY,
        _ => StatusCode::FORBIDDEN,
    };
    let page = RefusedPage {
        frame: Frame::default(),
        provider,
        cause,
        next: match purpose {
            Some(Purpose::Invitation(_) | Purpose::Course(_)) => None,
            other => Some(other.map_or("/", Purpose::next)),
        },
    };
    Ok(html(status, page.render()?))
}

//! Server-side sessions, their cookie, and the CSRF token that goes with it.
//!
//! A visitor who is not signed in has the same cookie, with a token that the database does not
//! know. It protects the sign-in form, and signing in replaces it.

use actix_web::cookie::time::Duration;
use actix_web::cookie::{Cookie, SameSite};
use actix_web::dev::Payload;
use actix_web::http::Method;
use actix_web::{FromRequest, HttpRequest};
use anyhow::Context;
use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use futures_util::future::LocalBoxFuture;

use super::{SiteRole, User, throttle, view_as, ways};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::db::schema::notices::unread_notices;
use crate::platform::db::schema::{api_tokens, sessions, users};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::{Token, cookie_token, with_cookie};
use crate::platform::http::{Frame, Response, StudentView, redirect};

const LIFETIME: TimeDelta = TimeDelta::days(7);
const IDLE_LIMIT: TimeDelta = TimeDelta::hours(12);
/// Use is recorded only this often, so that reading a page seldom writes.
const SEEN_STEP: TimeDelta = TimeDelta::minutes(10);
/// For this long after signing in, someone may add or remove a way into their account.
const RECENT: TimeDelta = TimeDelta::minutes(10);
/// Longer than an identity provider remembers a browser.
const SIGNED_OUT_LIFETIME: Duration = Duration::days(365);

/// The signed-in user. A handler that takes one cannot run for anybody else.
pub(crate) struct Caller {
    /// The student, while staff view a course as one.
    pub user: User,
    pub(super) token: Token,
    pub view: Option<StudentView>,
    /// Those of whoever signed in, and never of a student as whom they view.
    unread_notices: usize,
    pub signed_in_at: DateTime<Utc>,
}

impl Caller {
    pub(crate) fn frame(&self) -> Frame {
        Frame {
            user_name: Some(self.user.name.clone()),
            csrf: self.token.csrf(),
            is_admin: self.user.site_role == SiteRole::Admin,
            unread_notices: self.unread_notices,
            view: self.view.clone(),
        }
    }

    /// Takes the account's lock, and fails if a reset has ended this session meanwhile.
    /// Call it in any transaction that changes the account's ways to sign in.
    pub(crate) async fn hold(&self, conn: &mut Conn) -> Result<()> {
        ways::lock(conn, self.user.id).await?;
        let session = sessions::table.find(self.token.hash());
        match session.count().get_result::<i64>(conn).await? {
            0 => Err(Error::SignIn { next: "/".into() }),
            _ => Ok(()),
        }
    }

    pub(crate) fn is_recent(&self) -> bool {
        Utc::now() - self.signed_in_at < RECENT
    }

    /// As [`Self::hold`], where the session is the only proof. One that was left open at a shared
    /// computer must not give the next person a lasting way in.
    pub(crate) async fn hold_recent(&self, conn: &mut Conn) -> Result<()> {
        match self.is_recent() {
            true => self.hold(conn).await,
            false => Err(Error::Invalid(format!(
                "Nothing was changed, because you signed in over {} minutes ago. Sign out and in again, \
                 or open a link in your LMS, and then try again.",
                RECENT.num_minutes()
            ))),
        }
    }

    pub(super) async fn sign_out(self, conn: &mut Conn) -> QueryResult<()> {
        let session = sessions::table.find(self.token.hash());
        diesel::delete(session).execute(conn).await.map(drop)
    }
}

impl FromRequest for Caller {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move {
            let sign_in = || Error::SignIn {
                next: match *request.method() {
                    Method::GET => request.path().to_owned(),
                    _ => "/".to_owned(),
                },
            };
            let token = cookie_token(&request).ok_or_else(sign_in)?;
            let app: &AppData = request.app_data().context("the app's state is missing")?;
            let conn = &mut app.conn().await?;
            let (user, expires_at, is_stale, unread, course_id, student_id): (
                User,
                DateTime<Utc>,
                bool,
                i64,
                Option<i64>,
                Option<i64>,
            ) = sessions::table
                .find(token.hash())
                .filter(sessions::expires_at.gt(Utc::now()))
                .filter(sessions::last_seen_at.gt(Utc::now() - IDLE_LIMIT))
                .inner_join(users::table)
                .select((
                    User::as_select(),
                    sessions::expires_at,
                    sessions::last_seen_at.lt(Utc::now() - SEEN_STEP),
                    unread_notices(users::id),
                    sessions::viewed_course_id,
                    sessions::viewed_user_id,
                ))
                .first(conn)
                .await
                .optional()?
                .ok_or_else(sign_in)?;
            throttle::admit(app, conn, &request, user.id).await?;
            if is_stale {
                diesel::update(sessions::table.find(token.hash()))
                    .set(sessions::last_seen_at.eq(Utc::now()))
                    .execute(conn)
                    .await?;
            }
            let caller = Self {
                user,
                token,
                view: None,
                unread_notices: unread.try_into()?,
                signed_in_at: expires_at - LIFETIME,
            };
            match course_id.zip(student_id) {
                Some(view) => view_as::apply(conn, &request, caller, view).await,
                None => Ok(caller),
            }
        })
    }
}

/// Ends the account's sessions and API tokens.
pub(super) async fn end_all(conn: &mut Conn, user_id: i64) -> QueryResult<()> {
    let sessions = sessions::table.filter(sessions::user_id.eq(user_id));
    diesel::delete(sessions).execute(conn).await?;
    let tokens = api_tokens::table.filter(api_tokens::user_id.eq(user_id));
    diesel::delete(tokens).execute(conn).await.map(drop)
}

/// Left in a browser at sign-out, so that the identity provider is made to ask who comes next.
pub(crate) fn signed_out_mark(app: &App) -> Cookie<'static> {
    let prefix = if app.is_https() { "__Host-" } else { "" };
    Cookie::build(format!("{prefix}upright_signed_out"), "1")
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(app.is_https())
        .max_age(SIGNED_OUT_LIFETIME)
        .finish()
}

pub(crate) fn was_signed_out(app: &App, request: &HttpRequest) -> bool {
    request.cookie(signed_out_mark(app).name()).is_some()
}

/// Renders a form for someone who is not signed in, with the cookie that its token needs.
pub(crate) fn visitor_page(
    app: &App,
    request: &HttpRequest,
    render: impl FnOnce(Frame) -> Response,
) -> Response {
    let token = cookie_token(request).unwrap_or_else(Token::generate);
    let frame = Frame {
        csrf: token.csrf(),
        ..Frame::default()
    };
    with_cookie(app, &token, render(frame)?)
}

/// Starts a session under a new token, ends the one it replaces, and sends the browser to `next`.
pub(crate) async fn sign_in(
    app: &App,
    request: &HttpRequest,
    user_id: i64,
    next: &str,
) -> Response {
    let conn = &mut app.conn().await?;
    diesel::delete(sessions::table.filter(sessions::expires_at.lt(Utc::now())))
        .execute(conn)
        .await?;
    if let Some(old) = cookie_token(request) {
        diesel::delete(sessions::table.find(old.hash()))
            .execute(conn)
            .await?;
    }
    let token = Token::generate();
    diesel::insert_into(sessions::table)
        .values((
            sessions::token_hash.eq(token.hash()),
            sessions::user_id.eq(user_id),
            sessions::expires_at.eq(Utc::now() + LIFETIME),
        ))
        .execute(conn)
        .await?;
    with_cookie(app, &token, redirect(next))
}

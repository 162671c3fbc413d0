//! Server-side sessions, their cookie, and the CSRF token that goes with it.
//!
//! A visitor who is not signed in has the same cookie, with a token that the database does not
//! know. It protects the sign-in form, and signing in replaces it.

use actix_web::cookie::{Cookie, SameSite};
use actix_web::dev::Payload;
use actix_web::http::Method;
use actix_web::{FromRequest, HttpRequest, HttpResponse};
use anyhow::Context;
use chrono::{TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use futures_util::future::LocalBoxFuture;
use subtle::ConstantTimeEq;

use super::token::Token;
use super::view_as::{self, View};
use super::{SiteRole, User};
use crate::app::{App, AppData};
use crate::db::Conn;
use crate::db::schema::{sessions, users};
use crate::http::{Error, Frame, Response, Result, redirect};

const LIFETIME: TimeDelta = TimeDelta::days(7);
const IDLE_LIMIT: TimeDelta = TimeDelta::hours(12);
/// Use is recorded only this often, so that reading a page seldom writes.
const SEEN_STEP: TimeDelta = TimeDelta::minutes(10);

/// The signed-in user. A handler that takes one cannot run for anybody else.
pub(crate) struct Caller {
    /// The student, while staff view a course as one.
    pub user: User,
    pub(super) token: Token,
    pub(super) view: Option<View>,
}

impl Caller {
    pub(crate) fn frame(&self) -> Frame {
        Frame {
            user_name: Some(self.user.name.clone()),
            csrf: self.token.csrf(),
            is_admin: self.user.site_role == SiteRole::Admin,
            view: self.view.clone(),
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
            let (user, is_stale, course_id, student_id): (User, bool, Option<i64>, Option<i64>) =
                sessions::table
                    .find(token.hash())
                    .filter(sessions::expires_at.gt(Utc::now()))
                    .filter(sessions::last_seen_at.gt(Utc::now() - IDLE_LIMIT))
                    .inner_join(users::table)
                    .select((
                        User::as_select(),
                        sessions::last_seen_at.lt(Utc::now() - SEEN_STEP),
                        sessions::viewed_course_id,
                        sessions::viewed_user_id,
                    ))
                    .first(conn)
                    .await
                    .optional()?
                    .ok_or_else(sign_in)?;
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
            };
            match course_id.zip(student_id) {
                Some(view) => view_as::apply(conn, &request, caller, view).await,
                None => Ok(caller),
            }
        })
    }
}

pub(crate) fn check_csrf(request: &HttpRequest, sent: &[u8]) -> Result<()> {
    match cookie_token(request) {
        Some(token) if token.csrf().as_bytes().ct_eq(sent).into() => Ok(()),
        _ => Err(Error::StaleForm),
    }
}

/// Renders a form for someone who is not signed in, with the cookie that its token needs.
pub(super) fn visitor_page(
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
pub(super) async fn sign_in(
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

/// Browsers let no other host of the university's domain set a cookie with the prefix.
fn cookie_name(app: &App) -> &'static str {
    match app.is_https() {
        true => "__Host-upright_session",
        false => "upright_session",
    }
}

fn cookie_token(request: &HttpRequest) -> Option<Token> {
    let app: &AppData = request.app_data()?;
    Token::parse(request.cookie(cookie_name(app))?.value())
}

/// The cookie has no expiry of its own, so closing a shared lab computer's browser ends it.
fn with_cookie(app: &App, token: &Token, mut response: HttpResponse) -> Response {
    let cookie = Cookie::build(cookie_name(app), token.expose())
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(app.is_https())
        .finish();
    response.add_cookie(&cookie)?;
    Ok(response)
}

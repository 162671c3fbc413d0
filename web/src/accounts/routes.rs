//! Signing in and out, and accepting an invitation.

use actix_web::web::{self, Path, Query, ServiceConfig};
use actix_web::{HttpRequest, ResponseError};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde::Deserialize;

use super::{Caller, User, canonical_login, invitation, password, session, throttle};
use crate::platform::app::{App, AppData, DemoAccounts};
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};
use crate::platform::http::token::Token;
use crate::platform::http::{Empty, Frame, Posted, Response, form_page, redirect};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .configure(super::recovery::configure)
        .configure(super::joining_page::configure)
        .route("/login", web::get().to(login_form))
        .route("/login", web::post().to(login))
        .route("/logout", web::post().to(logout))
        .route("/invitations/{token}", web::get().to(invitation_form))
        .route("/invitations/{token}", web::post().to(accept_invitation));
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct LoginForm {
    login: String,
    password: String,
    next: String,
}

#[derive(Template)]
#[template(path = "accounts/login.html")]
struct LoginPage<'a> {
    frame: Frame,
    login: &'a str,
    next: &'a str,
    problem: Option<&'a str>,
    demo: &'a DemoAccounts,
}

fn login_page(
    app: &App,
    request: &HttpRequest,
    (login, next): (&str, &str),
    problem: Option<&str>,
) -> Response {
    session::visitor_page(app, request, |frame| {
        let page = LoginPage {
            frame,
            login,
            next,
            problem,
            demo: &app.demo_accounts,
        };
        form_page(&page, problem.is_some())
    })
}

async fn login_form(app: AppData, request: HttpRequest, query: Query<LoginForm>) -> Response {
    login_page(&app, &request, ("", &query.next), None)
}

async fn login(app: AppData, request: HttpRequest, Posted(form): Posted<LoginForm>) -> Response {
    let account: Option<(i64, Option<String>)> = users::table
        .filter(users::login.eq(canonical_login(&form.login)))
        .select((users::id, users::password_hash))
        .first(&mut app.conn().await?)
        .await
        .optional()?;
    let (user_id, hash) = account.unzip();
    let checked =
        throttle::check_password(&app, &request, &form.login, form.password, hash.flatten());
    let is_right = match checked.await {
        Err(error @ Error::Throttled(_)) => {
            let typed = (form.login.as_str(), form.next.as_str());
            let mut page = login_page(&app, &request, typed, Some(&error.to_string()))?;
            *page.status_mut() = error.status_code();
            return Ok(page);
        }
        other => other?,
    };
    match user_id.filter(|_| is_right) {
        Some(user_id) => session::sign_in(&app, &request, user_id, local_path(&form.next)).await,
        None => {
            let problem = "That login and password do not match. \
                           If this is your first visit, open your invitation link.";
            login_page(&app, &request, (&form.login, &form.next), Some(problem))
        }
    }
}

/// Keeps a crafted sign-in link from sending people to another site.
fn local_path(next: &str) -> &str {
    let is_plain = next
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "/.-".contains(c));
    match is_plain && next.starts_with('/') && !next.starts_with("//") {
        true => next,
        false => "/",
    }
}

async fn logout(app: AppData, caller: Caller, _: Posted<Empty>) -> Response {
    caller.sign_out(&mut *app.conn().await?).await?;
    Ok(redirect("/login"))
}

#[derive(Deserialize)]
struct PasswordForm {
    password: String,
    repeated: String,
}

#[derive(Template)]
#[template(path = "accounts/invitation.html")]
struct InvitationPage {
    frame: Frame,
    invitee: Invitee,
    problem: Option<String>,
}

struct Invitee {
    user: User,
    /// Who invited them, and to what. `None` for a reset.
    invitation: Option<String>,
}

async fn open_invitation(app: &App, token: &str) -> Result<(Token, Invitee)> {
    let token = Token::parse(token).ok_or(Error::NotFound)?;
    let conn = &mut app.conn().await?;
    let user = invitation::invitee(conn, &token).await?;
    let user = user.ok_or(Error::LinkExpired)?;
    let invitation = invitation::sender(conn, &token, user.id).await?.sentence();
    Ok((token, Invitee { user, invitation }))
}

fn invitation_page(
    app: &App,
    request: &HttpRequest,
    invitee: Invitee,
    problem: Option<String>,
) -> Response {
    session::visitor_page(app, request, |frame| {
        let page = InvitationPage {
            frame,
            invitee,
            problem,
        };
        form_page(&page, page.problem.is_some())
    })
}

async fn invitation_form(app: AppData, request: HttpRequest, token: Path<String>) -> Response {
    let (_, invitee) = open_invitation(&app, &token).await?;
    invitation_page(&app, &request, invitee, None)
}

async fn accept_invitation(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    Posted(form): Posted<PasswordForm>,
) -> Response {
    let (token, invitee) = open_invitation(&app, &token).await?;
    let user_id = invitee.user.id;
    let problem = password::check_choice(&form.password, &form.repeated).err();
    if problem.is_some() {
        return invitation_page(&app, &request, invitee, problem);
    }
    let hash = password::hash(form.password.into()).await?;
    if !invitation::accept(&mut *app.conn().await?, &token, user_id, &hash).await? {
        return Err(Error::LinkExpired);
    }
    session::sign_in(&app, &request, user_id, "/").await
}

#[cfg(test)]
mod tests {
    use super::local_path;

    #[test]
    fn sign_in_leads_only_to_pages_of_this_site() {
        assert_eq!(local_path("/assignments/3"), "/assignments/3");
        for other in ["", "//a.test", "/\\a.test", "https://a.test", "/\t/a.test"] {
            assert_eq!(local_path(other), "/");
        }
    }
}

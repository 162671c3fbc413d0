//! Signing in and out, and accepting an invitation.

use actix_web::web::{self, Path, Query, ServiceConfig};
use actix_web::{HttpRequest, ResponseError};
use askama::Template;
use diesel_async::AsyncConnection;
use serde::Deserialize;

use super::ways::{Way, Ways};
use super::{Caller, User, invitation, password, session};
use crate::platform::app::{App, AppData};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::Token;
use crate::platform::http::{Empty, Frame, Posted, Response, form_page, redirect};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .configure(super::account_page::configure)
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
    app: &'a App,
    was_signed_out: bool,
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
            app,
            was_signed_out: session::was_signed_out(app, request),
        };
        form_page(&page, problem.is_some())
    })
}

async fn login_form(app: AppData, request: HttpRequest, query: Query<LoginForm>) -> Response {
    login_page(&app, &request, ("", &query.next), None)
}

async fn login(app: AppData, request: HttpRequest, Posted(form): Posted<LoginForm>) -> Response {
    let error = match password::account(&app, &request, &form.login, &form.password).await {
        Ok((id, _)) => return session::sign_in(&app, &request, id, local_path(&form.next)).await,
        Err(error @ (Error::Invalid(_) | Error::Throttled(_))) => error,
        Err(error) => return Err(error),
    };
    let typed = (form.login.as_str(), form.next.as_str());
    let mut page = login_page(&app, &request, typed, Some(&error.to_string()))?;
    if let Error::Throttled(_) = error {
        *page.status_mut() = error.status_code();
    }
    Ok(page)
}

/// Keeps a crafted sign-in link from sending people to another site.
pub(crate) fn local_path(next: &str) -> &str {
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
    let mut response = redirect("/login");
    if app.sign_on.is_some() {
        response.add_cookie(&session::signed_out_mark(&app))?;
    }
    Ok(response)
}

#[derive(Deserialize)]
struct PasswordForm {
    password: String,
    repeated: String,
}

#[derive(Template)]
#[template(path = "accounts/invitation.html")]
struct InvitationPage<'a> {
    frame: Frame,
    app: &'a App,
    invitee: Invitee,
    problem: Option<String>,
}

struct Invitee {
    token: Token,
    user: User,
    /// Who invited them, and to what. `None` for a reset.
    invitation: Option<String>,
    ways: Ways,
}

async fn open_invitation(app: &App, token: &str) -> Result<Invitee> {
    let token = Token::parse(token).ok_or(Error::NotFound)?;
    let conn = &mut app.conn().await?;
    let user = invitation::invitee(conn, &token.hash()).await?;
    let user = user.ok_or(Error::LinkExpired)?;
    Ok(Invitee {
        invitation: invitation::sender(conn, &token, user.id).await?.sentence(),
        ways: Ways::of(app, conn, user.id).await?,
        token,
        user,
    })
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
            app,
            invitee,
            problem,
        };
        form_page(&page, page.problem.is_some())
    })
}

async fn invitation_form(app: AppData, request: HttpRequest, token: Path<String>) -> Response {
    let invitee = open_invitation(&app, &token).await?;
    invitation_page(&app, &request, invitee, None)
}

async fn accept_invitation(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    Posted(form): Posted<PasswordForm>,
) -> Response {
    let invitee = open_invitation(&app, &token).await?;
    let choice = || password::check_choice(&form.password, &form.repeated).map_err(Error::Invalid);
    if let Err(error) = password::require_on(&app).and_then(|()| choice()) {
        return invitation_page(&app, &request, invitee, Some(error.into_problem()?));
    }
    let (link, user_id) = (invitee.token.hash(), invitee.user.id);
    let hash = password::hash(form.password.into()).await?;
    let (mut conn, way) = (app.conn().await?, Way::Password(&hash));
    conn.transaction(async |conn| invitation::accept(conn, &link, user_id, way).await)
        .await?;
    drop(conn);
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

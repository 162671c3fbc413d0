//! Choosing or changing a password, and asking for a link to one's account.

use actix_web::HttpRequest;
use actix_web::web::{self, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use super::outbox::request_reset;
use super::ways::Ways;
use super::{Caller, password, session, throttle};
use crate::platform::app::{App, AppData};
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page, page, redirect};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/forgot-password", web::get().to(forgot_form))
        .route("/forgot-password", web::post().to(forgot))
        .route("/password", web::get().to(change_form))
        .route("/password", web::post().to(change));
}

#[derive(Template)]
#[template(path = "accounts/forgot.html")]
struct ForgotPage<'a> {
    frame: Frame,
    app: &'a App,
    is_sent: bool,
}

fn forgot_page(app: &App, request: &HttpRequest, is_sent: bool) -> Response {
    session::visitor_page(app, request, |frame| {
        page(&ForgotPage {
            frame,
            app,
            is_sent,
        })
    })
}

async fn forgot_form(app: AppData, request: HttpRequest) -> Response {
    forgot_page(&app, &request, false)
}

#[derive(Deserialize)]
struct ForgotForm {
    login: String,
}

async fn forgot(app: AppData, request: HttpRequest, Posted(form): Posted<ForgotForm>) -> Response {
    mail_link(&app, &request, form.login).await?;
    forgot_page(&app, &request, true)
}

/// The link goes to the account's own address, if there is such an account and the site sends mail.
pub(crate) async fn mail_link(
    app: &AppData,
    request: &HttpRequest,
    login_or_email: String,
) -> Result<()> {
    throttle::admit_reset(app, request).await?;
    if app.mailer.is_some() {
        // Not awaited, so that the time taken does not tell who has an account.
        let app = app.clone();
        actix_web::rt::spawn(async move {
            let queue = async {
                anyhow::Ok(request_reset(&mut *app.conn().await?, &login_or_email).await?)
            };
            if let Err(error) = queue.await {
                tracing::error!("cannot queue a reset link: {error:#}");
            }
        });
    }
    Ok(())
}

#[derive(Template)]
#[template(path = "accounts/password.html")]
struct ChangePage {
    frame: Frame,
    ways: Ways,
    problem: Option<String>,
}

async fn change_page(app: &App, caller: &Caller, problem: Option<String>) -> Response {
    if !app.has_passwords() {
        return Ok(redirect("/account"));
    }
    let page = ChangePage {
        frame: caller.frame(),
        ways: Ways::of(app, &mut *app.conn().await?, caller.user.id).await?,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn change_form(app: AppData, caller: Caller) -> Response {
    change_page(&app, &caller, None).await
}

#[derive(Deserialize)]
struct ChangeForm {
    #[serde(default)]
    current: String,
    password: String,
    repeated: String,
}

async fn change(
    app: AppData,
    request: HttpRequest,
    caller: Caller,
    Posted(form): Posted<ChangeForm>,
) -> Response {
    match save(&app, &request, &caller, form).await {
        Ok(()) => session::sign_in(&app, &request, caller.user.id, "/").await,
        Err(error) => change_page(&app, &caller, Some(error.into_problem()?)).await,
    }
}

/// For a first password, having just signed in is the proof.
async fn save(app: &App, request: &HttpRequest, caller: &Caller, form: ChangeForm) -> Result<()> {
    password::require_on(app)?;
    let (id, login) = (caller.user.id, &caller.user.login);
    let stored = users::table.find(id).select(users::password_hash);
    let stored: Option<String> = stored.first(&mut app.conn().await?).await?;
    let is_first = stored.is_none();
    if !is_first && !throttle::check_password(app, request, login, form.current, stored).await? {
        return Err(Error::invalid(
            "That is not your current password. Type it again.",
        ));
    }
    password::check_choice(&form.password, &form.repeated).map_err(Error::Invalid)?;
    let hash = password::hash(form.password.into()).await?;
    let mut conn = app.conn().await?;
    conn.transaction(async |conn| {
        match is_first {
            true => caller.hold_recent(conn).await?,
            false => caller.hold(conn).await?,
        }
        Ok(password::change(conn, id, Some(&hash)).await?)
    })
    .await
}

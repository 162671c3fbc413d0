//! Changing a password, and asking for a link when it is forgotten.

use actix_web::HttpRequest;
use actix_web::web::{self, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde::Deserialize;

use super::outbox::request_reset;
use super::{Caller, password, session, throttle};
use crate::platform::app::{App, AppData};
use crate::platform::db::schema::users;
use crate::platform::http::{Frame, Posted, Response, form_page, page};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/forgot-password", web::get().to(forgot_form))
        .route("/forgot-password", web::post().to(forgot))
        .route("/password", web::get().to(change_form))
        .route("/password", web::post().to(change));
}

#[derive(Template)]
#[template(path = "accounts/forgot.html")]
struct ForgotPage {
    frame: Frame,
    has_mail: bool,
    is_sent: bool,
}

fn forgot_page(app: &App, request: &HttpRequest, is_sent: bool) -> Response {
    let has_mail = app.mailer.is_some();
    session::visitor_page(app, request, |frame| {
        page(&ForgotPage {
            frame,
            has_mail,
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
    throttle::admit_reset(&app, &request).await?;
    if app.mailer.is_some() {
        // Not awaited, so that the time taken does not tell who has an account.
        let app = app.clone();
        actix_web::rt::spawn(async move {
            let queue =
                async { anyhow::Ok(request_reset(&mut *app.conn().await?, &form.login).await?) };
            if let Err(error) = queue.await {
                tracing::error!("cannot queue a reset link: {error:#}");
            }
        });
    }
    forgot_page(&app, &request, true)
}

#[derive(Template)]
#[template(path = "accounts/password.html")]
struct ChangePage {
    frame: Frame,
    problem: Option<String>,
}

fn change_page(caller: &Caller, problem: Option<String>) -> Response {
    let page = ChangePage {
        frame: caller.frame(),
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn change_form(caller: Caller) -> Response {
    change_page(&caller, None)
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
    let stored = users::table
        .find(caller.user.id)
        .select(users::password_hash);
    let stored = stored.first(&mut app.conn().await?).await?;
    let login = &caller.user.login;
    let is_right = throttle::check_password(&app, &request, login, form.current, stored).await?;
    let problem = match is_right {
        true => password::check_choice(&form.password, &form.repeated).err(),
        false => Some("That is not your current password. Type it again.".into()),
    };
    if problem.is_some() {
        return change_page(&caller, problem);
    }
    let hash = password::hash(form.password.into()).await?;
    password::set(&mut *app.conn().await?, caller.user.id, &hash).await?;
    session::sign_in(&app, &request, caller.user.id, "/").await
}

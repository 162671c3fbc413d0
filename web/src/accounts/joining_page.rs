//! The page of a [link to join a course](super::join_link), and its form for a new password.

use actix_web::HttpRequest;
use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use diesel_async::AsyncConnection;
use serde::Deserialize;

use super::join_link::JoinLink;
use super::ways::{self, Way, Ways};
use super::{Caller, invitation, password, session, throttle};
use crate::platform::app::{App, AppData};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::Token;
use crate::platform::http::{Frame, Posted, Response, form_page};

pub(super) fn configure(config: &mut ServiceConfig) {
    config
        .route("/join/{token}", web::get().to(show))
        .route("/join/{token}", web::post().to(submit));
}

struct Visit {
    token: Token,
    link: JoinLink,
    /// Who invited them, and to what.
    invitation: Option<String>,
    ways: Ways,
    /// Set if the browser is signed in to the link's account.
    holder: Option<Caller>,
}

#[derive(Template)]
#[template(path = "accounts/join.html")]
struct JoinPage<'a> {
    frame: Frame,
    app: &'a App,
    visit: &'a Visit,
    problem: Option<String>,
}

#[derive(Deserialize)]
struct Form {
    #[serde(default)]
    current: String,
    #[serde(default)]
    email: String,
    password: String,
    repeated: String,
}

async fn open(app: &App, token: &str, caller: Option<Caller>) -> Result<Visit> {
    let token = Token::parse(token).ok_or(Error::NotFound)?;
    let conn = &mut app.conn().await?;
    let link = JoinLink::find(conn, &token.hash()).await?;
    let sender = invitation::sender(conn, &token, link.user.id).await?;
    Ok(Visit {
        token,
        invitation: sender.sentence(),
        ways: Ways::of(app, conn, link.user.id).await?,
        holder: caller.filter(|caller| caller.user.id == link.user.id),
        link,
    })
}

fn page(app: &App, request: &HttpRequest, visit: &Visit, problem: Option<String>) -> Response {
    session::visitor_page(app, request, |frame| {
        let page = JoinPage {
            frame,
            app,
            visit,
            problem,
        };
        form_page(&page, page.problem.is_some())
    })
}

async fn show(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    caller: Option<Caller>,
) -> Response {
    page(&app, &request, &open(&app, &token, caller).await?, None)
}

async fn submit(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    caller: Option<Caller>,
    Posted(form): Posted<Form>,
) -> Response {
    let visit = open(&app, &token, caller).await?;
    if let Err(error) = join(&app, &request, &visit, form).await {
        return page(&app, &request, &visit, Some(error.into_problem()?));
    }
    let course = format!("/courses/{}", visit.link.course_id);
    session::sign_in(&app, &request, visit.link.user.id, &course).await
}

async fn join(app: &App, request: &HttpRequest, visit: &Visit, form: Form) -> Result<()> {
    password::require_on(app)?;
    let (link, stored) = (&visit.link, &visit.link.password_hash);
    // Being signed in stands for the present password only where there is none.
    let holder = visit.holder.as_ref().filter(|_| stored.is_none());
    let (login, typed) = (&link.user.login, form.current.clone());
    if holder.is_none()
        && !throttle::check_password(app, request, login, typed, stored.clone()).await?
    {
        return Err(Error::invalid(
            "That is not this account's present password. Type it again.",
        ));
    }
    if holder.is_none() && form.password == form.current {
        return Err(Error::invalid(
            "Choose a password that differs from the present one.",
        ));
    }
    let keeps_address = link.keeps_address(&form.email)?;
    password::check_choice(&form.password, &form.repeated).map_err(Error::Invalid)?;
    let hash = password::hash(form.password.into()).await?;
    let mut conn = app.conn().await?;
    conn.transaction(async |conn| {
        if ways::lock(conn, link.user.id).await? != *stored {
            return Err(Error::StaleForm);
        }
        if let Some(holder) = holder {
            holder.hold(conn).await?;
        }
        link.accept(conn, Way::Password(&hash), keeps_address).await
    })
    .await
}

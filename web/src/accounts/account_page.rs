//! The page that lists one's own ways to sign in, and removes one.

use actix_web::HttpRequest;
use actix_web::web::{self, Query, ServiceConfig};
use askama::Template;
use diesel_async::AsyncConnection;

use super::ways::{self, Named, Ways};
use super::{Caller, User, session};
use crate::platform::app::{App, AppData};
use crate::platform::http::{Arrival, Frame, Posted, Response, form_page};

pub(super) fn configure(config: &mut ServiceConfig) {
    config
        .route("/account", web::get().to(show))
        .route("/account/remove", web::post().to(remove));
}

#[derive(Template)]
#[template(path = "accounts/account.html")]
struct AccountPage<'a> {
    frame: Frame,
    app: &'a App,
    user: &'a User,
    ways: Ways,
    is_saved: bool,
    problem: Option<String>,
}

async fn page(app: &App, caller: &Caller, is_saved: bool, problem: Option<String>) -> Response {
    let page = AccountPage {
        frame: caller.frame(),
        app,
        user: &caller.user,
        ways: Ways::of(app, &mut *app.conn().await?, caller.user.id).await?,
        is_saved,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn show(app: AppData, caller: Caller, arrival: Query<Arrival>) -> Response {
    page(&app, &caller, arrival.saved, None).await
}

async fn remove(
    app: AppData,
    request: HttpRequest,
    caller: Caller,
    Posted(named): Posted<Named>,
) -> Response {
    let (mut conn, id) = (app.conn().await?, caller.user.id);
    let removed = conn.transaction(async |conn| {
        caller.hold_recent(conn).await?;
        ways::remove(&app, conn, (id, id), &named).await
    });
    let removed = removed.await;
    drop(conn);
    match removed {
        Ok(_) => session::sign_in(&app, &request, id, "/account?saved=true").await,
        Err(error) => page(&app, &caller, false, Some(error.into_problem()?)).await,
    }
}

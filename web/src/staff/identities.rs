//! The site admin's page of one person's ways to sign in, where an identity can be removed.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::site_admin::{record, require_admin};
use crate::accounts::identities::Kind;
use crate::accounts::ways::{self, Named, Ways};
use crate::accounts::{Caller, User};
use crate::course::lms::members;
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page};

pub(super) fn configure(config: &mut ServiceConfig) {
    config
        .route("/admin/users/{user}", web::get().to(show))
        .route("/admin/users/{user}/remove", web::post().to(remove));
}

#[derive(Template)]
#[template(path = "accounts/identities.html")]
struct IdentitiesPage {
    frame: Frame,
    user: User,
    ways: Ways,
    notice: Option<String>,
    problem: Option<String>,
}

/// An admin's own ways are on their account page, which keeps them signed in.
async fn open(conn: &mut Conn, caller: &Caller, user_id: i64) -> Result<User> {
    require_admin(caller)?;
    if user_id == caller.user.id {
        return Err(Error::SeeOther("/account".into()));
    }
    let user = users::table.find(user_id).select(User::as_select());
    user.first(conn).await.optional()?.ok_or(Error::NotFound)
}

async fn page(
    app: &App,
    conn: &mut Conn,
    (caller, user): (&Caller, User),
    outcome: Option<Result<String>>,
) -> Response {
    let (notice, problem) = Error::split(outcome)?;
    let page = IdentitiesPage {
        frame: caller.frame(),
        ways: Ways::of(app, conn, user.id).await?,
        user,
        notice,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut *app.conn().await?;
    let user = open(conn, &caller, *id).await?;
    page(&app, conn, (&caller, user), None).await
}

async fn remove(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(named): Posted<Named>,
) -> Response {
    let conn = &mut *app.conn().await?;
    let user = open(conn, &caller, *id).await?;
    let outcome = conn.transaction(async |conn| {
        let identity = named.identity();
        let identity = identity.ok_or_else(|| Error::invalid("Choose an identity to remove."))?;
        let name = ways::remove(&app, conn, (caller.user.id, user.id), &named).await?;
        // It was not theirs, so it is free to have an account of its own.
        identity.forget(conn).await?;
        if identity.kind == Kind::Lms {
            members::unseat_everywhere(conn, identity, user.id).await?;
        }
        let change = format!("sign-in by {name} removed");
        record(conn, &caller.user, (user.id, &user.login), &change).await?;
        Ok(format!(
            "Sign-in by {name} is removed, and {} is signed out everywhere.",
            user.login
        ))
    });
    let outcome = outcome.await;
    page(&app, conn, (&caller, user), Some(outcome)).await
}

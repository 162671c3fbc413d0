//! Pages about an LMS: a course's roster and marks for its staff, and the registrations for admins.

mod admin;
mod columns;
mod overview;
mod roster;

use actix_web::web::{self, Path, ServiceConfig};
use diesel_async::AsyncConnection;
use serde::Deserialize;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::courses::{self, Course};
use crate::course::lms::link::{self, Link};
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Posted, Response, redirect};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/admin/lms", web::get().to(admin::show))
        .route("/admin/lms", web::post().to(admin::add))
        .route("/admin/lms-link", web::post().to(admin::offer))
        .route("/admin/lms-key", web::post().to(admin::rotate))
        .route("/admin/lms/{id}", web::post().to(admin::change))
        .route("/courses/{id}/lms", web::get().to(overview::show))
        .route("/courses/{id}/lms/roster", web::get().to(roster::preview))
        .route("/courses/{id}/lms/roster", web::post().to(roster::apply))
        .route("/courses/{id}/lms/unmatch", web::post().to(roster::unmatch))
        .route("/courses/{id}/lms/columns", web::post().to(columns::change))
        .route(
            "/courses/{id}/lms/send",
            web::post().to(columns::send_again),
        )
        .route("/courses/{id}/lms/sending", web::post().to(set_sending))
        .route("/courses/{id}/lms/unlink", web::post().to(unlink));
}

async fn open(conn: &mut Conn, caller: &Caller, id: i64, action: Action) -> Result<(Course, Link)> {
    let (course, _) = courses::open(conn, &caller.user, id, action).await?;
    let link = link::of_course(conn, id).await?;
    Ok((
        course,
        link.ok_or_else(|| Error::SeeOther(format!("/courses/{id}/lms")))?,
    ))
}

/// Refuses to call an LMS that has been turned off.
fn require_on(link: &Link) -> Result<()> {
    match link.platform.is_on {
        true => Ok(()),
        false => Err(Error::Invalid(format!(
            "An admin of this site has turned {} off.",
            link.lms()
        ))),
    }
}

#[derive(Deserialize)]
struct Switch {
    #[serde(default)]
    on: bool,
}

async fn set_sending(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Switch>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (_, link) = open(conn, &caller, *id, Action::Manage).await?;
    conn.transaction(async |conn| link.set_sending(conn, caller.user.id, form.on).await)
        .await?;
    Ok(redirect(&format!("/courses/{id}/lms")))
}

async fn unlink(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Switch>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (_, link) = open(conn, &caller, *id, Action::Manage).await?;
    if !form.on {
        let problem = Error::invalid("Tick the box to confirm that the course should be unlinked.");
        return overview::outcome(conn, &caller, *id, Err(problem)).await;
    }
    conn.transaction(async |conn| link.detach(conn, caller.user.id).await)
        .await?;
    Ok(redirect(&format!("/courses/{id}/lms")))
}

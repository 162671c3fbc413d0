//! An instructor creates an assignment, sets which logs it accepts, and publishes or deletes it.

mod fixed;
mod publishing;

use actix_web::HttpResponse;
use actix_web::web::{self, Path, ServiceConfig};
use diesel_async::AsyncConnection;
use serde::Deserialize;
use upright_grader::lab::assignment::{Assignment, AssignmentError};

use super::authoring;
use crate::accounts::access::Action;
use crate::accounts::{Caller, audit};
use crate::course::assignments::{self, Opened};
use crate::course::courses;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Empty, Posted, Response, redirect, required_text};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/assignments", web::post().to(create))
        .route("/assignments/{id}/settings", web::post().to(save_settings))
        .route("/assignments/{id}/publish", web::get().to(publishing::show))
        .route(
            "/assignments/{id}/publish",
            web::post().to(publishing::publish),
        )
        .route(
            "/assignments/{id}/unpublish",
            web::post().to(publishing::unpublish),
        )
        .route("/assignments/{id}/delete", web::post().to(delete));
}

fn to_marks(assignment_id: i64) -> HttpResponse {
    redirect(&format!("/assignments/{assignment_id}/marks"))
}

async fn record(
    conn: &mut Conn,
    caller: &Caller,
    opened: &Opened,
    action: &'static str,
    [before, after]: [&str; 2],
) -> Result<()> {
    let entry = audit::Entry {
        actor_id: caller.user.id,
        about_id: None,
        course_id: opened.course.id,
        action,
        subject: &opened.assignment.title,
        before: Some(before),
        after: Some(after),
        reason: None,
    };
    if before != after {
        audit::record(conn, entry).await?;
    }
    Ok(())
}

#[derive(Deserialize)]
struct AssignmentForm {
    /// A built-in lab's name, or the id of an assignment to copy.
    lab: String,
    title: String,
    #[serde(default)]
    accept_virtual: bool,
}

async fn create(
    app: AppData,
    caller: Caller,
    course_id: Path<i64>,
    Posted(form): Posted<AssignmentForm>,
) -> Response {
    let conn = &mut app.conn().await?;
    courses::open(conn, &caller.user, *course_id, Action::Manage).await?;
    let invalid = |error: AssignmentError| Error::Invalid(error.to_string());
    let lab = match form.lab.parse() {
        Ok(id) => {
            let opened = assignments::open(conn, &caller.user, id, Action::Manage).await?;
            assignments::figures::with_lab(conn, &opened.assignment).await?
        }
        Err(_) => Assignment::builtin(&form.lab).map_err(invalid)?,
    };
    let lab = lab.with_accept_virtual(form.accept_virtual);
    let title = match form.title.trim() {
        "" => &lab.spec.title,
        title => required_text("title", title).map_err(Error::Invalid)?,
    };
    let lab = authoring::retitled(&lab, title).map_err(invalid)?;
    Ok(to_marks(
        assignments::create(conn, *course_id, title, &lab).await?.id,
    ))
}

#[derive(Deserialize)]
struct SettingsForm {
    #[serde(default)]
    accept_virtual: bool,
}

async fn save_settings(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<SettingsForm>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    let change = [
        opened.assignment.lab.spec.accept_virtual,
        form.accept_virtual,
    ]
    .map(|accepts| {
        if accepts {
            "Accepts virtual logs"
        } else {
            "Refuses virtual logs"
        }
    });
    conn.transaction(async |conn| {
        assignments::set_accept_virtual(conn, *id, form.accept_virtual).await?;
        record(conn, &caller, &opened, "edit", change).await
    })
    .await?;
    Ok(redirect(&format!("/assignments/{id}/marks?saved=true")))
}

async fn delete(app: AppData, caller: Caller, id: Path<i64>, _: Posted<Empty>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    conn.transaction(async |conn| {
        assignments::delete_draft(conn, *id).await?;
        record(conn, &caller, &opened, "delete", ["Draft", "Deleted"]).await
    })
    .await?;
    Ok(redirect(&format!("/courses/{}", opened.course.id)))
}

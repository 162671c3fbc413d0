//! Entering and leaving the view of a course as one of its students.

use actix_web::web::{self, Path, ServiceConfig};
use diesel_async::AsyncConnection;
use serde::Deserialize;

use crate::accounts::access::Action;
use crate::accounts::view_as::{store, student};
use crate::accounts::{self, Caller, audit};
use crate::course::courses;
use crate::platform::app::AppData;
use crate::platform::error::Error;
use crate::platform::http::{Empty, Posted, Response, redirect};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/view-as", web::post().to(enter))
        .route("/view-as/leave", web::post().to(leave));
}

#[derive(Deserialize)]
struct ViewForm {
    login: String,
}

async fn enter(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<ViewForm>,
) -> Response {
    let conn = &mut *app.conn().await?;
    courses::open(conn, &caller.user, *id, Action::Review).await?;
    let student = match accounts::find(conn, &form.login).await? {
        Some(user) => student(conn, *id, user.id).await?,
        None => None,
    };
    let missing = || {
        Error::Invalid(format!(
            "No student in this course has the login {}.",
            form.login
        ))
    };
    let student = student.ok_or_else(missing)?;
    let entry = audit::Entry {
        actor_id: caller.user.id,
        about_id: Some(student.id),
        course_id: *id,
        action: "view-as",
        subject: &student.login,
        before: None,
        after: Some("viewed the course as this student"),
        reason: None,
    };
    conn.transaction(async |conn| {
        store(conn, &caller, Some((*id, student.id))).await?;
        audit::record(conn, entry).await
    })
    .await?;
    Ok(redirect(&format!("/courses/{id}")))
}

async fn leave(app: AppData, caller: Caller, _: Posted<Empty>) -> Response {
    store(&mut *app.conn().await?, &caller, None).await?;
    let people = caller
        .view
        .map(|view| format!("/courses/{}/people", view.course_id));
    Ok(redirect(people.as_deref().unwrap_or("/")))
}

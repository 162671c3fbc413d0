//! An instructor creates an assignment, sets which logs it accepts, and publishes it.

use actix_web::HttpResponse;
use actix_web::web::{self, Path, ServiceConfig};
use serde::Deserialize;
use upright_grader::assignment::Assignment;

use crate::access::Action;
use crate::accounts::Caller;
use crate::app::AppData;
use crate::courses;
use crate::http::{Empty, Error, Posted, Response, redirect, required_text};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/assignments", web::post().to(create))
        .route("/assignments/{id}/settings", web::post().to(save_settings))
        .route("/assignments/{id}/publish", web::post().to(publish));
}

fn to_marks(assignment_id: i64) -> HttpResponse {
    redirect(&format!("/assignments/{assignment_id}/marks"))
}

#[derive(Deserialize)]
struct AssignmentForm {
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
    let lab = Assignment::builtin(&form.lab).map_err(|error| Error::Invalid(error.to_string()))?;
    let lab = lab.with_accept_virtual(form.accept_virtual);
    let title = match form.title.trim() {
        "" => &lab.spec.title,
        title => required_text("title", title).map_err(Error::Invalid)?,
    };
    Ok(to_marks(
        super::create(conn, *course_id, title, &lab).await?.id,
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
    let opened = super::open(conn, &caller.user, *id, Action::Manage).await?;
    let lab = opened
        .assignment
        .lab
        .with_accept_virtual(form.accept_virtual);
    super::save_spec(conn, *id, &lab).await?;
    Ok(to_marks(*id))
}

async fn publish(app: AppData, caller: Caller, id: Path<i64>, _: Posted<Empty>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = super::open(conn, &caller.user, *id, Action::Manage).await?;
    super::publish(conn, &opened.assignment, rand::random())
        .await?
        .map_err(|error| Error::Invalid(format!("The assignment is still a draft: {error}")))?;
    Ok(to_marks(*id))
}

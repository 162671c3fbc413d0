//! A course's settings: its time zone, whether kits are personal, and who gives extensions.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use serde::Deserialize;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::courses::{self, Course, Setting};
use crate::platform::app::AppData;
use crate::platform::error::Error;
use crate::platform::http::{Arrival, Frame, Posted, Response, page, redirect};
use crate::platform::time::Zone;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/settings", web::get().to(show))
        .route("/courses/{id}/extenders", web::post().to(set_extenders))
        .route("/courses/{id}/kits", web::post().to(set_kits))
        .route("/courses/{id}/time-zone", web::post().to(set_time_zone));
}

#[derive(Template)]
#[template(path = "courses/settings.html")]
struct SettingsPage {
    frame: Frame,
    course: Course,
    may_manage: bool,
    is_saved: bool,
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, arrival: Query<Arrival>) -> Response {
    let conn = &mut app.conn().await?;
    let (course, rights) = courses::open(conn, &caller.user, *id, Action::Review).await?;
    page(&SettingsPage {
        frame: caller.frame(),
        course,
        may_manage: rights.allows(Action::Manage),
        is_saved: arrival.saved,
    })
}

#[derive(Deserialize)]
struct ExtendersForm {
    #[serde(default)]
    assistants: bool,
}

async fn set_extenders(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    form: Posted<ExtendersForm>,
) -> Response {
    let conn = &mut app.conn().await?;
    courses::open(conn, &caller.user, *id, Action::Manage).await?;
    Setting::TasExtend(form.0.assistants)
        .store(conn, caller.user.id, *id)
        .await?;
    Ok(redirect(&format!("/courses/{id}/settings?saved=true")))
}

#[derive(Deserialize)]
struct KitsForm {
    personal: bool,
}

async fn set_kits(app: AppData, caller: Caller, id: Path<i64>, form: Posted<KitsForm>) -> Response {
    let conn = &mut app.conn().await?;
    courses::open(conn, &caller.user, *id, Action::Manage).await?;
    Setting::PersonalKits(form.0.personal)
        .store(conn, caller.user.id, *id)
        .await?;
    Ok(redirect(&format!("/courses/{id}/settings?saved=true")))
}

#[derive(Deserialize)]
struct ZoneForm {
    #[serde(default)]
    zone: String,
}

async fn set_time_zone(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<ZoneForm>,
) -> Response {
    let conn = &mut app.conn().await?;
    courses::open(conn, &caller.user, *id, Action::Manage).await?;
    let zone = Zone::try_from(form.zone).map_err(|_| {
        Error::Invalid("Choose a time zone from the list, such as Europe/London.".into())
    })?;
    Setting::TimeZone(zone)
        .store(conn, caller.user.id, *id)
        .await?;
    Ok(redirect(&format!("/courses/{id}/settings?saved=true")))
}

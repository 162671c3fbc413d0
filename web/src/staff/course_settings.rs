//! A course's settings: its time zone, and whether kits are personal.

use actix_web::web::{self, Path, ServiceConfig};
use serde::Deserialize;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::courses;
use crate::platform::app::AppData;
use crate::platform::error::Error;
use crate::platform::http::{Posted, Response, redirect};
use crate::platform::time::Zone;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/kits", web::post().to(set_kits))
        .route("/courses/{id}/time-zone", web::post().to(set_time_zone));
}

#[derive(Deserialize)]
struct KitsForm {
    personal: bool,
}

async fn set_kits(app: AppData, caller: Caller, id: Path<i64>, form: Posted<KitsForm>) -> Response {
    let conn = &mut app.conn().await?;
    courses::open(conn, &caller.user, *id, Action::Manage).await?;
    courses::Setting::PersonalKits(form.0.personal)
        .store(conn, caller.user.id, *id)
        .await?;
    Ok(redirect(&format!("/courses/{id}")))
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
    courses::Setting::TimeZone(zone)
        .store(conn, caller.user.id, *id)
        .await?;
    Ok(redirect(&format!("/courses/{id}")))
}

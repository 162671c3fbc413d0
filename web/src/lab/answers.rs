//! Saving answers as they are typed, and saying how answers and gains were understood.

use std::collections::BTreeMap;

use actix_web::HttpResponse;
use actix_web::web::{self, Path, Query, ServiceConfig};
use serde::Deserialize;
use serde_json::json;
use upright_grader::base::gains;

use super::own_lab::{Fields, Form, OwnLab};
use super::parts;
use crate::accounts::Caller;
use crate::platform::app::AppData;
use crate::platform::http::{Posted, Response};
use crate::work::standing;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/answers", web::get().to(show))
        .route("/assignments/{id}/answers", web::post().to(save))
        .route("/assignments/{id}/gains", web::get().to(read_gains));
}

/// With who is signed in now, and their token: either may have changed since the page was drawn.
async fn reply(own_lab: &OwnLab, form: &Form) -> Response {
    let conn = &mut own_lab.app.conn().await?;
    let standing = standing::seen_by(conn, &own_lab.opened, own_lab.caller.user.id).await?;
    let fields = own_lab.fields(form);
    let written = parts::written(conn, &own_lab.opened, own_lab.caller.user.id).await?;
    let state = parts::answers_state(conn, &standing, &written, &fields).await?;
    let asked = fields
        .iter()
        .map(|field| (field.question.id.clone(), field.typed.clone()))
        .collect();
    let answers = fields.iter().map(|field| {
        let about = json!({ "typed": field.typed, "echo": field.echo, "problem": field.problem });
        (format!("answer.{}", field.question.id), about)
    });
    Ok(HttpResponse::Ok().json(json!({
        "login": own_lab.caller.user.login,
        "csrf": own_lab.caller.frame().csrf,
        "state": state,
        "caution": parts::caution(conn, &own_lab.opened, &standing, &asked).await?,
        "answers": answers.collect::<BTreeMap<_, _>>(),
    })))
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let own_lab = OwnLab::open(app, caller, *id).await?;
    reply(&own_lab, &own_lab.saved_form("").await?).await
}

async fn save(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(fields): Posted<Fields>,
) -> Response {
    let own_lab = OwnLab::open(app, caller, *id).await?;
    reply(&own_lab, &own_lab.save(&fields).await?).await
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Typed {
    gains: String,
}

async fn read_gains(app: AppData, caller: Caller, id: Path<i64>, typed: Query<Typed>) -> Response {
    let own_lab = OwnLab::open(app, caller, *id).await?;
    let names = own_lab.opened.assignment.lab.gain_names();
    Ok(HttpResponse::Ok().json(match gains::read(&typed.gains, names) {
        Ok(list) => json!({ "echo": format!("Read as {}.", gains::described(&list, names)), "gains": super::gains_text(&list) }),
        Err(error) => json!({ "problem": format!("Check the gains: {error}.") }),
    }))
}

//! The caller's own variant of an assignment: the brief and the image.

use actix_web::{HttpRequest, HttpResponse};
use serde::Deserialize;
use serde_json::{Value, json};
use upright_grader::base::gains;
use upright_grader::lab::image;
use upright_grader::lab::variant::Variant;
use upright_grader::student::brief;

use super::error::{Failure, Reply, Result};
use super::tokens::Bearer;
use super::{Id, query, results};
use crate::accounts::User;
use crate::accounts::access::{Action, Rights};
use crate::course::assignments::{self, Opened, StoredAssignment, variants};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::http::download;
use crate::platform::points::rounded;
use crate::work::marks;

pub(super) async fn open(app: &App, user: &User, id: i64) -> Result<(Opened, Variant)> {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, user, id, Action::TakePart).await?;
    let own = variants::of_user(conn, &opened.assignment, user.id).await?;
    Ok((opened, own.variant))
}

/// With the user's own times, limit and mark.
pub(super) async fn summary(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    rights: Rights,
    user_id: i64,
) -> Result<Value> {
    let mut mark = marks::of(conn, assignment, user_id).await?;
    if !rights.allows(Action::Review) {
        mark = mark.for_student();
    }
    Ok(json!({
        "id": assignment.id,
        "course_id": assignment.course_id,
        "title": assignment.title,
        "published": assignment.is_published,
        "out_of": rounded(mark.out_of),
        "opens_at": mark.terms.opens_at,
        "due_at": mark.terms.due_at,
        "closes_at": mark.terms.closes_at,
        "attempt_limit": mark.terms.attempt_limit,
        "mark": results::mark(assignment.id, &mark, mark.score),
    }))
}

pub(super) async fn show(app: AppData, Bearer(user): Bearer, Id(id): Id) -> Reply {
    let (opened, variant) = open(&app, &user, id).await?;
    let (conn, lab) = (&mut app.conn().await?, &opened.assignment.lab);
    let questions = brief::questions(lab, &variant).into_iter().map(|it| {
        json!({ "id": it.id, "prompt": it.prompt, "unit": it.unit, "accuracy": it.accuracy, "out_of": it.points })
    });
    Ok(HttpResponse::Ok().json(json!({
        "assignment": summary(conn, &opened.assignment, opened.rights, user.id).await?,
        "brief": brief::render(lab, &variant),
        "gain_names": lab.gain_names(),
        "questions": Value::from_iter(questions),
    })))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Choices {
    gains: Option<String>,
}

pub(super) async fn image(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
    request: HttpRequest,
) -> Reply {
    let (opened, variant) = open(&app, &user, id).await?;
    let Choices { gains } = query(&request)?;
    let build = || {
        let typed = gains.as_deref().filter(|it| !it.trim().is_empty());
        let gains = typed.map(gains::parse).transpose()?;
        anyhow::Ok(image::personalise(
            &variant,
            &app.site.secret,
            gains.as_deref(),
        )?)
    };
    let bytes =
        build().map_err(|error| Failure::unusable(format!("No firmware was made: {error}")))?;
    let lab = &opened.assignment.lab.spec.name;
    Ok(download(&format!("{lab}-{}.bin", user.login), bytes))
}

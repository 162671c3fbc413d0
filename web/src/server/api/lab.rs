//! The caller's own variant of an assignment: the brief and the image.

use actix_web::HttpRequest;
use actix_web::web::Json;
use serde::Deserialize;
use upright_grader::lab::image;
use upright_grader::lab::variant::Variant;
use upright_grader::student::brief;

use super::error::{Failure, Reply, Result};
use super::tokens::Bearer;
use super::{Id, query, replies, results};
use crate::accounts::User;
use crate::accounts::access::{Action, Rights};
use crate::course::assignments::{self, Opened, StoredAssignment, variants};
use crate::course::unpublishing;
use crate::lab::{optional_gains, questions_for};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::http::download;
use crate::platform::points::rounded;
use crate::work::standing::{self, Sight};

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
) -> Result<replies::Assignment> {
    let whole = standing::of(conn, assignment, user_id).await?;
    let standing = Sight::new(rights, &assignment.policy).standing(whole);
    Ok(replies::Assignment {
        id: assignment.id,
        course_id: assignment.course_id,
        title: assignment.title.clone(),
        published: assignment.is_published,
        out_of: rounded(standing.out_of),
        opens_at: standing.terms.opens_at,
        due_at: standing.terms.due_at,
        closes_at: standing.terms.closes_at,
        attempt_limit: standing.terms.attempt_limit,
        mark: results::mark(assignment.id, &standing),
    })
}

/// The caller's brief and questions
#[utoipa::path(
    get, path = "/api/v1/assignments/{id}", operation_id = "getAssignment",
    params(("id" = i64, Path)),
    responses((status = 200, description = "Success.", body = replies::Brief))
)]
pub(super) async fn show(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
) -> Result<Json<replies::Brief>> {
    let (opened, variant) = open(&app, &user, id).await?;
    let (conn, lab) = (&mut app.conn().await?, &opened.assignment.lab);
    let earlier = variants::earlier(conn, &opened.assignment, user.id).await?;
    let questions = questions_for(lab, &variant, &earlier)
        .into_iter()
        .map(|question| replies::Question {
            prompt: question.with_choices(),
            id: question.id,
            unit: question.unit.into(),
            accuracy: question.accuracy,
            out_of: question.points,
            kind: question.kind,
            choices: (question.choices.into_iter())
                .map(|choice| replies::Choice {
                    id: choice.id,
                    text: choice.text,
                })
                .collect(),
        });
    Ok(Json(replies::Brief {
        assignment: summary(conn, &opened.assignment, opened.rights, user.id).await?,
        brief: brief::render(lab, &variant),
        gain_names: lab.gain_names().iter().map(|&name| name.into()).collect(),
        questions: questions.collect(),
    }))
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct Choices {
    /// Gains to build in, separated by commas, in the order of gain_names.
    gains: Option<String>,
}

/// The caller's firmware
#[utoipa::path(
    get, path = "/api/v1/assignments/{id}/image", operation_id = "getImage",
    params(("id" = i64, Path), Choices),
    responses((status = 200, description = "Success.", content_type = "application/octet-stream"))
)]
pub(super) async fn image(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
    request: HttpRequest,
) -> Reply {
    let (opened, variant) = open(&app, &user, id).await?;
    let Choices { gains } = query(&request)?;
    let build = || {
        let typed = gains.as_deref().unwrap_or_default();
        let gains = optional_gains(&opened.assignment.lab, typed)?;
        anyhow::Ok(image::personalise(
            &variant,
            &app.site.secret,
            gains.as_deref(),
        )?)
    };
    let bytes =
        build().map_err(|error| Failure::unusable(format!("No firmware was made: {error}")))?;
    unpublishing::record_download(&mut *app.conn().await?, &opened, user.id, &variant).await?;
    let lab = &opened.assignment.lab.spec.name;
    Ok(download(&format!("{lab}-{}.bin", user.login), bytes))
}

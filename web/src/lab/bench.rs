//! The live bench: its page, and the requests that the page's scripts make.
//!
//! The browser talks to the kit. The server only predicts the response and takes the log.

use actix_web::HttpResponse;
use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use serde::Deserialize;
use serde_json::json;
use upright_grader::base::answer::Answers;
use upright_grader::base::gains;
use upright_grader::lab::variant::Variant;
use upright_grader::signal::log;
use upright_grader::student::brief::{self, Question};
use upright_grader::student::predict;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::variants::{self, StoredVariant};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::lab;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Response, Upload, page};
use crate::work::standing;
use crate::work::submissions::{self, Arrival, PackedLog, draft};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/bench", web::get().to(show))
        .route("/assignments/{id}/bench/status", web::get().to(status))
        .route("/assignments/{id}/bench/prediction", web::get().to(foresee))
        .route("/assignments/{id}/bench/submissions", web::post().to(take));
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Choices {
    gains: String,
    swing_up: bool,
}

#[derive(Template)]
#[template(path = "lab/bench.html")]
struct BenchPage<'a> {
    frame: Frame,
    course: &'a Course,
    assignment: &'a StoredAssignment,
    variant: &'a Variant,
    login: &'a str,
    gains: &'a str,
    swings_up: bool,
    is_predicted: bool,
    has_questions: bool,
    /// Only for staff, and in the demo.
    reference_gains: Option<String>,
}

async fn open(app: &AppData, caller: &Caller, id: i64) -> Result<(Opened, StoredVariant)> {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, id, Action::TakePart).await?;
    let own = variants::of_user(conn, &opened.assignment, caller.user.id).await?;
    Ok((opened, own))
}

/// The questions that the lab asks now, and the saved answers to them.
async fn answers(
    app: &AppData,
    opened: &Opened,
    own: &StoredVariant,
) -> Result<(Answers, Vec<Question>)> {
    let questions = brief::questions(&opened.assignment.lab, &own.variant);
    let mut saved = draft::answers(&mut *app.conn().await?, own.id).await?;
    saved.retain(|id, _| questions.iter().any(|question| question.id == *id));
    Ok((saved, questions))
}

fn refuse(problem: &str) -> Response {
    Ok(HttpResponse::UnprocessableEntity().json(json!({ "problem": problem })))
}

fn go_to(location: &str) -> Response {
    Ok(HttpResponse::Ok().json(json!({ "location": location })))
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, choices: Query<Choices>) -> Response {
    let (opened, own) = open(&app, &caller, *id).await?;
    let may_see_reference = opened.shows_reference(&app.site);
    page(&BenchPage {
        frame: caller.frame(),
        course: &opened.course,
        assignment: &opened.assignment,
        variant: &own.variant,
        login: &caller.user.login,
        gains: &choices.gains,
        swings_up: choices.swing_up,
        is_predicted: predict::is_offered(&opened.assignment.lab),
        has_questions: !brief::questions(&opened.assignment.lab, &own.variant).is_empty(),
        reference_gains: may_see_reference.then(|| lab::gains_text(&own.variant.reference_gains)),
    })
}

/// What may have changed while the page stood open. Signing in again changes the CSRF token, and
/// on a shared computer perhaps the person.
async fn status(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let (opened, own) = open(&app, &caller, *id).await?;
    let (saved, questions) = answers(&app, &opened, &own).await?;
    let conn = &mut app.conn().await?;
    let standing = standing::seen_by(conn, &opened, caller.user.id).await?;
    Ok(HttpResponse::Ok().json(json!({
        "login": caller.user.login,
        "csrf": caller.frame().csrf,
        "questions": questions.len(),
        "answered": saved.values().filter(|typed| !typed.trim().is_empty()).count(),
        "caution": super::parts::caution(conn, &opened, &standing, &saved).await?,
        "refusal": opened.binding(standing.barrier),
    })))
}

async fn foresee(app: AppData, caller: Caller, id: Path<i64>, choices: Query<Choices>) -> Response {
    let (opened, own) = open(&app, &caller, *id).await?;
    let typed = choices.into_inner().gains;
    let predicted = cpu::run(move || {
        let lab = &opened.assignment.lab;
        let gains = gains::read(&typed, lab.gain_names())?;
        Ok::<_, gains::ListError>(predict::predict(lab, &own.variant, &gains)?)
    });
    match predicted.await? {
        Ok(prediction) => Ok(HttpResponse::Ok().json(json!({ "prediction": prediction }))),
        Err(error) => refuse(&format!("There is no prediction: {error}.")),
    }
}

/// Hands in a log with the saved answers or, with `keep`, stores it until they are written.
async fn take(
    arrival: Arrival,
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    upload: Upload,
) -> Response {
    let (opened, own) = open(&app, &caller, *id).await?;
    let sent = upload.fields_and_file(log::MAX_BYTES).await?;
    let Some(file) = sent.file else {
        return refuse(
            sent.file_problem
                .as_deref()
                .unwrap_or("No log arrived. Send it again."),
        );
    };
    // Checked first, so that a student hears of a short run while still at the kit.
    if let Some(problem) =
        submissions::find_problem(&app, &opened.assignment, caller.user.id, file.bytes.clone())
            .await?
    {
        return refuse(&format!("{problem} No attempt was used."));
    }
    let log = PackedLog::new(file.name, file.bytes).await?;
    let (saved, questions) = answers(&app, &opened, &own).await?;
    let conn = &mut app.conn().await?;
    if sent.typed.contains_key("keep") {
        draft::keep_log(conn, own.id, &log).await?;
        return go_to(&format!("/assignments/{}?log=kept#questions", *id));
    }
    let is_unreadable = |asked: &Question| {
        saved
            .get(&asked.id)
            .is_some_and(|typed| asked.read(typed).is_err())
    };
    if questions.iter().any(is_unreadable) {
        return refuse(
            "One of your saved answers cannot be read, so no attempt was used. \
             Choose \"Answer the questions\" to correct it.",
        );
    }
    match submissions::accept(conn, &opened, caller.user.id, arrival, &log, &saved).await {
        Ok(accepted) => {
            app.job_queued.notify_one();
            go_to(&accepted.path())
        }
        Err(Error::Barred(why)) => refuse(&why),
        Err(error) => Err(error),
    }
}

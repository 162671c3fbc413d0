//! The assignment page and its forms.

use std::collections::BTreeMap;

use actix_web::web::{self, Path, Query, ServiceConfig};
use serde::Deserialize;
use upright_grader::assess::grade;
use upright_grader::base::answer::Answers;
use upright_grader::base::gains;
use upright_grader::lab::image;
use upright_grader::signal::log;

use super::bench::{Bench, Form, KEPT_LOG, answer_problem};
use crate::accounts::Caller;
use crate::app::AppData;
use crate::cpu;
use crate::http::{Error, Posted, Response, Result, Upload, download, redirect};
use crate::submissions::{self, Arrival, PackedLog, draft};

/// Far longer than any number, so an answer cut to this length is still refused.
const MAX_ANSWER_CHARS: usize = 200;

type Fields = BTreeMap<String, String>;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}", web::get().to(show))
        .route("/assignments/{id}/image", web::get().to(download_image))
        .route("/assignments/{id}/kit", web::post().to(run_kit))
        .route("/assignments/{id}/submissions", web::post().to(upload));
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Choices {
    gains: String,
    /// The submission whose log to offer again.
    log: String,
    /// Fill in the right answers for the reference gains on the caller's virtual kit.
    reference: bool,
    /// Download the config block rather than the whole image.
    block: bool,
}

fn parse_gains(typed: &str) -> anyhow::Result<Option<Vec<f32>>> {
    let typed = Some(typed.trim()).filter(|text| !text.is_empty());
    Ok(typed.map(gains::parse).transpose()?)
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, choices: Query<Choices>) -> Response {
    let bench = Bench::open(app, caller, *id).await?;
    let mut form = bench.saved_form(&choices.gains).await?;
    form.log.clone_from(&choices.log);
    if choices.reference && bench.may_see_reference() {
        form.answers = reference_answers(&bench).await?;
    }
    bench.page(&form).await
}

async fn reference_answers(bench: &Bench) -> anyhow::Result<Answers> {
    let variant = bench.variant().clone();
    let lab = bench
        .opened
        .assignment
        .lab
        .clone()
        .with_accept_virtual(true);
    let log = bench
        .run_kit(Some(variant.reference_gains.clone()), false)
        .await?;
    let answers = cpu::run(move || {
        // A run that ends early still leaves the answers that follow from the gains.
        grade::reference_answers(&lab, &variant, Some(&log))
            .or_else(|_| grade::reference_answers(&lab, &variant, None))
    });
    Ok(answers.await??)
}

async fn download_image(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    choices: Query<Choices>,
) -> Response {
    let bench = Bench::open(app, caller, *id).await?;
    if choices.block && !bench.opened.assignment.lab.spec.own_code {
        return Err(Error::NotFound);
    }
    let (variant, secret) = (bench.variant(), &bench.app.site.secret);
    let file = parse_gains(&choices.gains).and_then(|gains| {
        let gains = gains.as_deref();
        // Not `.bin`, so that nobody takes the block for an image and flashes it.
        Ok(match choices.block {
            true => (
                "config",
                image::config_block(variant, secret, gains)?.to_vec(),
            ),
            false => ("bin", image::personalise(variant, secret, gains)?),
        })
    });
    match file {
        Ok((extension, bytes)) => Ok(download(&bench.file_name(extension), bytes)),
        Err(error) => {
            let form = bench.saved_form(&choices.gains).await?;
            bench
                .refuse(form, format!("No firmware was made: {error}"))
                .await
        }
    }
}

/// Saves the answers before anything can go wrong. One that was not sent keeps its saved value.
async fn save(bench: &Bench, fields: &Fields) -> Result<Form> {
    let field = |name: &str| fields.get(name).cloned().unwrap_or_default();
    let mut form = bench.saved_form(&field("gains")).await?;
    form.log = field("log");
    form.swings_up = field("swing_up") == "true";
    let current = bench.questions().into_iter().filter_map(|question| {
        let sent = fields.get(&format!("answer.{}", question.id));
        let typed = sent.or(form.answers.get(&question.id))?.trim();
        Some((question.id, typed.chars().take(MAX_ANSWER_CHARS).collect()))
    });
    form.answers = current.collect();
    draft::save_answers(&mut *bench.app.conn().await?, bench.own.id, &form.answers).await?;
    Ok(form)
}

fn is_readable(form: &Form) -> bool {
    form.answers
        .values()
        .all(|typed| answer_problem(typed).is_none())
}

async fn refuse_answers(bench: &Bench, form: Form) -> Response {
    let problem = "An answer could not be read, so nothing was handed in and no attempt was used. \
        Your work is saved: correct the answer marked under Questions.";
    bench.refuse(form, problem.into()).await
}

async fn pack(file_name: String, log: Vec<u8>) -> Result<PackedLog> {
    Ok(cpu::run(move || PackedLog::new(&file_name, &log)).await??)
}

async fn submit(bench: &Bench, arrival: Arrival, log: &PackedLog, mut form: Form) -> Response {
    let (opened, user_id) = (&bench.opened, bench.caller.user.id);
    let mut conn = bench.app.conn().await?;
    let accepted =
        submissions::accept(&mut conn, opened, user_id, arrival, log, &form.answers).await?;
    drop(conn);
    match accepted {
        Ok(id) => {
            bench.app.job_queued.notify_one();
            Ok(redirect(&format!("/submissions/{id}")))
        }
        Err(refusal) => {
            form.log = KEPT_LOG.into();
            let why = refusal.message(opened.course.time_zone);
            let problem =
                format!("Nothing was handed in. {why} Your log and answers are saved here.");
            bench.refuse(form, problem).await
        }
    }
}

/// Says whether a log would be taken. The log is kept, so it need not be chosen again.
async fn check(bench: &Bench, log: &PackedLog, mut form: Form) -> Response {
    let lab = &bench.opened.assignment.lab;
    match submissions::check(lab, bench.variant(), log.unpack().await?).await? {
        Ok(()) => {
            form.notice = Some(
                "Your log is readable, complete and from your own firmware. \
                 It is not handed in yet, and no attempt was used.",
            );
            bench.page(&form).await
        }
        Err(problem) => {
            bench
                .refuse(form, format!("{problem} No attempt was used."))
                .await
        }
    }
}

async fn run_kit(
    arrival: Arrival,
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(fields): Posted<Fields>,
) -> Response {
    let bench = Bench::open(app, caller, *id).await?;
    let form = save(&bench, &fields).await?;
    let is_handing_in = fields.get("submit").is_some_and(|value| value == "true");
    if is_handing_in && !is_readable(&form) {
        return refuse_answers(&bench, form).await;
    }
    let run = async {
        bench
            .run_kit(parse_gains(&form.gains)?, form.swings_up)
            .await
    };
    match run.await {
        Ok(log) if is_handing_in => {
            let log = pack(bench.file_name("log"), log).await?;
            submit(&bench, arrival, &log, form).await
        }
        Ok(log) => Ok(download(&bench.file_name("log"), log)),
        Err(error) => {
            let problem = format!("The virtual kit did not run: {error}");
            bench.refuse(form, problem).await
        }
    }
}

/// Hands in a new or stored log with the answers or, with `save` or `check`, only keeps them.
async fn upload(
    arrival: Arrival,
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    upload: Upload,
) -> Response {
    let bench = Bench::open(app, caller, *id).await?;
    let (fields, file) = upload.fields_and_file(log::MAX_BYTES).await?;
    let mut form = save(&bench, &fields).await?;
    let uploaded = match file.transpose() {
        Ok(Some(file)) => Some(pack(file.name, file.bytes).await?),
        Ok(None) => None,
        Err(problem) => {
            return bench
                .refuse(form, format!("{problem} No attempt was used."))
                .await;
        }
    };
    let is_saving = fields.contains_key("save");
    let is_checking = fields.contains_key("check");
    if (is_saving || is_checking || !is_readable(&form))
        && let Some(log) = &uploaded
    {
        let conn = &mut bench.app.conn().await?;
        let earlier = submissions::with_log(conn, bench.own.id, log).await?;
        if earlier.is_none() {
            draft::keep_log(conn, bench.own.id, log).await?;
        }
        form.log = earlier.map_or(KEPT_LOG.into(), |id| id.to_string());
    }
    if !is_checking && !is_readable(&form) {
        return refuse_answers(&bench, form).await;
    }
    if is_saving {
        form.notice = Some("Your answers are saved. They count once you hand them in with a log.");
        return bench.page(&form).await;
    }
    let log = match uploaded {
        None => stored_log(&bench, &form.log).await?,
        log => log,
    };
    match log {
        Some(log) if is_checking => check(&bench, &log, form).await,
        Some(log) => submit(&bench, arrival, &log, form).await,
        None => {
            bench
                .refuse(form, "Choose a log first. No attempt was used.".into())
                .await
        }
    }
}

async fn stored_log(bench: &Bench, choice: &str) -> Result<Option<PackedLog>> {
    let conn = &mut bench.app.conn().await?;
    Ok(match choice.parse() {
        Ok(id) => submissions::packed_log(conn, bench.own.id, id).await?,
        Err(_) if choice == KEPT_LOG => draft::log(conn, bench.own.id).await?,
        Err(_) => None,
    })
}

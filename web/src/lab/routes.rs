//! The assignment page and its forms.

use actix_web::web::{self, Path, Query, ServiceConfig};
use serde::{Deserialize, Serialize};
use upright_grader::assess::grade;
use upright_grader::base::answer::Answers;
use upright_grader::lab::image;
use upright_grader::signal::log;

use super::optional_gains;
use super::own_lab::{Field, Fields, Form, KEPT_LOG, OwnLab};
use crate::accounts::Caller;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Posted, Response, Upload, download, redirect};
use crate::work::short_answers;
use crate::work::submissions::{self, Arrival, PackedLog, draft};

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
    swing_up: bool,
    done: Option<Done>,
}

/// What a form did, when that was not to hand in a log.
#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Done {
    Saved,
    Checked,
    Overtaken,
    Written,
    Outrun,
}

impl Done {
    fn notice(self) -> &'static str {
        match self {
            Self::Saved => "Your answers are saved. They count once you hand them in with a log.",
            Self::Checked => {
                "Your log is readable, complete and from your own firmware. \
                 It is not handed in yet, and no attempt was used."
            }
            Self::Written => "Your written answers are handed in. No attempt was used.",
            Self::Outrun => {
                "A group-mate has handed in an answer since you wrote yours, and theirs stands. To replace \
                 it, change the words in your box and hand in again. Any other written answers are handed in."
            }
            Self::Overtaken => {
                "Nothing was handed in, because you have changed an answer on another page. \
                 Your latest answers are below: look them over, and hand in again."
            }
        }
    }
}

/// Sends a browser on to the page, so that going back or reloading sends no form again. A script
/// that posts the form gets the page itself.
async fn finish(own_lab: &OwnLab, fields: &Fields, mut form: Form, done: Done) -> Response {
    if !fields.contains_key("from_page") {
        form.notice = Some(done.notice());
        return own_lab.page(&form).await;
    }
    let choices = (
        ("done", done),
        ("gains", &form.gains),
        ("log", &form.log),
        ("swing_up", form.swings_up),
    );
    let query = serde_urlencoded::to_string(choices).map_err(anyhow::Error::from)?;
    let id = own_lab.opened.assignment.id;
    Ok(redirect(&format!("/assignments/{id}?{query}")))
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, choices: Query<Choices>) -> Response {
    let own_lab = OwnLab::open(app, caller, *id).await?;
    let mut form = own_lab.saved_form(&choices.gains).await?;
    form.log.clone_from(&choices.log);
    form.swings_up = choices.swing_up;
    form.notice = choices.done.map(Done::notice);
    if choices.reference && own_lab.may_see_reference() {
        let (_, mut offered) = short_answers::split(&own_lab.opened.assignment.lab, &form.answers);
        offered.extend(reference_answers(&own_lab).await?);
        form.saved = Some(std::mem::replace(&mut form.answers, offered));
    }
    own_lab.page(&form).await
}

async fn reference_answers(own_lab: &OwnLab) -> anyhow::Result<Answers> {
    let variant = own_lab.variant().clone();
    let lab = own_lab
        .opened
        .assignment
        .lab
        .clone()
        .with_accept_virtual(true);
    let log = own_lab
        .run_kit(Some(variant.reference_gains.clone()), false)
        .await?;
    let answers = cpu::try_run(move || {
        // A run that ends early still leaves the answers that follow from the gains.
        grade::reference_answers(&lab, &variant, Some(&log))
            .or_else(|_| grade::reference_answers(&lab, &variant, None))
    });
    answers.await
}

async fn download_image(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    choices: Query<Choices>,
) -> Response {
    let own_lab = OwnLab::open(app, caller, *id).await?;
    if choices.block && !own_lab.opened.assignment.lab.spec.own_code {
        return Err(Error::NotFound);
    }
    let (variant, secret) = (own_lab.variant(), &own_lab.app.site.secret);
    let gains = optional_gains(&own_lab.opened.assignment.lab, &choices.gains);
    let file = gains.map_err(anyhow::Error::from).and_then(|gains| {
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
        Ok((extension, bytes)) => {
            own_lab.record_download().await?;
            Ok(download(&own_lab.file_name(extension), bytes))
        }
        Err(error) => {
            let form = own_lab.saved_form(&choices.gains).await?;
            own_lab
                .refuse(form, format!("No firmware was made: {error}"))
                .await
        }
    }
}

async fn refuse_answers(own_lab: &OwnLab, form: Form) -> Response {
    let problem = "An answer could not be read, so nothing was handed in and no attempt was used. \
        Your work is saved: correct the answer marked under Questions.";
    own_lab.refuse(form, problem.into()).await
}

async fn submit(own_lab: &OwnLab, arrival: Arrival, log: &PackedLog, mut form: Form) -> Response {
    let (opened, user_id) = (&own_lab.opened, own_lab.caller.user.id);
    let mut conn = own_lab.app.conn().await?;
    let accepted =
        submissions::accept(&mut conn, opened, user_id, arrival, log, &form.answers).await;
    drop(conn);
    match accepted {
        Ok(accepted) => {
            own_lab.app.job_queued.notify_one();
            Ok(redirect(&accepted.path()))
        }
        Err(Error::Barred(why)) => {
            form.log = KEPT_LOG.into();

            let problem =
                format!("Nothing was handed in. {why} Your log and answers are saved here.");
            own_lab.refuse(form, problem).await
        }
        Err(error) => Err(error),
    }
}

/// Hands in the answers in words, and nothing else.
async fn submit_words(own_lab: &OwnLab, arrival: Arrival, fields: &Fields, form: Form) -> Response {
    let is_unusable = |field: &Field| field.question.is_text() && field.problem.is_some();
    if own_lab.fields(&form).iter().any(is_unusable) {
        return refuse_answers(own_lab, form).await;
    }
    if form.is_overtaken {
        return finish(own_lab, fields, form, Done::Overtaken).await;
    }
    let (opened, user_id) = (&own_lab.opened, own_lab.caller.user.id);
    let mut conn = own_lab.app.conn().await?;
    let accepted =
        submissions::accept_words(&mut conn, opened, user_id, arrival, &form.answers).await;
    drop(conn);
    let why = match accepted {
        Ok((0, _)) => "Write an answer first.".into(),
        Ok((_, 0)) => return finish(own_lab, fields, form, Done::Written).await,
        Ok(_) => return finish(own_lab, fields, form, Done::Outrun).await,
        Err(Error::Barred(why)) => format!("{why} Your answers are saved here."),
        Err(error) => return Err(error),
    };
    let problem = format!("Nothing was handed in. {why}");
    own_lab.refuse(form, problem).await
}

/// Says whether a log would be taken. The log is kept, so it need not be chosen again.
async fn check(own_lab: &OwnLab, log: &PackedLog, fields: &Fields, form: Form) -> Response {
    let (assignment, user_id) = (&own_lab.opened.assignment, own_lab.caller.user.id);
    match submissions::find_problem(&own_lab.app, assignment, user_id, log.unpack().await?).await? {
        None => finish(own_lab, fields, form, Done::Checked).await,
        Some(problem) => {
            own_lab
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
    let own_lab = OwnLab::open(app, caller, *id).await?;
    let form = own_lab.save(&fields).await?;
    let is_handing_in = fields.get("submit").is_some_and(|value| value == "true");
    if is_handing_in && !own_lab.is_readable(&form) {
        return refuse_answers(&own_lab, form).await;
    }
    if is_handing_in && form.is_overtaken {
        return finish(&own_lab, &fields, form, Done::Overtaken).await;
    }
    run(&own_lab, arrival, form, is_handing_in).await
}

/// Runs the virtual kit, and hands in its log or sends it to the browser.
async fn run(own_lab: &OwnLab, arrival: Arrival, form: Form, is_handing_in: bool) -> Response {
    let run = async {
        let gains = optional_gains(&own_lab.opened.assignment.lab, &form.gains)?;
        own_lab.run_kit(gains, form.swings_up).await
    };
    let run = run.await;
    if run.is_ok() {
        own_lab.record_download().await?;
    }
    match run {
        Ok(log) if is_handing_in => {
            let log = PackedLog::new(own_lab.file_name("log"), log).await?;
            submit(own_lab, arrival, &log, form).await
        }
        Ok(log) => Ok(download(&own_lab.file_name("log"), log)),
        Err(error) => {
            let problem = format!("The virtual kit did not run: {error}");
            own_lab.refuse(form, problem).await
        }
    }
}

/// Hands in a new or stored log with the answers or, with `save` or `check`, only keeps them.
/// With `words` it hands in the answers in words alone.
async fn upload(
    arrival: Arrival,
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    upload: Upload,
) -> Response {
    let own_lab = OwnLab::open(app, caller, *id).await?;
    let sent = upload.fields_and_file(log::MAX_BYTES).await?;
    let fields = sent.typed;
    let mut form = own_lab.save(&fields).await?;
    if let Some(problem) = sent.file_problem {
        let problem = format!("{problem} No attempt was used.");
        return own_lab.refuse(form, problem).await;
    }
    let uploaded = match sent.file {
        Some(file) => Some(PackedLog::new(file.name, file.bytes).await?),
        None => None,
    };
    let is_saving = fields.contains_key("save") || fields.contains_key("enter");
    let is_checking = fields.contains_key("check");
    let is_for_words = fields.contains_key("words");
    let is_readable = own_lab.is_readable(&form);
    if (is_saving || is_checking || is_for_words || !is_readable || form.is_overtaken)
        && let Some(log) = &uploaded
    {
        let conn = &mut own_lab.app.conn().await?;
        let earlier = submissions::with_log(conn, own_lab.owner(), log).await?;
        if earlier.is_none() {
            draft::keep_log(conn, own_lab.own.id, log).await?;
        }
        form.log = earlier.map_or(KEPT_LOG.into(), |id| id.to_string());
    }
    if is_for_words {
        return submit_words(&own_lab, arrival, &fields, form).await;
    }
    // Without scripts, a browser does not say where Enter was pressed. What has changed shows it.
    let is_for_gains = |shown: &String| *shown != form.gains || !form.has_new_answers;
    if !form.gains.trim().is_empty() && fields.get("enter").is_some_and(is_for_gains) {
        return run(&own_lab, arrival, form, false).await;
    }
    let is_left_to_page = is_saving && fields.contains_key("from_page");
    if !is_checking && !is_readable && !is_left_to_page {
        return refuse_answers(&own_lab, form).await;
    }
    if is_saving {
        return finish(&own_lab, &fields, form, Done::Saved).await;
    }
    if form.is_overtaken && !is_checking {
        return finish(&own_lab, &fields, form, Done::Overtaken).await;
    }
    let log = match uploaded {
        None => stored_log(&own_lab, &form.log).await?,
        log => log,
    };
    match log {
        Some(log) if is_checking => check(&own_lab, &log, &fields, form).await,
        Some(log) => submit(&own_lab, arrival, &log, form).await,
        None => {
            own_lab
                .refuse(form, "Choose a log first. No attempt was used.".into())
                .await
        }
    }
}

async fn stored_log(own_lab: &OwnLab, choice: &str) -> Result<Option<PackedLog>> {
    let conn = &mut own_lab.app.conn().await?;
    Ok(match choice.parse() {
        Ok(id) => submissions::packed_log(conn, own_lab.owner(), id).await?,
        Err(_) if choice == KEPT_LOG => draft::log(conn, own_lab.own.id).await?,
        Err(_) => None,
    })
}

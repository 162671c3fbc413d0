//! Handing in a log with its answers, and the free check.

use actix_multipart::{Field, Multipart};
use actix_web::HttpRequest;
use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::LOCATION;
use actix_web::web::Json;
use futures_util::TryStreamExt;
use upright_grader::base::answer::{Answers, MAX_TEXT_CHARS};
use upright_grader::signal::log;
use upright_grader::student::brief::{self, Question};

use super::error::{Failure, Reply, Result};
use super::tokens::Bearer;
use super::{Id, lab, replies, results};
use crate::platform::app::AppData;
use crate::platform::http::Spool;
use crate::work::submissions::{self, Arrival, PackedLog};
use crate::work::{short_answers, standing};

/// For an answer that is not in words, and for a file's name.
const MAX_TEXT: usize = 200;

/// Each answer goes in a further field, answer.ID.
#[derive(utoipa::ToSchema)]
struct Work {
    #[schema(ignore)]
    file_name: String,
    /// The log.
    #[schema(rename = "file", value_type = String, content_media_type = "application/octet-stream")]
    log: Vec<u8>,
    #[schema(ignore, value_type = Object)]
    answers: Answers,
}

fn malformed(cause: impl std::fmt::Display) -> Failure {
    let message =
        format!("Send multipart/form-data with the log in a field called \"file\" ({cause}).");
    Failure::new(StatusCode::BAD_REQUEST, message)
}

fn too_long(name: &str, limit: usize) -> Failure {
    let limit = match limit >> 20 {
        0 => format!("{limit} bytes"),
        mib => format!("{mib} MiB"),
    };
    let message = format!("\"{name}\" is longer than the limit of {limit}.");
    Failure::new(StatusCode::PAYLOAD_TOO_LARGE, message)
}

async fn receive(request: &HttpRequest, field: &mut Field) -> Result<Spool> {
    let mut spool = Spool::new(request)?;
    let mut length = 0;
    // Read to its end in any case, or the sender would be cut off before it saw the answer.
    while let Some(chunk) = field.try_next().await.map_err(malformed)? {
        length += chunk.len();
        if length <= log::MAX_BYTES {
            spool.push(&chunk).await?;
        }
    }
    match length <= log::MAX_BYTES {
        true => Ok(spool),
        false => Err(too_long("file", log::MAX_BYTES)),
    }
}

/// A misspelt field is an error, or it would cost an attempt with a question left blank.
async fn read(request: &HttpRequest, mut form: Multipart, questions: &[Question]) -> Result<Work> {
    let (mut file, mut answers) = (None, Answers::new());
    while let Some(mut field) = form.try_next().await.map_err(malformed)? {
        let name = field.name().unwrap_or_default().to_owned();
        if name == "file" && file.is_none() {
            let sent = field
                .content_disposition()
                .and_then(|disposition| disposition.get_filename());
            let printable = sent
                .unwrap_or("log.txt")
                .chars()
                .filter(|c| !c.is_control());
            let file_name: String = printable.take(MAX_TEXT).collect();
            file = Some((file_name, receive(request, &mut field).await?));
            continue;
        }
        let asked = name
            .strip_prefix("answer.")
            .filter(|id| !answers.contains_key(*id));
        let Some(question) = questions
            .iter()
            .find(|question| Some(&*question.id) == asked)
        else {
            let known: String = questions
                .iter()
                .map(|question| format!(", answer.{}", question.id))
                .collect();
            return Err(Failure::unusable(format!(
                "\"{name}\" is unknown or repeated. The fields are: file{known}."
            )));
        };
        // A character takes up to four bytes.
        let most = match question.is_text() {
            true => 4 * MAX_TEXT_CHARS,
            false => MAX_TEXT,
        };
        let typed = field.bytes(most).await;
        let typed = typed
            .map_err(|_| too_long(&name, most))?
            .map_err(malformed)?;
        let typed = short_answers::tidy(&String::from_utf8_lossy(&typed));
        if !typed.is_empty() {
            question
                .read(&typed)
                .map_err(|error| Failure::unusable(format!("{name}: {error}.")))?;
        }
        answers.insert(question.id.clone(), typed);
    }
    let file = file.filter(|(_, spool)| spool.length() > 0);
    let (file_name, spool) =
        file.ok_or_else(|| Failure::unusable("\"file\" is missing or empty."))?;
    Ok(Work {
        file_name,
        log: spool.into_bytes().await?,
        answers,
    })
}

/// Hand in a log with answers; the same work twice is one submission
#[utoipa::path(
    post, path = "/api/v1/assignments/{id}/submissions", operation_id = "submit",
    params(("id" = i64, Path)),
    request_body(content = Work, content_type = "multipart/form-data"),
    responses((status = 202, description = "Stored and queued. Poll the address in Location.", body = replies::Accepted))
)]
pub(super) async fn submit(
    arrival: Arrival,
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
    request: HttpRequest,
    form: Multipart,
) -> Reply {
    let (opened, variant) = lab::open(&app, &user, id).await?;
    let Work {
        file_name,
        log,
        answers,
    } = read(
        &request,
        form,
        &brief::questions(&opened.assignment.lab, &variant),
    )
    .await?;
    let log = PackedLog::new(file_name, log).await?;
    let conn = &mut app.conn().await?;
    let accepted = submissions::accept(conn, &opened, user.id, arrival, &log, &answers).await?;
    let id = accepted.id;
    app.job_queued.notify_one();
    let (stored, _, _) = submissions::open(conn, &user, id).await?;
    let standing = standing::seen_by(conn, &opened, user.id).await?;
    Ok(HttpResponse::Accepted()
        .insert_header((LOCATION, format!("/api/v1/submissions/{id}")))
        .json(replies::Accepted {
            submission: results::submission(stored, &opened, &standing),
            written_answers_left_out: accepted.outrun,
        }))
}

/// Check a log without using an attempt
#[utoipa::path(
    post, path = "/api/v1/assignments/{id}/check", operation_id = "checkLog",
    params(("id" = i64, Path)),
    request_body(content = Work, content_type = "multipart/form-data"),
    responses((status = 200, description = "Success.", body = replies::Checked))
)]
pub(super) async fn check(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
    request: HttpRequest,
    form: Multipart,
) -> Result<Json<replies::Checked>> {
    let (opened, variant) = lab::open(&app, &user, id).await?;
    let lab = &opened.assignment.lab;
    let work = read(&request, form, &brief::questions(lab, &variant)).await?;
    let problem = submissions::find_problem(&app, &opened.assignment, user.id, work.log).await?;
    Ok(Json(replies::Checked {
        acceptable: problem.is_none(),
        message: problem,
    }))
}

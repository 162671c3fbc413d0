//! An assignment as files: `assignment.toml` and `brief.md`, singly or in one zip with its figures.

use std::io::{Cursor, Read, Write};

use actix_web::web::{Path, Query};
use serde::Deserialize;
use upright_grader::base::text;
use upright_grader::lab::figure::{self, Figure, FigureError};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::save::{BRIEF_FILE, MAX_TEXT_BYTES, SETTINGS_FILE, Texts};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::{assignments, courses};
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::Error;
use crate::platform::http::{Response, Upload, download, redirect};

const MAX_UPLOAD_BYTES: usize = (1 << 20) + figure::MAX_COUNT * figure::MAX_BYTES;
/// Room for the longest text in UTF-16.
const MAX_FILE_BYTES: usize = 2 * MAX_TEXT_BYTES + 2;

pub(super) fn with_unix_lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

fn decoded(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(format!(
            "Each text may have up to {MAX_TEXT_BYTES} bytes. Shorten it."
        ));
    }
    match text::decode(bytes) {
        text if text.contains('\0') => Err(format!(
            "That is not text. Choose {SETTINGS_FILE}, {BRIEF_FILE} or a zip of both."
        )),
        text => Ok(with_unix_lines(&text)),
    }
}

/// The path and contents of the first `most` files whose paths are wanted, each cut past `max_bytes`.
fn entries(
    zip: &[u8],
    is_wanted: impl Fn(&[&str]) -> bool,
    (most, max_bytes): (usize, usize),
) -> Result<Vec<(String, Vec<u8>)>, String> {
    let damaged =
        |error: &dyn std::fmt::Display| format!("The zip cannot be read ({error}). Make it again.");
    let mut archive = ZipArchive::new(Cursor::new(zip)).map_err(|error| damaged(&error))?;
    let mut found = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|error| damaged(&error))?;
        let path = String::from_utf8_lossy(entry.name_raw()).into_owned();
        let parts: Vec<&str> = path.split(['/', '\\']).collect();
        if let Some(name) = parts
            .last()
            .filter(|_| is_wanted(&parts) && found.len() < most)
        {
            let mut bytes = Vec::new();
            entry
                .take(max_bytes as u64 + 1)
                .read_to_end(&mut bytes)
                .map_err(|error| damaged(&error))?;
            found.push(((*name).to_owned(), bytes));
        }
    }
    Ok(found)
}

fn unzipped_figures(zip: &[u8]) -> Result<Vec<Figure>, String> {
    let is_figure =
        |path: &[&str]| matches!(path, [.., figure::FOLDER, name] if figure::is_name(name));
    let found = entries(zip, is_figure, (figure::MAX_COUNT + 1, figure::MAX_BYTES))?;
    let figures = match found.len() > figure::MAX_COUNT {
        true => Err(FigureError::TooMany),
        false => found
            .into_iter()
            .map(|(name, bytes)| Figure::new(&name, bytes))
            .collect(),
    };
    figures.map_err(|error| format!("The zip's figures cannot be used: {error}."))
}

/// The one file called `name`, in whichever folder of the zip.
fn unzipped(zip: &[u8], name: &str) -> Result<String, String> {
    let is_it = |path: &[&str]| {
        path.last()
            .is_some_and(|last| last.eq_ignore_ascii_case(name))
    };
    let found = entries(zip, is_it, (2, MAX_FILE_BYTES))?;
    match found.as_slice() {
        [(_, bytes)] => decoded(bytes),
        [] => Err(format!(
            "The zip has no {name}. Add it, or import the other file by itself."
        )),
        _ => Err(format!(
            "The zip has more than one {name}. Zip one assignment at a time."
        )),
    }
}

fn replace(texts: &mut Texts, name: &str, bytes: &[u8]) -> Result<Vec<Figure>, String> {
    if bytes.starts_with(b"PK\x03\x04") {
        let figures = unzipped_figures(bytes)?;
        *texts = Texts {
            toml: unzipped(bytes, SETTINGS_FILE)?,
            brief: unzipped(bytes, BRIEF_FILE)?,
        };
        return Ok(figures);
    }
    let (name, text) = (name.to_lowercase(), decoded(bytes)?);
    // Not only the ending, since Notepad adds ".txt".
    if name.contains(".md") {
        texts.brief = text;
    } else if name.contains(".toml") || text.contains("[experiment]") {
        texts.toml = text;
    } else {
        return Err(format!(
            "Choose {SETTINGS_FILE}, {BRIEF_FILE} or a zip of both."
        ));
    }
    Ok(Vec::new())
}

/// Replaces the texts that the upload holds, and returns its figures.
pub(super) async fn read_into(texts: &mut Texts, upload: Upload) -> Result<Vec<Figure>, Error> {
    let file = upload.file(MAX_UPLOAD_BYTES).await?;
    replace(texts, &file.name, &file.bytes).map_err(Error::Invalid)
}

pub(super) async fn import_new(
    app: AppData,
    caller: Caller,
    course_id: Path<i64>,
    upload: Upload,
) -> Response {
    courses::open(
        &mut *app.conn().await?,
        &caller.user,
        *course_id,
        Action::Manage,
    )
    .await?;
    let explained = |reason: String| format!("Nothing was imported. {reason}");
    let refused = |reason: String| Error::Invalid(explained(reason));
    let mut texts = Texts {
        toml: String::new(),
        brief: String::new(),
    };
    let figures = read_into(&mut texts, upload)
        .await
        .map_err(|error| error.reworded(explained))?;
    if texts.toml.is_empty() {
        return Err(refused(format!(
            "Start with {SETTINGS_FILE}, and add the brief in the editor."
        )));
    }
    let mut lab = cpu::run(texts.checker())
        .await?
        .map_err(|error| refused(error.to_string()))?;
    lab.figures = figures;
    let created =
        assignments::create(&mut *app.conn().await?, *course_id, &lab.spec.title, &lab).await?;
    Ok(redirect(&format!("/assignments/{}/edit", created.id)))
}

#[derive(Deserialize)]
pub(super) struct Wanted {
    /// Both files, in a zip, if absent.
    file: Option<String>,
}

pub(super) async fn export(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    wanted: Query<Wanted>,
) -> Response {
    let opened =
        assignments::open(&mut *app.conn().await?, &caller.user, *id, Action::Review).await?;
    let lab = &opened.assignment.lab;
    if let Some(wanted) = &wanted.file {
        let (name, text) = lab
            .files()
            .into_iter()
            .find(|file| file.0 == wanted)
            .ok_or(Error::NotFound)?;
        return Ok(download(name, text.into()));
    }
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in lab.files() {
        zip.start_file(name, SimpleFileOptions::default())?;
        zip.write_all(text.as_bytes())?;
    }
    for own in assignments::figures::all(&mut *app.conn().await?, *id).await? {
        let path = format!("{}/{}", figure::FOLDER, own.name());
        zip.start_file(path, SimpleFileOptions::default())?;
        zip.write_all(own.bytes())?;
    }
    Ok(download(
        &format!("{}.zip", lab.spec.name),
        zip.finish()?.into_inner(),
    ))
}

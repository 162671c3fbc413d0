//! The caller's starter scripts, as a zip file.

use std::io::{Cursor, Write};

use actix_web::web::{self, Path, ServiceConfig};
use upright_grader::student::starter;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::own_lab::OwnLab;
use crate::accounts::Caller;
use crate::platform::app::AppData;
use crate::platform::http::{Response, download};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config.route("/assignments/{id}/starter", web::get().to(download_starter));
}

async fn download_starter(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let own_lab = OwnLab::open(app, caller, *id).await?;
    let spec = &own_lab.opened.assignment.lab.spec;
    let files = starter::student_files(spec, own_lab.variant(), &own_lab.caller.user.login);
    Ok(download(&own_lab.file_name("zip"), zipped(&files)?))
}

fn zipped(files: &[(&str, String)]) -> anyhow::Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        zip.start_file(*name, SimpleFileOptions::default())?;
        zip.write_all(text.as_bytes())?;
    }
    Ok(zip.finish()?.into_inner())
}

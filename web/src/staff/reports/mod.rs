//! Staff's side of written reports: the list, the rubric, and marking.

mod archive;
mod bank;
mod marking;
mod overview;
mod pages;
mod sheet;

use actix_web::web::{self, ServiceConfig};

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened};
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::work::written::{self, WrittenReport};

#[rustfmt::skip]
pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/reports", web::get().to(overview::show))
        .route("/assignments/{id}/reports.zip", web::get().to(archive::download))
        .route("/assignments/{id}/reports/next", web::post().to(marking::begin))
        .route("/assignments/{id}/rubric", web::post().to(overview::save))
        .route("/assignments/{id}/comments", web::get().to(bank::show))
        .route("/assignments/{id}/comments", web::post().to(bank::submit))
        .route("/reports/{id}", web::get().to(marking::show))
        .route("/reports/{id}", web::post().to(marking::submit))
        .route("/reports/{id}/skip", web::post().to(marking::skip))
        .route("/reports/{id}/lease", web::post().to(marking::renew))
        .route("/reports/{id}/pages/{page}", web::get().to(pages::show));
}

/// The report, if the caller is on its course's staff.
async fn open(conn: &mut Conn, caller: &Caller, id: i64) -> Result<(WrittenReport, Opened)> {
    let report = written::find(conn, id).await?.ok_or(Error::NotFound)?;
    let opened = assignments::open(conn, &caller.user, report.assignment_id, Action::Review);
    Ok((report, opened.await?))
}

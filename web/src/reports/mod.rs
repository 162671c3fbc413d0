//! An assignment's optional PDF report: handed in by a student or group, and marked by rubric.

mod hand_in;
mod marking;
mod overview;
pub(crate) mod rubric;

use actix_web::web::{self, ServiceConfig};
use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::User;
use crate::db::Conn;
use crate::db::schema::{report_authors, reports, users};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/report", web::get().to(hand_in::show))
        .route("/assignments/{id}/report", web::post().to(hand_in::upload))
        .route("/assignments/{id}/reports", web::get().to(overview::show))
        .route("/assignments/{id}/rubric", web::post().to(overview::save))
        .route("/reports/{id}", web::get().to(marking::show))
        .route("/reports/{id}", web::post().to(marking::submit))
        .route("/reports/{id}/file", web::get().to(hand_in::download_pdf));
}

/// A report without its file.
#[derive(Queryable, Selectable)]
struct Report {
    id: i64,
    assignment_id: i64,
    file_name: String,
    received_at: DateTime<Utc>,
    version: i32,
    item_points: Vec<f64>,
    item_comments: Vec<String>,
    comment: String,
    is_marked: bool,
}

impl Report {
    /// As last marked, which may have been for an earlier file.
    fn total(&self) -> Option<f64> {
        self.item_points.iter().copied().reduce(|a, b| a + b)
    }
}

async fn find(conn: &mut Conn, id: i64) -> QueryResult<Option<Report>> {
    let row = reports::table.find(id).select(Report::as_select());
    row.first(conn).await.optional()
}

async fn of_user(conn: &mut Conn, assignment_id: i64, user_id: i64) -> QueryResult<Option<Report>> {
    let link = report_authors::table.find((assignment_id, user_id));
    match link
        .select(report_authors::report_id)
        .first(conn)
        .await
        .optional()?
    {
        Some(id) => find(conn, id).await,
        None => Ok(None),
    }
}

/// By login.
async fn authors(conn: &mut Conn, report_id: i64) -> QueryResult<Vec<User>> {
    report_authors::table
        .inner_join(users::table.on(users::id.eq(report_authors::user_id)))
        .filter(report_authors::report_id.eq(report_id))
        .order(users::login)
        .select(User::as_select())
        .load(conn)
        .await
}

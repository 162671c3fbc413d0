//! An assignment's optional PDF report: handed in by a student or group, and marked by rubric.
//!
//! Every upload is a report of its own, with its authors fixed. Nothing is ever overwritten.

pub(crate) mod comments;
mod hand_in;
pub(crate) mod marking;
pub(crate) mod queue;
pub(crate) mod rubric;

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::User;
use crate::course::assignments::StoredAssignment;
use crate::course::roster;
use crate::platform::db::Conn;
use crate::platform::db::schema::{report_authors, reports, users};

pub(crate) use hand_in::{MAX_MIB, barred, hand_in};

/// A report without its file.
#[derive(Clone, Queryable, Selectable)]
#[diesel(table_name = reports)]
pub(crate) struct WrittenReport {
    pub id: i64,
    pub assignment_id: i64,
    pub file_name: String,
    pub received_at: DateTime<Utc>,
    pub version: i32,
    pub item_points: Vec<f64>,
    pub item_comments: Vec<String>,
    pub comment: String,
    pub is_marked: bool,
}

impl WrittenReport {
    /// `None` until it is marked. Version 1 of the database kept a marking when the file was
    /// replaced, so a report can have a total and still be waiting.
    pub(crate) fn total(&self) -> Option<f64> {
        self.item_points.iter().copied().reduce(|a, b| a + b)
    }
}

pub(crate) async fn find(conn: &mut Conn, id: i64) -> QueryResult<Option<WrittenReport>> {
    let row = reports::table.find(id).select(WrittenReport::as_select());
    row.first(conn).await.optional()
}

/// The PDF as it was uploaded.
pub(crate) async fn file(conn: &mut Conn, id: i64) -> QueryResult<Vec<u8>> {
    let row = reports::table.find(id).select(reports::pdf);
    row.first(conn).await
}

/// For each present student who has a report, the id of their latest and whether it is marked.
pub(crate) async fn latest(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<HashMap<i64, (i64, bool)>> {
    let links: Vec<(i64, (i64, bool))> = report_authors::table
        .inner_join(reports::table)
        .filter(report_authors::assignment_id.eq(assignment.id))
        .order((reports::received_at, reports::id))
        .select((report_authors::user_id, (reports::id, reports::is_marked)))
        .load(conn)
        .await?;
    let mut latest: HashMap<_, _> = links.into_iter().collect();
    let authors: Vec<i64> = latest.keys().copied().collect();
    let present = roster::students_among(conn, assignment.course_id, &authors).await?;
    let of_present = present.iter().filter_map(|id| latest.remove_entry(id));
    Ok(of_present.collect())
}

/// Every report that the user is an author of, the latest first.
pub(crate) async fn of_user(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
) -> QueryResult<Vec<WrittenReport>> {
    report_authors::table
        .inner_join(reports::table)
        .filter(report_authors::assignment_id.eq(assignment_id))
        .filter(report_authors::user_id.eq(user_id))
        .order((reports::received_at.desc(), reports::id.desc()))
        .select(WrittenReport::as_select())
        .load(conn)
        .await
}

/// By login.
pub(crate) async fn authors(conn: &mut Conn, report_id: i64) -> QueryResult<Vec<User>> {
    report_authors::table
        .inner_join(users::table.on(users::id.eq(report_authors::user_id)))
        .filter(report_authors::report_id.eq(report_id))
        .order(users::login)
        .select(User::as_select())
        .load(conn)
        .await
}

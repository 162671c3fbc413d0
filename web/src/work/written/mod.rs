//! An assignment's optional PDF report: handed in by a student or group, and marked by rubric.

pub(crate) mod rubric;

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::AsyncConnection;
use diesel_async::RunQueryDsl;

use crate::accounts::User;
use crate::course::{assignments, groups};
use crate::platform::db::Conn;
use crate::platform::db::schema::{report_authors, reports, users};
use crate::platform::error::Result;

/// A report without its file.
#[derive(Queryable, Selectable)]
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
    /// As last marked, which may have been for an earlier file.
    pub(crate) fn total(&self) -> Option<f64> {
        self.item_points.iter().copied().reduce(|a, b| a + b)
    }
}

pub(crate) async fn find(conn: &mut Conn, id: i64) -> QueryResult<Option<WrittenReport>> {
    let row = reports::table.find(id).select(WrittenReport::as_select());
    row.first(conn).await.optional()
}

pub(crate) async fn of_user(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
) -> QueryResult<Option<WrittenReport>> {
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
pub(crate) async fn authors(conn: &mut Conn, report_id: i64) -> QueryResult<Vec<User>> {
    report_authors::table
        .inner_join(users::table.on(users::id.eq(report_authors::user_id)))
        .filter(report_authors::report_id.eq(report_id))
        .order(users::login)
        .select(User::as_select())
        .load(conn)
        .await
}

/// The group's report, unless it also counts for someone who is no longer in the group.
async fn replaceable(
    conn: &mut Conn,
    held: &[(i64, Option<WrittenReport>)],
) -> QueryResult<Option<i64>> {
    for report in held.iter().filter_map(|holding| holding.1.as_ref()) {
        let authors = authors(conn, report.id).await?;
        if authors
            .iter()
            .all(|author| held.iter().any(|holding| holding.0 == author.id))
        {
            return Ok(Some(report.id));
        }
    }
    Ok(None)
}

pub(crate) async fn store(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
    (name, pdf): (&str, &[u8]),
    arrived_at: DateTime<Utc>,
) -> Result<()> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, assignment_id).await?;
        let mut held = Vec::new();
        for member in groups::member_ids(conn, &assignment, user_id).await? {
            held.push((member, of_user(conn, assignment_id, member).await?));
        }
        let file = (
            reports::file_name.eq(name),
            reports::pdf.eq(pdf),
            reports::received_at.eq(arrived_at),
            reports::is_marked.eq(false),
        );
        let id = match replaceable(conn, &held).await? {
            Some(id) => {
                // The same file again keeps its time and its marking.
                diesel::update(reports::table.find(id).filter(reports::pdf.ne(pdf)))
                    .set((file, reports::version.eq(reports::version + 1)))
                    .execute(conn)
                    .await?;
                id
            }
            None => {
                diesel::insert_into(reports::table)
                    .values((file, reports::assignment_id.eq(assignment_id)))
                    .returning(reports::id)
                    .get_result(conn)
                    .await?
            }
        };
        for (member, report) in held {
            // Someone who joins with a marked report keeps it, unless they upload this one.
            if member == user_id || report.is_none_or(|report| report.total().is_none()) {
                diesel::insert_into(report_authors::table)
                    .values((
                        report_authors::assignment_id.eq(assignment_id),
                        report_authors::user_id.eq(member),
                        report_authors::report_id.eq(id),
                    ))
                    .on_conflict((report_authors::assignment_id, report_authors::user_id))
                    .do_update()
                    .set(report_authors::report_id.eq(id))
                    .execute(conn)
                    .await?;
            }
        }
        Ok(())
    })
    .await
}

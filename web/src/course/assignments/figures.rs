//! The pictures that an instructor has attached to an assignment's brief.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::figure::{self, Figure};

use super::StoredAssignment;
use crate::platform::db::Conn;
use crate::platform::db::schema::figures;

pub(crate) async fn names(conn: &mut Conn, assignment_id: i64) -> QueryResult<Vec<String>> {
    let own = figures::table.filter(figures::assignment_id.eq(assignment_id));
    let names = own.select(figures::file_name).order(figures::file_name);
    names.load(conn).await
}

/// Those that the brief shows, and that are neither attached nor built in.
pub(crate) async fn missing(
    conn: &mut Conn,
    stored: &StoredAssignment,
) -> QueryResult<Vec<String>> {
    let attached = names(conn, stored.id).await?;
    let shown = figure::named_in(&stored.lab.brief)
        .into_iter()
        .map(String::from);
    Ok(shown
        .filter(|name| !attached.contains(name) && Figure::builtin(name).is_none())
        .collect())
}

/// The instructor's figure of this name, or else the built-in one.
pub(crate) async fn find(
    conn: &mut Conn,
    assignment_id: i64,
    name: &str,
) -> anyhow::Result<Option<Figure>> {
    let row = figures::table.find((assignment_id, name));
    Ok(
        match row.select(figures::bytes).first(conn).await.optional()? {
            Some(bytes) => Some(Figure::new(name, bytes)?),
            None => Figure::builtin(name),
        },
    )
}

pub(crate) async fn all(conn: &mut Conn, assignment_id: i64) -> anyhow::Result<Vec<Figure>> {
    let mut all = Vec::new();
    for name in names(conn, assignment_id).await? {
        all.extend(find(conn, assignment_id, &name).await?);
    }
    Ok(all)
}

/// The whole lab, for a copy or an export.
pub(crate) async fn with_lab(
    conn: &mut Conn,
    stored: &StoredAssignment,
) -> anyhow::Result<Assignment> {
    let mut lab = stored.lab.clone();
    lab.figures = all(conn, stored.id).await?;
    Ok(lab)
}

/// Each replaces any figure of the same name.
pub(crate) async fn store(conn: &mut Conn, assignment_id: i64, new: &[Figure]) -> QueryResult<()> {
    for figure in new {
        let bytes = figures::bytes.eq(figure.bytes());
        let key = (
            figures::assignment_id.eq(assignment_id),
            figures::file_name.eq(figure.name()),
        );
        diesel::insert_into(figures::table)
            .values((key, bytes))
            .on_conflict((figures::assignment_id, figures::file_name))
            .do_update()
            .set(bytes)
            .execute(conn)
            .await?;
    }
    Ok(())
}

pub(crate) async fn remove(conn: &mut Conn, assignment_id: i64, name: &str) -> QueryResult<bool> {
    let row = figures::table.find((assignment_id, name));
    Ok(diesel::delete(row).execute(conn).await? > 0)
}

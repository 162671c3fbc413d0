//! Each person's variant of an assignment: issued once, stored, and never recomputed.

use anyhow::Context;
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::class::roster::groups::{self, Holder};
use upright_grader::lab::variant::Variant;

use super::StoredAssignment;
use crate::course::roster;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::{assignments, variants};
use crate::platform::error::{Error, Result};

pub(crate) struct StoredVariant {
    pub id: i64,
    pub variant: Variant,
}

/// The user's variant. Staff, and students added one by one, get theirs on first asking.
pub(crate) async fn of_user(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> Result<StoredVariant> {
    if let Some(stored) = find(conn, assignment.id, user_id).await? {
        return Ok(stored);
    }
    issue_missing(conn, assignment, vec![user_id], rand::random())
        .await
        .map_err(|error| {
            error.reworded(|cause| {
                format!("No variant could be made for you. Tell your instructor: {cause}")
            })
        })?;
    let stored = find(conn, assignment.id, user_id).await?;
    Ok(stored.context("the variant just issued is missing")?)
}

pub(crate) async fn find(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
) -> anyhow::Result<Option<StoredVariant>> {
    let row: Option<(i64, String)> = variants::table
        .filter(variants::assignment_id.eq(assignment_id))
        .filter(variants::user_id.eq(user_id))
        .select((variants::id, variants::variant_json))
        .first(conn)
        .await
        .optional()?;
    let Some((id, json)) = row else {
        return Ok(None);
    };
    let variant = serde_json::from_str(&json)?;
    Ok(Some(StoredVariant { id, variant }))
}

/// Catches new students up on every published assignment.
pub(crate) async fn issue_for_course(conn: &mut Conn, course_id: i64) -> Result<()> {
    for assignment in super::in_course(conn, course_id).await? {
        if assignment.is_published {
            issue_for_students(conn, &assignment, rand::random()).await?;
        }
    }
    Ok(())
}

/// Gives a variant drawn from `seed` to every student who lacks one. A fault of the lab, such as
/// ranges too narrow for the class, is [`Error::Invalid`].
pub(crate) async fn issue_for_students(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    seed: u64,
) -> Result<()> {
    let students = roster::students(conn, assignment.course_id).await?;
    let user_ids = students.iter().map(|student| student.id).collect();
    issue_missing(conn, assignment, user_ids, seed).await
}

async fn issue_missing(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    mut user_ids: Vec<i64>,
    seed: u64,
) -> Result<()> {
    let (assignment_id, lab) = (assignment.id, assignment.lab.clone());
    let course_id = assignment.course_id;
    conn.transaction(async move |conn| {
        // One issuer at a time, or two could each draw a profile unaware of the other's.
        assignments::table
            .find(assignment_id)
            .select(assignments::id)
            .for_no_key_update()
            .execute(conn)
            .await?;
        let issued: Vec<(i64, String)> = variants::table
            .filter(variants::assignment_id.eq(assignment_id))
            .order(variants::user_id)
            .select((variants::user_id, variants::variant_json))
            .load(conn)
            .await?;
        user_ids.retain(|id| issued.binary_search_by_key(id, |row| row.0).is_err());
        if user_ids.is_empty() {
            return Ok(());
        }
        let (groups, newcomers) = (roster::groups(conn, course_id).await?, user_ids.clone());
        let drawn = cpu::run(move || {
            let group_of = |user_id: &i64| groups.get(user_id).map(String::as_str);
            let taken = issued.iter().map(|row| serde_json::from_str(&row.1));
            let taken: Vec<Variant> = taken.collect::<serde_json::Result<_>>()?;
            let holders = issued.iter().zip(&taken).map(|(row, variant)| Holder {
                group: group_of(&row.0),
                variant,
            });
            let holders: Vec<_> = holders.collect();
            let newcomers: Vec<_> = newcomers.iter().map(group_of).collect();
            groups::issue(&lab, seed, &holders, &newcomers, &|_| {}).map_err(Error::invalid)
        });
        let fresh = drawn.await?;
        for (user_id, variant) in user_ids.into_iter().zip(fresh?) {
            diesel::insert_into(variants::table)
                .values((
                    variants::assignment_id.eq(assignment_id),
                    variants::user_id.eq(user_id),
                    variants::variant_json.eq(serde_json::to_string(&variant)?),
                ))
                .execute(conn)
                .await?;
        }
        Ok(())
    })
    .await
}

//! How much each assignment counts towards the course's total.

use std::collections::HashMap;

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use crate::accounts::audit;
use crate::course::assignments;
use crate::platform::db::Conn;
use crate::platform::db::schema::weights;
use crate::platform::error::{Error, Result};

const DEFAULT: f64 = 1.0;
const MAX: f64 = 1000.0;

pub(super) async fn of(conn: &mut Conn, assignment_id: i64) -> QueryResult<f64> {
    let stored = weights::table.find(assignment_id).select(weights::weight);
    Ok(stored.first(conn).await.optional()?.unwrap_or(DEFAULT))
}

/// `typed` holds `weight.ID` for each assignment to change. One bad value changes none.
pub(super) async fn set(
    conn: &mut Conn,
    actor_id: i64,
    course_id: i64,
    typed: &HashMap<String, String>,
) -> Result<()> {
    conn.transaction(async |conn| {
        for assignment in assignments::in_course(conn, course_id).await? {
            let Some(typed) = typed.get(&format!("weight.{}", assignment.id)) else { continue };
            let weight = typed.trim().parse().ok().filter(|weight| (0.0..=MAX).contains(weight));
            let weight: f64 = weight.ok_or_else(|| {
                Error::Invalid(format!(
                    "The weight of {} must be a number from 0 to {MAX}, such as 2.5. No weight was changed.",
                    assignment.title
                ))
            })?;
            // The audit entry must name the weight that this one really replaced.
            assignments::lock(conn, assignment.id).await?;
            let before = of(conn, assignment.id).await?;
            if before == weight {
                continue;
            }
            diesel::insert_into(weights::table)
                .values((weights::assignment_id.eq(assignment.id), weights::weight.eq(weight)))
                .on_conflict(weights::assignment_id)
                .do_update()
                .set(weights::weight.eq(weight))
                .execute(conn)
                .await?;
            let (before, after) = (before.to_string(), weight.to_string());
            let entry = audit::Entry {
                actor_id,
about_id: None,
                course_id,
                action: "weight",
                subject: &assignment.title,
                before: Some(&before),
                after: Some(&after),
                reason: None,
            };
            audit::record(conn, entry).await?;
        }
        Ok(())
    })
    .await
}

//! How much each assignment counts towards the course's total.

use std::collections::HashMap;

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::assignments::{self, StoredAssignment};
use super::courses::Setting;
use crate::accounts::audit;
use crate::platform::db::Conn;
use crate::platform::db::schema::weights;
use crate::platform::error::{Error, Result};

const DEFAULT: f64 = 1.0;
const MAX: f64 = 1000.0;
const MAX_DROPS: i32 = 100;

/// In the assignments' order.
pub(crate) async fn of_each(
    conn: &mut Conn,
    assignments: &[StoredAssignment],
) -> QueryResult<Vec<f64>> {
    let ids = assignments.iter().map(|assignment| assignment.id);
    let stored =
        weights::table.filter(weights::assignment_id.eq_any(ids.clone().collect::<Vec<_>>()));
    let stored: HashMap<i64, f64> = stored.load(conn).await?.into_iter().collect();
    Ok(ids.map(|id| *stored.get(&id).unwrap_or(&DEFAULT)).collect())
}

fn read_drops(typed: &str) -> Result<i32> {
    let count = match typed.trim() {
        "" => Some(0),
        typed => typed
            .parse()
            .ok()
            .filter(|count| (0..=MAX_DROPS).contains(count)),
    };
    count.ok_or_else(|| {
        Error::Invalid(format!(
            "Give the number of lowest marks to drop as a whole number from 0 to {MAX_DROPS}. Nothing was changed."
        ))
    })
}

/// `typed` holds `weight.ID` for each assignment to change, and perhaps `drop_lowest`. One bad value changes none.
pub(crate) async fn set(
    conn: &mut Conn,
    actor_id: i64,
    course_id: i64,
    typed: &HashMap<String, String>,
) -> Result<()> {
    conn.transaction(async |conn| {
        if let Some(typed) = typed.get("drop_lowest") {
            Setting::DropLowest(read_drops(typed)?).store(conn, actor_id, course_id).await?;
        }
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
            let before = of_each(conn, std::slice::from_ref(&assignment)).await?[0];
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

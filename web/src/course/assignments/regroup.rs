//! A draft's variants follow the roster's groups, which may change after a preview or a report.

use std::collections::HashMap;

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::class::roster::groups;

use super::StoredAssignment;
use crate::course::roster;
use crate::platform::db::Conn;
use crate::platform::db::schema::variants;

/// Like [`super::lock`], but first drops a draft's variants if they were drawn for other groups.
/// Variants that students may have seen are kept, and follow the groups as a published lab's do.
pub(crate) async fn lock_for_issue(conn: &mut Conn, id: i64) -> anyhow::Result<StoredAssignment> {
    let assignment = super::lock(conn, id).await?;
    if assignment.is_published
        || assignment.was_published
        || !assignment.lab.spec.is_per_group()
        || matches_groups(conn, &assignment).await?
    {
        return Ok(assignment);
    }
    super::discard_all_variants(conn, id).await?;
    // A new revision, so that a fairness report on the old variants shows as out of date.
    super::store_texts(conn, id, &assignment.lab).await?;
    super::lock(conn, id).await
}

/// Whether two people share a variant exactly when they share a group.
async fn matches_groups(conn: &mut Conn, assignment: &StoredAssignment) -> QueryResult<bool> {
    let names = roster::groups(conn, assignment.course_id).await?;
    let held: Vec<(i64, String)> = variants::table
        .filter(variants::assignment_id.eq(assignment.id))
        .filter(variants::retired_at.is_null())
        .select((variants::user_id, variants::variant_json))
        .load(conn)
        .await?;
    let (mut variant_of, mut holder_of) = (HashMap::new(), HashMap::new());
    Ok(held.iter().all(|(user_id, variant)| {
        let group = groups::key(&assignment.lab, names.get(user_id).map(String::as_str));
        let holder = group.ok_or(user_id);
        *variant_of.entry(holder.clone()).or_insert(variant) == variant
            && *holder_of.entry(variant).or_insert(holder.clone()) == holder
    }))
}

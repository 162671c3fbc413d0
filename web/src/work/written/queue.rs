//! Hands out the reports that wait, so that no two markers are given the same one.
//!
//! A marker holds at most one report of an assignment, on a lease that lapses unless it is renewed.

use std::collections::HashMap;

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use crate::accounts::User;
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::db::Conn;
use crate::platform::db::schema::marking::{report_leases, report_skips};
use crate::platform::db::schema::users;

const LEASE: TimeDelta = TimeDelta::minutes(15);

/// The unmarked reports that are some present student's latest, in rising order.
pub(crate) async fn waiting(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<Vec<i64>> {
    let latest = super::latest(conn, assignment).await?.into_values();
    let unmarked = latest.filter_map(|(id, is_marked)| (!is_marked).then_some(id));
    let mut ids: Vec<i64> = unmarked.collect();
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

/// Who holds each of these reports that is held.
pub(crate) async fn holders(
    conn: &mut Conn,
    report_ids: &[i64],
) -> QueryResult<HashMap<i64, User>> {
    let held = report_leases::table
        .inner_join(users::table)
        .filter(report_leases::report_id.eq_any(report_ids))
        .filter(report_leases::expires_at.gt(Utc::now()))
        .select((report_leases::report_id, User::as_select()));
    Ok(held.load(conn).await?.into_iter().collect())
}

/// Takes or renews the lease on a report that waits, unless another marker holds it. Returns that marker.
pub(crate) async fn hold(
    conn: &mut Conn,
    marker_id: i64,
    assignment_id: i64,
    report_id: i64,
) -> anyhow::Result<Option<User>> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, assignment_id).await?;
        let waiting = waiting(conn, &assignment).await?;
        let holder = holders(conn, &[report_id]).await?.remove(&report_id);
        let other = holder.filter(|holder| holder.id != marker_id);
        if other.is_none() && waiting.contains(&report_id) {
            lease(conn, marker_id, &waiting, Some(report_id)).await?;
        }
        Ok(other)
    })
    .await
}

/// Gives the marker a report other than the one that they have `left`. The one that they hold
/// comes first, so a second click changes nothing, and those that they have skipped come last.
pub(crate) async fn next(
    conn: &mut Conn,
    marker_id: i64,
    assignment_id: i64,
    left: Option<i64>,
) -> anyhow::Result<Option<i64>> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, assignment_id).await?;
        let waiting = waiting(conn, &assignment).await?;
        let holders = holders(conn, &waiting).await?;
        let skips = report_skips::table
            .filter(report_skips::user_id.eq(marker_id))
            .filter(report_skips::report_id.eq_any(&waiting))
            .select((report_skips::report_id, report_skips::skipped_at));
        let skips: HashMap<i64, DateTime<Utc>> = skips.load(conn).await?.into_iter().collect();
        let is_free = |id: &i64| holders.get(id).is_none_or(|holder| holder.id == marker_id);
        let free = waiting.iter().copied().filter(is_free);
        let next = free
            .filter(|&id| Some(id) != left)
            .min_by_key(|id| (!holders.contains_key(id), skips.get(id), Some(*id) < left));
        lease(conn, marker_id, &waiting, next).await?;
        Ok(next)
    })
    .await
}

/// Puts the report last in this marker's queue, and in nobody else's.
pub(crate) async fn skip(conn: &mut Conn, marker_id: i64, report_id: i64) -> QueryResult<()> {
    let now = report_skips::skipped_at.eq(Utc::now());
    diesel::insert_into(report_skips::table)
        .values((
            report_skips::report_id.eq(report_id),
            report_skips::user_id.eq(marker_id),
            now,
        ))
        .on_conflict((report_skips::report_id, report_skips::user_id))
        .do_update()
        .set(now)
        .execute(conn)
        .await
        .map(drop)
}

/// Forgets who held or skipped a report that is now marked.
pub(super) async fn finish(conn: &mut Conn, report_id: i64) -> QueryResult<()> {
    let lease = report_leases::table.find(report_id);
    diesel::delete(lease).execute(conn).await?;
    let skips = report_skips::table.filter(report_skips::report_id.eq(report_id));
    diesel::delete(skips).execute(conn).await.map(drop)
}

/// Leaves the marker holding this report, and no other of those `waiting`. Call it with the
/// assignment locked.
async fn lease(
    conn: &mut Conn,
    marker_id: i64,
    waiting: &[i64],
    report_id: Option<i64>,
) -> QueryResult<()> {
    let own = report_leases::table
        .filter(report_leases::user_id.eq(marker_id))
        .filter(report_leases::report_id.eq_any(waiting));
    diesel::delete(own).execute(conn).await?;
    if let Some(report_id) = report_id {
        let terms = (
            report_leases::user_id.eq(marker_id),
            report_leases::expires_at.eq(Utc::now() + LEASE),
        );
        diesel::insert_into(report_leases::table)
            .values((report_leases::report_id.eq(report_id), terms))
            .on_conflict(report_leases::report_id)
            .do_update()
            .set(terms)
            .execute(conn)
            .await?;
    }
    Ok(())
}

//! How much one person may store and queue for one assignment. A log packs to about 0.2 MiB, so
//! honest use comes nowhere near.

use chrono::TimeDelta;
use diesel::prelude::*;
use diesel::sql_types::BigInt;
use diesel_async::RunQueryDsl;

use super::PackedLog;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};

const MAX_SUBMISSIONS: i64 = 1000;
const MAX_PACKED_MIB: i64 = 256;
const MAX_QUEUED: i64 = 50;
/// Past this many of their own in the queue, a person's logs let other people's go first.
const PROMPT_QUEUED: i64 = 10;
const REFUSED_KEPT: i64 = 20;
/// No log is this large. Of such refused files, only the latest is kept.
const LARGE_BYTES: i64 = 2 << 20;

const USED: &str = "\
    SELECT count(*), count(*) FILTER (WHERE s.state = 'queued') AS queued,
        coalesce(sum(octet_length(s.log_zstd)), 0) AS bytes
    FROM submissions s JOIN variants v ON v.id = s.variant_id
    WHERE v.assignment_id = $1 AND v.user_id = $2 AND s.state <> 'refused'";

const PRUNE: &str = "\
    DELETE FROM submissions WHERE id IN (
        SELECT id FROM submissions WHERE id <> $1 AND id IN (
            SELECT id FROM (
                SELECT id, is_large, row_number() OVER (PARTITION BY is_large ORDER BY id DESC) AS place
                FROM (SELECT id, octet_length(log_zstd) > $2 AS is_large FROM submissions
                      WHERE state = 'refused'
                          AND variant_id = (SELECT variant_id FROM submissions WHERE id = $1)) sized
            ) ranked WHERE place > CASE WHEN is_large THEN 1 ELSE $3 END)
        FOR UPDATE SKIP LOCKED)";

#[derive(QueryableByName)]
struct Used {
    #[diesel(sql_type = BigInt)]
    count: i64,
    #[diesel(sql_type = BigInt)]
    queued: i64,
    #[diesel(sql_type = BigInt)]
    bytes: i64,
}

/// How long this log should let others go ahead, if there is room for it.
pub(super) async fn admit(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
    log: &PackedLog,
) -> Result<TimeDelta> {
    let query = diesel::sql_query(USED).bind::<BigInt, _>(assignment_id);
    let used: Used = query.bind::<BigInt, _>(user_id).get_result(conn).await?;
    if used.queued >= MAX_QUEUED {
        return Err(Error::Barred(format!(
            "{MAX_QUEUED} of your logs are waiting to be graded. Send this one when they are done."
        )));
    }
    if used.count >= MAX_SUBMISSIONS
        || used.bytes + i64::try_from(log.zstd.len())? > MAX_PACKED_MIB << 20
    {
        return Err(Error::Barred(format!(
            "You have reached this assignment's limit of {MAX_SUBMISSIONS} submissions or \
             {MAX_PACKED_MIB} MiB of logs. Tell your instructor."
        )));
    }
    Ok(TimeDelta::seconds((used.queued - PROMPT_QUEUED).max(0)))
}

/// Deletes the older refused files of whoever sent this one, which has just been refused.
pub(crate) async fn prune_refused(conn: &mut Conn, submission_id: i64) -> QueryResult<()> {
    let prune = diesel::sql_query(PRUNE)
        .bind::<BigInt, _>(submission_id)
        .bind::<BigInt, _>(LARGE_BYTES);
    prune
        .bind::<BigInt, _>(REFUSED_KEPT)
        .execute(conn)
        .await
        .map(drop)
}

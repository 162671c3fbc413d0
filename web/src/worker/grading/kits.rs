//! Reads what each graded log says about its kit, in a lull between uploads.

use anyhow::Context;
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bool, Double, Nullable, Text};
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::assess::grade::Submission;
use upright_grader::assess::kit_reading::{self, KitReading};

use super::Workers;
use crate::course::assignments;
use crate::platform::db::Conn;
use crate::platform::db::schema::{submissions, variants};

/// The latest first, so that this term's kits do not wait behind a backlog of earlier ones.
const CLAIM: &str = "\
    UPDATE kit_readings SET is_read = TRUE WHERE submission_id = (
        SELECT submission_id FROM kit_readings WHERE NOT is_read
        ORDER BY submission_id DESC LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING submission_id";

const STORE: &str = "\
    UPDATE kit_readings SET board = $2, run = $3, is_virtual = $4, omega2 = $5, coupling = $6,
        damping = $7, dry_rad_s2 = $8, tilt_deg = $9, has_slipped = $10
    WHERE submission_id = $1";

#[derive(QueryableByName)]
struct Claimed {
    #[diesel(sql_type = BigInt)]
    submission_id: i64,
}

/// False if every log has been read.
pub(super) async fn read_next(workers: &Workers) -> anyhow::Result<bool> {
    let conn: &mut Conn = &mut *workers.pool.get().await?;
    conn.transaction(async |conn| {
        let claimed = diesel::sql_query(CLAIM).get_result(conn).await;
        let Some(Claimed { submission_id }) = claimed.optional()? else {
            return Ok(false);
        };
        match read(conn, workers, submission_id).await {
            Ok(Some(reading)) => store(conn, submission_id, &reading).await?,
            Ok(None) => {}
            Err(error) if error.is::<diesel::result::Error>() => return Err(error),
            // It would fail the same way again, and hold up the logs behind it.
            Err(error) => tracing::warn!(submission_id, "cannot read the log's kit: {error:#}"),
        }
        Ok(true)
    })
    .await
}

async fn read(conn: &mut Conn, workers: &Workers, id: i64) -> anyhow::Result<Option<KitReading>> {
    let (assignment_id, variant_json): (i64, String) = submissions::table
        .find(id)
        .inner_join(variants::table)
        .select((variants::assignment_id, variants::variant_json))
        .first(conn)
        .await?;
    let assignment = assignments::find(conn, assignment_id).await?;
    let lab = assignment.context("the assignment is missing")?.lab;
    let variant = serde_json::from_str(&variant_json)?;
    let log = crate::work::submissions::log(conn, id).await?;
    let site = workers.site.clone();
    let reading = tokio::task::spawn_blocking(move || {
        kit_reading::read(&Submission {
            assignment: &lab,
            variant: &variant,
            secret: &site.secret,
            log: &log,
            answers: None,
        })
    });
    Ok(reading.await?)
}

async fn store(conn: &mut Conn, id: i64, reading: &KitReading) -> QueryResult<()> {
    let fit = reading.fit;
    diesel::sql_query(STORE)
        .bind::<BigInt, _>(id)
        .bind::<Text, _>(&reading.board)
        .bind::<Text, _>(&reading.run)
        .bind::<Bool, _>(reading.is_virtual)
        .bind::<Nullable<Double>, _>(fit.map(|fit| fit.omega2))
        .bind::<Nullable<Double>, _>(fit.map(|fit| fit.coupling))
        .bind::<Nullable<Double>, _>(fit.map(|fit| fit.damping))
        .bind::<Nullable<Double>, _>(fit.map(|fit| fit.dry_rad_s2))
        .bind::<Nullable<Double>, _>(reading.tilt_deg)
        .bind::<Bool, _>(reading.has_slipped)
        .execute(conn)
        .await
        .map(drop)
}

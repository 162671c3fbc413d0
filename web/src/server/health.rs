//! `/healthz`: whether this process could take a submission now, and if not, why.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use actix_web::HttpResponse;
use tokio::time::timeout;

use crate::platform::app::{App, AppData};
use crate::platform::db::{PooledConn, survey};
use crate::platform::disk;

/// A monitor needs its answer most when the database hangs.
pub(super) const DATABASE_WAIT: Duration = Duration::from_secs(3);
/// Anyone may ask, so PostgreSQL is not made to write more often than this.
const WRITE_EVERY: Duration = Duration::from_secs(1);
const DATABASE_FULL: &str = "the database's disk is full";

static LAST_WRITE: Mutex<Option<Instant>> = Mutex::new(None);
/// What the last write found, which answers for those who come before the next.
static WAS_FULL: AtomicBool = AtomicBool::new(false);

pub(super) async fn answer(app: AppData) -> HttpResponse {
    let site = app.site.clone();
    let folders = tokio::task::spawn_blocking(move || {
        let data = site.folder.as_deref().is_some_and(disk::is_full);
        [data.then_some(DATABASE_FULL), spool_fault()]
    });
    let (database, folders) = tokio::join!(
        timeout(DATABASE_WAIT, database_fault(&app)),
        timeout(DATABASE_WAIT, folders)
    );
    let database = database.ok().and_then(Result::ok);
    let folders = folders.ok().and_then(Result::ok);
    let mut faults = vec![database.unwrap_or(Some("the database is unreachable"))];
    faults.extend(folders.unwrap_or([Some("a disk does not answer"), None]));
    let mut faults: Vec<&str> = faults.into_iter().flatten().collect();
    faults.dedup();
    match faults.is_empty() {
        true => HttpResponse::Ok().body("ok\n"),
        false => HttpResponse::ServiceUnavailable().body(faults.join("\n") + "\n"),
    }
}

fn spool_fault() -> Option<&'static str> {
    if disk::is_full(&std::env::temp_dir()) {
        return Some("the upload folder's disk is full");
    }
    (disk::try_spool().is_err()).then_some("the upload folder cannot be written to")
}

async fn database_fault(app: &App) -> anyhow::Result<Option<&'static str>> {
    let mut conn = app.conn().await?;
    if survey::is_read_only(&mut conn).await? {
        // It may stay so for life, when a new connection would not be.
        drop(PooledConn::take(conn));
        return Ok(Some("the database is read-only"));
    }
    if claim_write(Instant::now()) {
        WAS_FULL.store(survey::is_disk_full(&mut conn).await, Ordering::Relaxed);
    }
    Ok(WAS_FULL.load(Ordering::Relaxed).then_some(DATABASE_FULL))
}

/// Whether it is this caller's turn. Asking takes the turn, so parallel requests write once.
fn claim_write(now: Instant) -> bool {
    let mut last = LAST_WRITE.lock().unwrap_or_else(PoisonError::into_inner);
    let is_due = last.is_none_or(|at| now.duration_since(at) >= WRITE_EVERY);
    if is_due {
        *last = Some(now);
    }
    is_due
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_request_a_second_may_write() {
        let start = Instant::now();
        let turns = [0, 0, 999, 1000, 999, 1999, 2000]
            .map(|millis| claim_write(start + Duration::from_millis(millis)));
        assert_eq!(turns, [true, false, false, true, false, false, true]);
    }
}

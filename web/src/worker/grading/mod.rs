//! Workers, which take jobs from the queue and grade them.

mod class;
mod grade;
mod kits;
mod others;
mod queue;
mod staging;

use std::sync::Arc;
use std::time::{Duration, Instant};

use diesel_async::AsyncConnection;
use futures_util::future::join_all;
use tokio::sync::Notify;

use crate::platform::db::{Conn, Database, Pool, Site};
use crate::platform::stop::Stop;
use crate::work::review::rulings;
use crate::work::submissions::{State, quota};
use grade::Occasion;
use others::VariantCache;
use queue::{Ending, Job};

/// How soon an idle worker sees a job that another process queued.
const POLL: Duration = Duration::from_millis(500);
/// Reading a log's kit costs half as much as grading it. A worker leaves that until it has graded
/// nothing for this long, so that the rush before a deadline has the processors to itself.
const LULL: Duration = Duration::from_secs(2);

pub(crate) struct Workers {
    /// Their own, so that a crowd of uploads cannot starve grading, nor the other way round.
    pool: Pool,
    site: Arc<Site>,
    variants: Arc<VariantCache>,
    count: usize,
}

impl Workers {
    pub(crate) fn new(database: &Database, count: usize) -> anyhow::Result<Self> {
        Ok(Self {
            // One connection holds the job's lock; a second may load the class.
            pool: database.pool(2 * count)?,
            site: database.site.clone(),
            variants: Arc::default(),
            count,
        })
    }

    /// Grades until `stop`. Jobs under way are finished first.
    pub(crate) async fn run(&self, job_queued: &Notify, stop: &Stop) {
        let catch_up = async { rulings::spread_old_decisions(&mut *self.pool.get().await?).await };
        if self.count > 0
            && let Err(error) = catch_up.await
        {
            tracing::error!(
                "cannot apply earlier decisions to other files of their runs: {error:#}"
            );
        }
        join_all((0..self.count).map(|_| self.work(job_queued, stop))).await;
    }

    async fn work(&self, job_queued: &Notify, stop: &Stop) {
        let mut lull_at = Instant::now();
        while !stop.is_requested() {
            let worked = match self.run_next().await {
                Ok(true) => {
                    lull_at = Instant::now() + LULL;
                    Ok(true)
                }
                Ok(false) if lull_at <= Instant::now() => kits::read_next(self).await,
                idle => idle,
            };
            match worked {
                Ok(true) => continue,
                Ok(false) => {}
                Err(error) => tracing::error!("cannot use the job queue: {error:#}"),
            }
            tokio::select! {
                () = job_queued.notified() => {}
                () = tokio::time::sleep(POLL) => {}
                () = stop.requested() => {}
            }
        }
    }

    /// False if no job was due. A bulk regrade gets a turn only when no upload waits.
    pub(crate) async fn run_next(&self) -> anyhow::Result<bool> {
        let conn: &mut Conn = &mut *self.pool.get().await?;
        let Some(job) = queue::claim(conn).await? else {
            return staging::run_next(conn, self).await;
        };
        let tried = conn.transaction(async |conn| self.try_job(conn, job).await);
        if let Err(error) = tried.await {
            let error = format!("{error:#}");
            tracing::error!(job.submission_id, job.tries, "grading failed: {error}");
            job.note_error(conn, &error).await?;
        }
        Ok(true)
    }

    async fn try_job(&self, conn: &mut Conn, job: Job) -> anyhow::Result<()> {
        let Some(last_error) = job.lock(conn).await? else {
            return Ok(());
        };
        if job.is_out_of_tries(last_error.as_deref()) {
            return Ok(job
                .finish(conn, Ending::out_of_tries(last_error.as_deref()))
                .await?);
        }
        let id = job.submission_id;
        let graded = grade::submission(conn, self, id, Occasion::Arrival).await?;
        let is_refused = graded.ending.state == State::Refused;
        job.finish(conn, graded.ending).await?;
        if let Some(fingerprint) = &graded.fingerprint {
            class::store_fingerprint(conn, id, fingerprint, graded.source_variant_id).await?;
            rulings::apply_to_graded(conn, &graded.assignment, id).await?;
        } else if is_refused {
            quota::prune_refused(conn, id).await?;
        }
        Ok(())
    }
}

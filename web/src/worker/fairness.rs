//! Fairness reports, made in the background on the variants that students hold or will get.
//!
//! A server claims a report with a lease that it keeps renewing. If it stops, the lease runs out
//! and the next server starts that report again.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Context;
use diesel::dsl::{IntervalDsl, now};
use diesel::prelude::*;
use diesel::sql_types::Timestamptz;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::{Deserialize, Serialize};
use upright_grader::class::fairness::{self, Fairness};

use crate::course::assignments::{self, variants};
use crate::course::roster;
use crate::platform::cpu;
use crate::platform::db::schema::fairness_reports as reports;
use crate::platform::db::{Conn, Pool};
use crate::platform::error::Error;
use crate::platform::stop::Stop;

const VERSION: u32 = 1;
const KITS: usize = 3;
const TICK: Duration = Duration::from_secs(1);
const LEASE_S: i32 = 10;

#[derive(Serialize, Deserialize)]
pub(crate) struct Outcome {
    version: u32,
    pub fairness: Fairness,
    /// For each variant, the id and login of each student who holds it.
    pub holders: Vec<Vec<(i64, String)>>,
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = reports)]
pub(crate) struct FairnessJob {
    pub is_finished: bool,
    pub done: i32,
    pub total: i32,
    pub outcome_json: Option<String>,
    pub error: Option<String>,
}

pub(crate) async fn find(conn: &mut Conn, id: i64) -> QueryResult<Option<FairnessJob>> {
    reports::table
        .find(id)
        .select(FairnessJob::as_select())
        .first(conn)
        .await
        .optional()
}

/// Replaces a finished report with a request for a new one. One under way carries on.
pub(crate) async fn request(conn: &mut Conn, id: i64) -> QueryResult<()> {
    diesel::delete(reports::table.find(id).filter(reports::is_finished))
        .execute(conn)
        .await?;
    let insert = diesel::insert_into(reports::table).values(reports::assignment_id.eq(id));
    insert
        .on_conflict_do_nothing()
        .execute(conn)
        .await
        .map(drop)
}

/// Makes the requested reports, one at a time, until `stop`. `pool` needs two connections.
pub(crate) async fn work(pool: Pool, stop: &Stop) {
    let forever = async {
        loop {
            if let Err(error) = run_next(&pool).await {
                tracing::error!("cannot make fairness reports: {error:#}");
            }
            tokio::time::sleep(TICK).await;
        }
    };
    tokio::select! {
        () = stop.requested() => {}
        () = forever => {}
    }
}

#[derive(Default)]
struct Progress {
    done: AtomicI32,
    total: AtomicI32,
}

async fn run_next(pool: &Pool) -> anyhow::Result<()> {
    let conn: &mut Conn = &mut *pool.get().await?;
    let clock = now.into_sql::<Timestamptz>();
    let is_due = reports::is_finished
        .eq(false)
        .and(reports::leased_until.le(clock));
    let oldest = reports::table
        .filter(is_due)
        .order(reports::leased_until)
        .select(reports::assignment_id);
    let Some(id) = oldest.first::<i64>(conn).await.optional()? else {
        return Ok(());
    };
    let row = reports::table.find(id);
    let lease = reports::leased_until.eq(clock + LEASE_S.seconds());
    if diesel::update(row.filter(is_due))
        .set(lease)
        .execute(conn)
        .await?
        == 0
    {
        return Ok(());
    }
    let progress = Arc::new(Progress::default());
    let mut making = std::pin::pin!(make(pool, id, progress.clone()));
    let made = loop {
        if let Ok(made) = tokio::time::timeout(TICK, &mut making).await {
            break made;
        }
        let counts = (
            reports::done.eq(progress.done.load(Relaxed)),
            reports::total.eq(progress.total.load(Relaxed)),
        );
        // `making` holds locks that others wait for, so it must keep moving meanwhile.
        let renewal = diesel::update(row).set((lease, counts)).execute(conn);
        tokio::select! {
            made = &mut making => break made,
            renewed = renewal => drop(renewed?),
        }
    };
    let finish = diesel::update(row);
    let finished = reports::is_finished.eq(true);
    match made {
        Ok((revision, outcome)) => {
            let result = (
                reports::revision.eq(revision),
                reports::summary.eq(summary(&outcome)),
                reports::outcome_json.eq(serde_json::to_string(&outcome)?),
            );
            finish.set((finished, result)).execute(conn).await?
        }
        Err(error) => {
            finish
                .set((finished, reports::error.eq(format!("{error:#}"))))
                .execute(conn)
                .await?
        }
    };
    Ok(())
}

fn summary(
    Outcome {
        fairness, holders, ..
    }: &Outcome,
) -> String {
    let students: usize = holders.iter().map(Vec::len).sum();
    let concerns = fairness.concerns().len();
    format!("Students covered: {students}. {fairness}Concerns: {concerns}.")
}

/// The report, and the revision of the assignment that it describes.
async fn make(pool: &Pool, id: i64, progress: Arc<Progress>) -> anyhow::Result<(i32, Outcome)> {
    let conn: &mut Conn = &mut *pool.get().await?;
    let (assignment, class, holders) = conn
        .transaction(async |conn| {
            let assignment = assignments::lock_for_issue(conn, id).await?;
            let issued = variants::issue_for_students(conn, &assignment, rand::random());
            issued.await.map_err(Error::into_cause)?;
            let (mut class, mut holders, mut places) = (Vec::new(), Vec::new(), HashMap::new());
            for student in roster::students(conn, assignment.course_id).await? {
                let Some(own) = variants::find(conn, id, student.id).await? else {
                    continue;
                };
                // A group's members share a variant, which counts once.
                let place = *places.entry(own.variant.id).or_insert_with(|| {
                    class.push(own.variant);
                    holders.push(Vec::new());
                    class.len() - 1
                });
                holders[place].push((student.id, student.login));
            }
            anyhow::Ok((assignment, class, holders))
        })
        .await?;
    anyhow::ensure!(
        !class.is_empty(),
        "the course has no students yet; import a roster first"
    );
    progress.total.store(class.len().try_into()?, Relaxed);

    // Threads of its own: grading and pages keep the other cores, and a stop need not wait.
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads((cpu::cores() / 4).max(1))
        .panic_handler(|_| {})
        .build()?;
    let (sender, receiver) = tokio::sync::oneshot::channel();
    let lab = assignment.lab;
    threads.spawn(move || {
        let count = || {
            progress.done.fetch_add(1, Relaxed);
        };
        let _ = sender.send(fairness::report(
            &lab,
            &class,
            KITS,
            id.unsigned_abs(),
            &count,
        ));
    });
    let fairness = receiver.await.context("the simulation stopped")?;
    Ok((
        assignment.revision,
        Outcome {
            version: VERSION,
            fairness,
            holders,
        },
    ))
}

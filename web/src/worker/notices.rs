//! Looks for marks and deadlines that people should be told of. Every server does, and none repeats another.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use diesel::prelude::*;
use diesel::sql_types::BigInt;
use diesel_async::RunQueryDsl;

use crate::platform::db::{Conn, Pool};
use crate::platform::stop::Stop;
use crate::work::notices::{deadlines, marks};

const TICK: Duration = Duration::from_secs(1);
/// How often a course's deadlines are looked at when staff have changed nothing.
const ROUND: Duration = Duration::from_secs(5 * 60);
/// A course rests this many times as long as its last look took, however busy its staff are.
const REST: u32 = 50;

/// Whatever staff do that can move a deadline is in the audit log.
const COURSES: &str = "\
    SELECT id, coalesce((SELECT max(id) FROM audit_log WHERE course_id = courses.id), 0) AS last_entry
    FROM courses WHERE id IN (SELECT course_id FROM assignments WHERE published_at IS NOT NULL)";

#[derive(QueryableByName)]
struct Course {
    #[diesel(sql_type = BigInt)]
    id: i64,
    #[diesel(sql_type = BigInt)]
    last_entry: i64,
}

/// The last look at a course's deadlines.
struct Look {
    last_entry: i64,
    began: Instant,
    took: Duration,
}

impl Look {
    fn is_stale(&self, course: &Course) -> bool {
        let age = self.began.elapsed();
        age >= ROUND || (self.last_entry != course.last_entry && age >= self.took * REST)
    }
}

/// Sweeps until `stop`. `pool` needs one connection.
pub(crate) async fn work(pool: Pool, stop: &Stop) {
    let forever = async {
        let mut looks = HashMap::new();
        loop {
            if let Err(error) = sweep(&pool, &mut looks).await {
                tracing::error!("cannot look for notices: {error:#}");
            }
            tokio::time::sleep(TICK).await;
        }
    };
    tokio::select! {
        () = stop.requested() => {}
        () = forever => {}
    }
}

async fn sweep(pool: &Pool, looks: &mut HashMap<i64, Look>) -> anyhow::Result<()> {
    let conn: &mut Conn = &mut *pool.get().await?;
    for course in diesel::sql_query(COURSES).load::<Course>(conn).await? {
        if looks
            .get(&course.id)
            .is_none_or(|look| look.is_stale(&course))
        {
            let began = Instant::now();
            // A fault in one course holds up no other.
            if let Err(error) = deadlines::sweep(conn, course.id).await {
                tracing::error!(
                    "cannot look at the deadlines of course {}: {error:#}",
                    course.id
                );
            }
            let look = Look {
                last_entry: course.last_entry,
                began,
                took: began.elapsed(),
            };
            looks.insert(course.id, look);
        }
    }
    while marks::sweep(conn).await? {}
    Ok(())
}

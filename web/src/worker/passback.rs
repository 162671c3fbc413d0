//! Sends marks to the LMS, and finds the columns that take them. Every process that grades does this.

use std::time::Duration;

use futures_util::future::join_all;

use crate::course::lms::columns::{self, Sign};
use crate::course::lms::link;
use crate::course::lms::services::{Client, Failure, scopes};
use crate::platform::db::{Database, Pool};
use crate::platform::stop::Stop;
use crate::work::passback::{queue, wanted};

const POLL: Duration = Duration::from_secs(1);

pub(crate) struct Sender {
    /// No connection is held while the LMS is being called.
    pool: Pool,
}

impl Sender {
    pub(crate) fn new(database: &Database) -> anyhow::Result<Self> {
        Ok(Self {
            pool: database.pool(2)?,
        })
    }

    /// Works until `stop`. Marks that are on their way are finished first.
    pub(crate) async fn run(&self, stop: &Stop) {
        let look = async || wanted::look_at_next(&mut *self.pool.get().await?).await;
        let search = repeat("look for a column in the LMS", stop, async || {
            self.search().await
        });
        tokio::join!(
            repeat("compare marks with the LMS's", stop, look),
            repeat("send marks to the LMS", stop, async || self.send().await),
            async {
                tokio::select! {
                    () = search => {}
                    () = stop.requested() => {}
                }
            }
        );
    }

    async fn send(&self) -> anyhow::Result<bool> {
        let mut conn = self.pool.get().await?;
        let Some((column, jobs)) = queue::claim(&mut conn).await? else {
            return Ok(false);
        };
        let link = link::of_course(&mut conn, column.course_id).await?;
        let Some(link) = link.filter(|_| !jobs.is_empty()) else {
            return Ok(true);
        };
        let client = Client::new(&mut conn, &link.platform.given).await?;
        drop(conn);
        // Fetched once, or each mark would ask for its own.
        let token = client.token(scopes::SCORE).await;
        let send = async |job: queue::Job| {
            let sent = match &token {
                Ok(_) => {
                    client
                        .send_score(
                            &column.url,
                            &job.subject,
                            job.score(),
                            job.is_new_work(),
                            job.stamp,
                        )
                        .await
                }
                Err(failure) => Err(Failure::clone(failure)),
            };
            (job, sent.err())
        };
        let ended = join_all(jobs.into_iter().map(send)).await;
        if let Some(failure) = ended.iter().find_map(|(_, failure)| failure.as_ref()) {
            tracing::warn!(
                column.assignment_id,
                "a mark did not reach {}: {}",
                link.lms(),
                failure.in_brief()
            );
        }
        queue::finish(&mut *self.pool.get().await?, column.id, &ended).await?;
        Ok(true)
    }

    async fn search(&self) -> anyhow::Result<bool> {
        let mut conn = self.pool.get().await?;
        let Some((source, link_id)) = columns::next_search(&mut conn).await? else {
            return Ok(false);
        };
        let link = link::of_course(&mut conn, source.course_id).await?;
        let link = link.as_ref().filter(|link| link.platform.is_on);
        let Some((link, url)) =
            link.and_then(|link| Some((link, link.context.columns_url.as_ref()?)))
        else {
            return Ok(true);
        };
        let client = Client::new(&mut conn, &link.platform.given).await?;
        drop(conn);
        let listed = client.columns(url, link.context.may_add_columns).await?;
        let conn = &mut self.pool.get().await?;
        source
            .take_among(conn, &listed, link_id.as_ref(), |key| Sign::Listing(key))
            .await?;
        Ok(true)
    }
}

/// `step` says whether it found anything to do.
async fn repeat(what: &str, stop: &Stop, step: impl AsyncFn() -> anyhow::Result<bool>) {
    while !stop.is_requested() {
        match step().await {
            Ok(true) => continue,
            Ok(false) => {}
            Err(error) => tracing::error!("cannot {what}: {error:#}"),
        }
        tokio::select! {
            () = tokio::time::sleep(POLL) => {}
            () = stop.requested() => {}
        }
    }
}

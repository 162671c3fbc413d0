//! Which course of an LMS a course is linked to.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde::{Deserialize, Serialize};

use super::columns;
use super::platforms::Platform;
use crate::accounts::audit;
use crate::platform::db::Conn;
use crate::platform::db::schema::lms::{lms_courses, lms_platforms};

/// A course of an LMS, as a launch describes it. A launch may leave out either address.
#[derive(Deserialize, Serialize, Queryable, Selectable, Insertable)]
#[diesel(table_name = lms_courses)]
pub(crate) struct Context {
    pub platform_id: i64,
    pub deployment_id: String,
    pub context_id: String,
    pub title: String,
    pub roster_url: Option<String>,
    pub columns_url: Option<String>,
    pub may_add_columns: bool,
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = lms_courses)]
pub(crate) struct Link {
    pub course_id: i64,
    #[diesel(embed)]
    pub context: Context,
    pub is_sending: bool,
    pub synced_at: Option<DateTime<Utc>>,
    /// False once it has been ended.
    pub is_linked: bool,
    #[diesel(embed)]
    pub platform: Platform,
}

pub(crate) async fn of_course(conn: &mut Conn, course_id: i64) -> QueryResult<Option<Link>> {
    let last = last_of_courses(conn, &[course_id]).await?.pop();
    Ok(last.filter(|link| link.is_linked))
}

/// Those that have been ended too.
pub(crate) async fn last_of_courses(conn: &mut Conn, course_ids: &[i64]) -> QueryResult<Vec<Link>> {
    lms_courses::table
        .inner_join(lms_platforms::table)
        .filter(lms_courses::course_id.eq_any(course_ids))
        .select(Link::as_select())
        .load(conn)
        .await
}

impl Context {
    /// Its link, with the title and addresses brought up to date.
    pub(crate) async fn link(&self, conn: &mut Conn) -> QueryResult<Option<Link>> {
        let found = lms_courses::table
            .inner_join(lms_platforms::table)
            .filter(lms_courses::platform_id.eq(self.platform_id))
            .filter(lms_courses::deployment_id.eq(&self.deployment_id))
            .filter(lms_courses::context_id.eq(&self.context_id))
            .filter(lms_courses::is_linked)
            .select(Link::as_select());
        let Some(link) = found.first::<Link>(conn).await.optional()? else {
            return Ok(None);
        };
        let known = &link.context;
        let roster_url = self.roster_url.as_ref().or(known.roster_url.as_ref());
        let columns = if self.columns_url.is_some() {
            self
        } else {
            known
        };
        if self.title == known.title
            && roster_url == known.roster_url.as_ref()
            && (&columns.columns_url, columns.may_add_columns)
                == (&known.columns_url, known.may_add_columns)
        {
            return Ok(Some(link));
        }
        diesel::update(lms_courses::table.find(link.course_id))
            .set((
                lms_courses::title.eq(&self.title),
                lms_courses::roster_url.eq(roster_url),
                lms_courses::columns_url.eq(&columns.columns_url),
                lms_courses::may_add_columns.eq(columns.may_add_columns),
            ))
            .execute(conn)
            .await?;
        of_course(conn, link.course_id).await
    }

    /// Whether this is the very course of that link, which has been ended, or was made before Upright
    /// was installed in the LMS again.
    pub(crate) fn succeeds(&self, link: &Link, platform: &Platform) -> bool {
        link.platform.given.issuer == platform.given.issuer
            && link.context.context_id == self.context_id
    }

    /// Links it to a course that has no link, or one that it [`Self::succeeds`]. False if either
    /// of them is taken. Call it in a transaction.
    pub(crate) async fn attach(
        &self,
        conn: &mut Conn,
        platform: &Platform,
        actor_id: i64,
        course_id: i64,
    ) -> QueryResult<bool> {
        let row = lms_courses::table.find(course_id);
        let rows = match last_of_courses(conn, &[course_id]).await?.pop() {
            Some(old) if self.succeeds(&old, platform) => {
                let place = (
                    lms_courses::platform_id.eq(self.platform_id),
                    lms_courses::deployment_id.eq(&self.deployment_id),
                    lms_courses::is_linked.eq(true),
                );
                diesel::update(row).set(place).execute(conn).await?
            }
            _ => {
                diesel::delete(row.filter(lms_courses::is_linked.eq(false)))
                    .execute(conn)
                    .await?;
                let new = (lms_courses::course_id.eq(course_id), self);
                let insert = diesel::insert_into(lms_courses::table).values(new);
                insert.on_conflict_do_nothing().execute(conn).await?
            }
        };
        let ended = lms_courses::table
            .filter(lms_courses::platform_id.eq(self.platform_id))
            .filter(lms_courses::context_id.eq(&self.context_id))
            .filter(lms_courses::is_linked.eq(false));
        let ended: Vec<i64> = ended.select(lms_courses::course_id).load(conn).await?;
        columns::inherit(conn, course_id, &ended).await?;
        columns::search_for_all(conn, course_id).await?;
        let linked = format!("Linked to {} in {}", self.title, platform.given.name);
        record(conn, actor_id, course_id, "Course", &linked).await?;
        Ok(rows == 1)
    }
}

impl Link {
    pub(crate) fn lms(&self) -> &str {
        &self.platform.given.name
    }

    /// Nothing is deleted in the LMS, and nobody leaves the course here.
    pub(crate) async fn detach(&self, conn: &mut Conn, actor_id: i64) -> QueryResult<()> {
        diesel::update(lms_courses::table.find(self.course_id))
            .set(lms_courses::is_linked.eq(false))
            .execute(conn)
            .await?;
        let unlinked = format!("Unlinked from {} in {}", self.context.title, self.lms());
        record(conn, actor_id, self.course_id, "Course", &unlinked).await
    }

    pub(crate) async fn set_sending(
        &self,
        conn: &mut Conn,
        actor_id: i64,
        is_sending: bool,
    ) -> QueryResult<()> {
        let update = diesel::update(lms_courses::table.find(self.course_id));
        update
            .set(lms_courses::is_sending.eq(is_sending))
            .execute(conn)
            .await?;
        let after = if is_sending {
            "Sent to the LMS"
        } else {
            "Not sent to the LMS"
        };
        record(conn, actor_id, self.course_id, "Marks", after).await
    }
}

pub(crate) async fn count_paused(conn: &mut Conn) -> QueryResult<i64> {
    let paused =
        lms_courses::table.filter(lms_courses::is_linked.and(lms_courses::is_sending.eq(false)));
    paused.count().get_result(conn).await
}

/// Holds every course's marks, and says how many courses were sending.
pub(crate) async fn pause_all(conn: &mut Conn) -> QueryResult<usize> {
    let sending = diesel::update(
        lms_courses::table.filter(lms_courses::is_linked.and(lms_courses::is_sending)),
    );
    sending
        .set(lms_courses::is_sending.eq(false))
        .execute(conn)
        .await
}

/// Writes a change of the link to the audit log.
pub(crate) async fn record(
    conn: &mut Conn,
    actor_id: i64,
    course_id: i64,
    subject: &str,
    after: &str,
) -> QueryResult<()> {
    let entry = audit::Entry {
        actor_id,
        about_id: None,
        course_id,
        action: "lms",
        subject,
        before: None,
        after: Some(after),
        reason: None,
    };
    audit::record(conn, entry).await
}

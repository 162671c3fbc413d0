//! Which columns of the LMS's gradebook take an assignment's marks.

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Text};
use diesel_async::RunQueryDsl;

use super::services::LineItem;
use crate::platform::db::Conn;
use crate::platform::db::schema::lms::{lms_columns, lms_searches};

/// An index holds no longer text.
const MAX_URL_BYTES: usize = 2000;
/// An instructor who has placed a lab may take this long to save it in the LMS.
const SEARCH_SPAN: TimeDelta = TimeDelta::days(2);
const SHORTEST_WAIT: TimeDelta = TimeDelta::seconds(5);

#[derive(Queryable, QueryableByName, Selectable)]
#[diesel(table_name = lms_columns)]
pub(crate) struct Column {
    pub id: i64,
    pub course_id: i64,
    pub assignment_id: i64,
    pub url: String,
}

/// An assignment of a linked course.
#[derive(Clone, Copy, Queryable, QueryableByName)]
#[diesel(table_name = lms_searches)]
pub(crate) struct Source {
    pub course_id: i64,
    pub assignment_id: i64,
}

pub(crate) async fn of_course(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Column>> {
    let columns = lms_columns::table.filter(lms_columns::course_id.eq(course_id));
    columns.select(Column::as_select()).load(conn).await
}

pub(crate) async fn sought_in(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<i64>> {
    let sought = lms_searches::table.filter(lms_searches::course_id.eq(course_id));
    sought.select(lms_searches::assignment_id).load(conn).await
}

impl Source {
    /// Takes the column of a link that has just opened this assignment. If the link has been edited
    /// to open another, the column follows it with its cells, so that the old marks are replaced.
    /// A column of another course is never taken.
    pub(crate) async fn follow_link(self, conn: &mut Conn, url: &str) -> QueryResult<()> {
        let moved = lms_columns::table
            .filter(lms_columns::url.eq(url))
            .filter(lms_columns::course_id.eq(self.course_id))
            .filter(lms_columns::assignment_id.ne(self.assignment_id));
        let place = (
            lms_columns::assignment_id.eq(self.assignment_id),
            lms_columns::is_stale.eq(true),
        );
        if diesel::update(moved).set(place).execute(conn).await? > 0 {
            self.end_search(conn).await?;
        }
        self.take(conn, url).await.map(drop)
    }

    /// False if some assignment has the column already.
    pub(crate) async fn take(self, conn: &mut Conn, url: &str) -> QueryResult<bool> {
        // Asking first keeps a class's launches from waiting for a worker that holds the column.
        let take = diesel::sql_query(
            "INSERT INTO lms_columns (course_id, assignment_id, url) SELECT $1, $2, $3
             WHERE NOT EXISTS (SELECT FROM lms_columns WHERE url = $3) ON CONFLICT DO NOTHING",
        );
        let take = take
            .bind::<BigInt, _>(self.course_id)
            .bind::<BigInt, _>(self.assignment_id);
        let is_new =
            url.len() <= MAX_URL_BYTES && take.bind::<Text, _>(url).execute(conn).await? == 1;
        if is_new {
            self.end_search(conn).await?;
        }
        Ok(is_new)
    }

    /// Takes the listed columns that have one of the assignment's keys or belong to its link.
    pub(crate) async fn take_among(
        self,
        conn: &mut Conn,
        listed: &[LineItem],
        lab_keys: &[String],
        link_id: Option<&String>,
    ) -> QueryResult<()> {
        for item in listed {
            let has_key = item
                .lab_key
                .as_ref()
                .is_some_and(|key| lab_keys.contains(key));
            if has_key || link_id.is_some_and(|id| item.link_id.as_ref() == Some(id)) {
                self.take(conn, &item.url).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn has_column(self, conn: &mut Conn) -> QueryResult<bool> {
        let own = lms_columns::table.filter(lms_columns::assignment_id.eq(self.assignment_id));
        Ok(own.count().get_result::<i64>(conn).await? > 0)
    }

    /// No more marks are sent, and the LMS keeps those that it has.
    pub(crate) async fn give_up_columns(self, conn: &mut Conn) -> QueryResult<()> {
        let own = lms_columns::table.filter(lms_columns::assignment_id.eq(self.assignment_id));
        diesel::delete(own).execute(conn).await?;
        self.end_search(conn).await
    }

    /// Has a worker look for the column, so that marks flow even if nobody uses the link.
    pub(crate) async fn search(self, conn: &mut Conn, link_id: Option<&str>) -> QueryResult<()> {
        let now = Utc::now();
        let afresh = (
            lms_searches::link_id.eq(link_id),
            lms_searches::began_at.eq(now),
            lms_searches::run_after.eq(now + SHORTEST_WAIT),
        );
        diesel::insert_into(lms_searches::table)
            .values((
                lms_searches::course_id.eq(self.course_id),
                lms_searches::assignment_id.eq(self.assignment_id),
                afresh,
            ))
            .on_conflict(lms_searches::assignment_id)
            .do_update()
            .set(afresh)
            .execute(conn)
            .await
            .map(drop)
    }

    async fn end_search(self, conn: &mut Conn) -> QueryResult<()> {
        let search = lms_searches::table.find(self.assignment_id);
        diesel::delete(search).execute(conn).await.map(drop)
    }
}

/// A search that is due, with its link. The longer one has lasted, the later its next turn.
pub(crate) async fn next_search(conn: &mut Conn) -> QueryResult<Option<(Source, Option<String>)>> {
    let now = Utc::now();
    let due = lms_searches::table
        .filter(lms_searches::run_after.le(now))
        .select((
            (lms_searches::course_id, lms_searches::assignment_id),
            lms_searches::link_id,
            lms_searches::began_at,
        ));
    let due: Option<(Source, _, DateTime<Utc>)> = due.first(conn).await.optional()?;
    let Some((source, link_id, began_at)) = due else {
        return Ok(None);
    };
    if now - began_at > SEARCH_SPAN {
        source.end_search(conn).await?;
    }
    let later = lms_searches::run_after.eq(now + ((now - began_at) / 2).max(SHORTEST_WAIT));
    let search = diesel::update(lms_searches::table.find(source.assignment_id));
    search.set(later).execute(conn).await?;
    Ok(Some((source, link_id)))
}

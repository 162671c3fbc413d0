//! Which columns of the LMS's gradebook take an assignment's marks.

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bool, Text};
use diesel_async::RunQueryDsl;

use super::labs::Keys;
use super::link;
use super::services::LineItem;
use crate::platform::db::Conn;
use crate::platform::db::schema::assignments;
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
    /// What the LMS called it, or its link.
    pub label: String,
}

/// An assignment of a linked course.
#[derive(Clone, Copy, Queryable, QueryableByName)]
#[diesel(table_name = lms_searches)]
pub(crate) struct Source {
    pub course_id: i64,
    pub assignment_id: i64,
}

pub(crate) async fn of_course(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Column>> {
    let columns = lms_columns::table.filter(
        lms_columns::course_id
            .eq(course_id)
            .and(lms_columns::is_forgotten.eq(false)),
    );
    columns
        .order(lms_columns::id)
        .select(Column::as_select())
        .load(conn)
        .await
}

pub(crate) async fn sought_in(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<i64>> {
    let sought = lms_searches::table.filter(lms_searches::course_id.eq(course_id));
    sought.select(lms_searches::assignment_id).load(conn).await
}

/// Takes over the columns of courses that were linked to the same course of the LMS before. Each
/// waits, forgotten, until a link leads to it, and the marks that it holds are then replaced.
pub(super) async fn inherit(
    conn: &mut Conn,
    course_id: i64,
    from_course_ids: &[i64],
) -> QueryResult<()> {
    let theirs = lms_columns::table.filter(lms_columns::course_id.eq_any(from_course_ids));
    let place = (
        lms_columns::course_id.eq(course_id),
        lms_columns::is_forgotten.eq(true),
    );
    diesel::update(theirs).set(place).execute(conn).await?;
    let own = diesel::update(lms_columns::table.filter(lms_columns::course_id.eq(course_id)));
    own.set(lms_columns::is_stale.eq(true))
        .execute(conn)
        .await
        .map(drop)
}

/// Looks for the column of each assignment that has none, since a copied course comes with its columns.
pub(super) async fn search_for_all(conn: &mut Conn, course_id: i64) -> QueryResult<()> {
    let all = assignments::table.filter(assignments::course_id.eq(course_id));
    for assignment_id in all.select(assignments::id).load::<i64>(conn).await? {
        Source {
            course_id,
            assignment_id,
        }
        .search_if_lacking(conn)
        .await?;
    }
    Ok(())
}

/// How a column is known to be an assignment's.
#[derive(Clone, Copy)]
pub(crate) enum Sign<'a> {
    /// A link with this key has just opened the assignment, and named the column.
    Launch(&'a str),
    /// The LMS lists it under this key. Not every LMS changes that when a link is edited.
    Listing(&'a str),
    /// The same, and staff have asked for it, so it is taken even if they had it forgotten.
    Request(&'a str),
}

impl Source {
    /// A column that another assignment has follows its edited link, with its cells, so that the old
    /// marks are replaced. A column of another course is never taken.
    pub(crate) async fn take(
        self,
        conn: &mut Conn,
        (url, label): (&str, &str),
        sign: Sign<'_>,
    ) -> QueryResult<()> {
        let (Sign::Launch(key) | Sign::Listing(key) | Sign::Request(key)) = sign;
        if url.len() > MAX_URL_BYTES {
            return Ok(());
        }
        // Neither statement touches a column that is in place, so launches do not wait for a worker.
        let statements = [
            "UPDATE lms_columns SET assignment_id = $2, label = $6, is_forgotten = FALSE, is_stale = TRUE,
                 lab_key = CASE WHEN $5 THEN lab_key ELSE $4 END
             WHERE url = $3 AND course_id = $1 AND ((is_forgotten AND $7)
                 OR (assignment_id <> $2 AND (is_forgotten OR $5 OR $4 NOT IN (lab_key, ''))))",
            "INSERT INTO lms_columns (course_id, assignment_id, url, lab_key, label) SELECT $1, $2, $3, $4, $6
             WHERE NOT EXISTS (SELECT FROM lms_columns WHERE url = $3) ON CONFLICT DO NOTHING",
        ];
        for statement in statements {
            let take = diesel::sql_query(statement)
                .bind::<BigInt, _>(self.course_id)
                .bind::<BigInt, _>(self.assignment_id)
                .bind::<Text, _>(url)
                .bind::<Text, _>(key)
                .bind::<Bool, _>(matches!(sign, Sign::Launch(_)))
                .bind::<Text, _>(label)
                .bind::<Bool, _>(!matches!(sign, Sign::Listing(_)));
            if take.execute(conn).await? > 0 {
                self.end_search(conn).await?;
            }
        }
        Ok(())
    }

    /// Takes the listed columns that have one of the assignment's keys or belong to its link.
    pub(crate) async fn take_among(
        self,
        conn: &mut Conn,
        listed: &[LineItem],
        link_id: Option<&String>,
        sign: impl Fn(&str) -> Sign,
    ) -> QueryResult<()> {
        let keys = Keys::of(conn, self.assignment_id).await?;
        for item in listed {
            let key = item.lab_key.as_ref().filter(|key| keys.has(key));
            if key.is_some() || link_id.is_some_and(|id| item.link_id.as_ref() == Some(id)) {
                self.take(
                    conn,
                    (&item.url, &item.label),
                    sign(key.map_or("", String::as_str)),
                )
                .await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn has_column(self, conn: &mut Conn) -> QueryResult<bool> {
        let columns = of_course(conn, self.course_id).await?;
        Ok(columns
            .iter()
            .any(|column| column.assignment_id == self.assignment_id))
    }

    /// No more marks are sent to it, and the LMS keeps those that it has.
    pub(crate) async fn forget(self, conn: &mut Conn, column_id: i64) -> QueryResult<()> {
        let own = lms_columns::table
            .find(column_id)
            .filter(lms_columns::assignment_id.eq(self.assignment_id));
        diesel::update(own)
            .set(lms_columns::is_forgotten.eq(true))
            .execute(conn)
            .await?;
        self.end_search(conn).await
    }

    /// Does nothing in a course that is not linked.
    pub(crate) async fn search_if_lacking(self, conn: &mut Conn) -> QueryResult<()> {
        match link::of_course(conn, self.course_id).await?.is_some()
            && !self.has_column(conn).await?
        {
            true => self.search(conn, None).await,
            false => Ok(()),
        }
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

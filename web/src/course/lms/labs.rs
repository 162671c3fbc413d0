//! Which assignment a link in the LMS opens.
//!
//! A link that Upright placed carries a key. Copying the LMS's course copies that key too, so it is
//! only ever looked up within the linked course, where it also finds a copy of its assignment. It is
//! random, because an id means another assignment on another site, or after a restore.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde_json::{Value, json};

use crate::course::assignments::StoredAssignment;
use crate::platform::db::Conn;
use crate::platform::db::schema::assignments;
use crate::platform::db::schema::lms::{lab_keys, lms_links};

/// The custom parameter that holds the key.
pub(crate) const PARAMETER: &str = "upright_lab";

/// The keys that mean an assignment.
#[derive(Queryable, Selectable)]
#[diesel(table_name = lab_keys)]
pub(crate) struct Keys {
    pub own: String,
    /// Those of the assignments from which it was copied, term by term.
    inherited: Vec<String>,
}

impl Keys {
    /// They are made when they are first needed.
    pub(crate) async fn of(conn: &mut Conn, assignment_id: i64) -> QueryResult<Self> {
        Self::make(conn, assignment_id, Vec::new()).await?;
        let row = lab_keys::table.find(assignment_id);
        row.select(Self::as_select()).first(conn).await
    }

    async fn make(conn: &mut Conn, assignment_id: i64, inherited: Vec<String>) -> QueryResult<()> {
        let insert = diesel::insert_into(lab_keys::table).values((
            lab_keys::assignment_id.eq(assignment_id),
            lab_keys::own.eq(uuid::Uuid::new_v4().to_string()),
            lab_keys::inherited.eq(inherited),
        ));
        insert
            .on_conflict_do_nothing()
            .execute(conn)
            .await
            .map(drop)
    }

    pub(super) fn has(&self, key: &String) -> bool {
        self.own == *key || self.inherited.contains(key)
    }

    /// The assignment's column, as LTI describes one.
    pub(crate) fn line_item(&self, assignment: &StoredAssignment) -> Value {
        json!({
            "label": assignment.title, "scoreMaximum": assignment.out_of(),
            "resourceId": self.own, "tag": "upright",
        })
    }
}

pub(crate) async fn note_copy(conn: &mut Conn, original_id: i64, copy_id: i64) -> QueryResult<()> {
    let Keys { own, mut inherited } = Keys::of(conn, original_id).await?;
    inherited.push(own);
    Keys::make(conn, copy_id, inherited).await
}

/// The course and the id of each assignment that the key means: its own, and any copies.
pub(crate) async fn meant_by(conn: &mut Conn, key: &str) -> QueryResult<Vec<(i64, i64)>> {
    let keyed = lab_keys::table.filter(
        lab_keys::own
            .eq(key)
            .or(lab_keys::inherited.contains(vec![key])),
    );
    let ids: Vec<i64> = keyed.select(lab_keys::assignment_id).load(conn).await?;
    let meant = assignments::table.filter(assignments::id.eq_any(ids));
    meant
        .select((assignments::course_id, assignments::id))
        .load(conn)
        .await
}

/// A link in a linked course.
#[derive(Clone, Copy, Insertable)]
#[diesel(table_name = lms_links)]
pub(crate) struct Placed<'a> {
    pub course_id: i64,
    pub link_id: &'a str,
    /// Empty for a link that was made in the LMS by hand.
    pub lab_key: &'a str,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    Assignment(i64),
    Course,
    Unknown,
}

impl Placed<'_> {
    pub(crate) async fn target(self, conn: &mut Conn) -> QueryResult<Target> {
        let mut meant = meant_by(conn, self.lab_key).await?.into_iter();
        if let Some((_, id)) = meant.find(|(course_id, _)| *course_id == self.course_id) {
            return Ok(Target::Assignment(id));
        }
        let chosen = lms_links::table.find((self.course_id, self.link_id));
        let chosen = chosen.filter(lms_links::lab_key.eq(self.lab_key));
        let chosen = chosen
            .select(lms_links::assignment_id)
            .first::<Option<i64>>(conn);
        Ok(match chosen.await.optional()? {
            Some(Some(id)) => Target::Assignment(id),
            Some(None) => Target::Course,
            None => Target::Unknown,
        })
    }

    /// `None` makes the link open the course.
    pub(crate) async fn choose(
        self,
        conn: &mut Conn,
        assignment_id: Option<i64>,
    ) -> QueryResult<()> {
        let target = lms_links::assignment_id.eq(assignment_id);
        diesel::insert_into(lms_links::table)
            .values((self, target))
            .on_conflict((lms_links::course_id, lms_links::link_id))
            .do_update()
            .set((lms_links::lab_key.eq(self.lab_key), target))
            .execute(conn)
            .await
            .map(drop)
    }
}

/// Instructors are asked again about each link for which this was chosen.
pub(crate) async fn forget_choices(conn: &mut Conn, assignment_id: i64) -> QueryResult<()> {
    let chosen = lms_links::table.filter(lms_links::assignment_id.eq(assignment_id));
    diesel::delete(chosen).execute(conn).await.map(drop)
}

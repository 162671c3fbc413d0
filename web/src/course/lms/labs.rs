//! Which assignment a link in the LMS opens.
//!
//! A link that Upright placed carries a key. Copying the LMS's course copies that key too, so it is
//! only ever looked up within the linked course, where it also finds a copy of its assignment.

use diesel::prelude::*;
use diesel::sql_types::BigInt;
use diesel_async::RunQueryDsl;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::course::assignments::StoredAssignment;
use crate::platform::db::schema::assignments;
use crate::platform::db::schema::lms::{assignment_origins, lms_links};
use crate::platform::db::{Conn, Site};

/// The custom parameter that holds the key.
pub(crate) const PARAMETER: &str = "upright_lab";

/// It ends in a tag of the site, since a course can be copied from another site's LMS.
pub(crate) fn key(site: &Site, assignment_id: i64) -> String {
    let tag = Sha256::new_with_prefix("lab key").chain_update(site.secret.expose());
    format!("{assignment_id}-{}", hex::encode(&tag.finalize()[..4]))
}

fn id_in(site: &Site, lab_key: &str) -> Option<i64> {
    let id = lab_key.split_once('-')?.0.parse().ok()?;
    (key(site, id) == lab_key).then_some(id)
}

/// The assignment's column, as LTI describes one.
pub(crate) fn line_item(site: &Site, assignment: &StoredAssignment) -> Value {
    json!({
        "label": assignment.title, "scoreMaximum": assignment.out_of(),
        "resourceId": key(site, assignment.id), "tag": "upright",
    })
}

pub(crate) async fn note_copy(conn: &mut Conn, original_id: i64, copy_id: i64) -> QueryResult<()> {
    let note = diesel::sql_query(
        "INSERT INTO assignment_origins
         SELECT $2, $1 || coalesce((SELECT original_ids FROM assignment_origins WHERE assignment_id = $1), '{}')",
    );
    let note = note
        .bind::<BigInt, _>(original_id)
        .bind::<BigInt, _>(copy_id);
    note.execute(conn).await.map(drop)
}

/// The keys that mean this assignment: its own, and those of the assignments that it is a copy of.
pub(crate) async fn keys_of(
    conn: &mut Conn,
    site: &Site,
    assignment_id: i64,
) -> QueryResult<Vec<String>> {
    let origins = assignment_origins::table.find(assignment_id);
    let origins = origins.select(assignment_origins::original_ids);
    let ids: Option<Vec<i64>> = origins.first(conn).await.optional()?;
    let ids = ids.into_iter().flatten().chain([assignment_id]);
    Ok(ids.map(|id| key(site, id)).collect())
}

/// The course in which the key's own assignment is.
pub(crate) async fn course_of(
    conn: &mut Conn,
    site: &Site,
    lab_key: &str,
) -> QueryResult<Option<i64>> {
    let row = assignments::table.filter(assignments::id.nullable().eq(id_in(site, lab_key)));
    row.select(assignments::course_id)
        .first(conn)
        .await
        .optional()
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
    pub(crate) async fn target(self, conn: &mut Conn, site: &Site) -> QueryResult<Target> {
        if let Some(id) = id_in(site, self.lab_key) {
            let copies = assignment_origins::table
                .filter(assignment_origins::original_ids.contains(vec![id]));
            let mut ids: Vec<i64> = copies
                .select(assignment_origins::assignment_id)
                .load(conn)
                .await?;
            ids.push(id);
            let here = assignments::table
                .filter(assignments::course_id.eq(self.course_id))
                .filter(assignments::id.eq_any(ids));
            if let Some(id) = here.select(assignments::id).first(conn).await.optional()? {
                return Ok(Target::Assignment(id));
            }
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

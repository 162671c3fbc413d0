//! Courses, and opening one with the caller's rights checked.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::roster;
use crate::accounts::access::{Action, Rights, Role};
use crate::accounts::{User, audit};
use crate::platform::db::Conn;
use crate::platform::db::schema::{courses, enrolments};
use crate::platform::error::{Error, Result};
use crate::platform::time::{self, Zone};

#[derive(Queryable, Selectable)]
pub(crate) struct Course {
    pub id: i64,
    pub title: String,
    pub term: String,
    /// Each student or group keeps one kit, so a board under two names is worth a look.
    pub has_personal_kits: bool,
    #[diesel(deserialize_as = String)]
    pub time_zone: Zone,
}

impl Course {
    /// [`time::local`] in this course's zone, for templates.
    pub(crate) fn local(&self, time: &DateTime<Utc>) -> String {
        time::local(time, self.time_zone)
    }
}

/// The course, if `user` may do `action` in it.
pub(crate) async fn open(
    conn: &mut Conn,
    user: &User,
    id: i64,
    action: Action,
) -> Result<(Course, Rights)> {
    let rights = Rights::in_course(conn, user, id).await?;
    rights.require(action)?;
    let course = courses::table.find(id).select(Course::as_select());
    let course = course.first(conn).await.optional()?;
    Ok((course.ok_or(Error::NotFound)?, rights))
}

/// The courses that the user can open, oldest first, each with their role in it.
pub(crate) async fn visible_to(
    conn: &mut Conn,
    user: &User,
) -> QueryResult<Vec<(Course, Option<Role>)>> {
    let own_enrolment = enrolments::course_id
        .eq(courses::id)
        .and(enrolments::user_id.eq(user.id))
        .and(enrolments::dropped_at.is_null())
        .and(enrolments::proof.is_null());
    let mut visible = courses::table
        .left_join(enrolments::table.on(own_enrolment))
        .select((Course::as_select(), enrolments::role.nullable()))
        .order(courses::id)
        .into_boxed();
    if !Rights::on_site(user).allows(Action::TakePart) {
        visible = visible.filter(enrolments::role.is_not_null());
    }
    visible.load(conn).await
}

pub(crate) async fn create(
    conn: &mut Conn,
    instructor_id: i64,
    title: &str,
    term: &str,
) -> QueryResult<i64> {
    conn.transaction(async |conn| {
        let id = diesel::insert_into(courses::table)
            .values((courses::title.eq(title), courses::term.eq(term)))
            .returning(courses::id)
            .get_result(conn)
            .await?;
        roster::set_role(conn, id, instructor_id, Role::Instructor).await?;
        Ok(id)
    })
    .await
}

pub(crate) async fn set_personal_kits(
    conn: &mut Conn,
    actor: &User,
    course_id: i64,
    personal: bool,
) -> QueryResult<()> {
    let word = |personal| if personal { "personal" } else { "shared" };
    conn.transaction(async |conn| {
        let changed = diesel::update(courses::table.find(course_id))
            .filter(courses::has_personal_kits.ne(personal))
            .set(courses::has_personal_kits.eq(personal))
            .execute(conn)
            .await?;
        if changed == 0 {
            return Ok(());
        }
        let entry = audit::Entry {
            actor_id: actor.id,
            about_id: None,
            course_id,
            action: "setting",
            subject: "Kits",
            before: Some(word(!personal)),
            after: Some(word(personal)),
            reason: None,
        };
        audit::record(conn, entry).await
    })
    .await
}

/// Deadlines stay at the same instants, and are shown in the new zone.
pub(crate) async fn set_time_zone(
    conn: &mut Conn,
    actor: &User,
    course_id: i64,
    zone: Zone,
) -> QueryResult<()> {
    conn.transaction(async |conn| {
        let row = courses::table.find(course_id);
        let old = row.select(courses::time_zone).for_no_key_update();
        let old: String = old.get_result(conn).await?;
        if old == zone.name() {
            return Ok(());
        }
        let new = courses::time_zone.eq(zone.name());
        diesel::update(row).set(new).execute(conn).await?;
        let entry = audit::Entry {
            actor_id: actor.id,
            about_id: None,
            course_id,
            action: "setting",
            subject: "Time zone",
            before: Some(&old),
            after: Some(zone.name()),
            reason: None,
        };
        audit::record(conn, entry).await
    })
    .await
}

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
    /// Teaching assistants may give extensions.
    pub tas_extend: bool,
    /// How many of each student's marks are left out of their totals.
    pub drop_lowest: i32,
}

impl Course {
    /// What someone must be allowed, to give an extension in this course.
    pub(crate) fn extending(&self) -> Action {
        match self.tas_extend {
            true => Action::Review,
            false => Action::Manage,
        }
    }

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

/// A change to one of a course's settings.
#[derive(Clone, Copy)]
pub(crate) enum Setting {
    PersonalKits(bool),
    /// Deadlines stay at the same instants, and are shown in the new zone.
    TimeZone(Zone),
    TasExtend(bool),
    DropLowest(i32),
}

impl Setting {
    /// Its name in the audit log, and its value in `course`.
    fn in_words(self, course: &Course) -> (&'static str, String) {
        let either = |is_so, yes: &str, no: &str| if is_so { yes } else { no }.to_owned();
        match self {
            Self::PersonalKits(_) => (
                "Kits",
                either(course.has_personal_kits, "personal", "shared"),
            ),
            Self::TimeZone(_) => ("Time zone", course.time_zone.name().into()),
            Self::TasExtend(_) => (
                "Who gives extensions",
                either(course.tas_extend, "all staff", "instructors"),
            ),
            Self::DropLowest(_) => ("Lowest marks dropped", course.drop_lowest.to_string()),
        }
    }

    pub(crate) async fn store(
        self,
        conn: &mut Conn,
        actor_id: i64,
        course_id: i64,
    ) -> QueryResult<()> {
        conn.transaction(async |conn| {
            let row = courses::table.find(course_id);
            let old = row.select(Course::as_select()).for_no_key_update();
            let (subject, before) = self.in_words(&old.get_result(conn).await?);
            let update = diesel::update(row);
            match self {
                Self::PersonalKits(is_so) => update
                    .set(courses::has_personal_kits.eq(is_so))
                    .execute(conn),
                Self::TimeZone(zone) => {
                    update.set(courses::time_zone.eq(zone.name())).execute(conn)
                }
                Self::TasExtend(is_so) => update.set(courses::tas_extend.eq(is_so)).execute(conn),
                Self::DropLowest(count) => update.set(courses::drop_lowest.eq(count)).execute(conn),
            }
            .await?;
            let (_, after) = self.in_words(&row.select(Course::as_select()).first(conn).await?);
            if before == after {
                return Ok(());
            }
            let entry = audit::Entry {
                actor_id,
                about_id: None,
                course_id,
                action: "setting",
                subject,
                before: Some(&before),
                after: Some(&after),
                reason: None,
            };
            audit::record(conn, entry).await
        })
        .await
    }
}

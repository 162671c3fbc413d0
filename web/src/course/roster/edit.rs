//! Changes to one person's place in a course, each with its audit entry.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::{Details, Member};
use crate::accounts::access::Role;
use crate::accounts::{User, audit};
use crate::course::policy::moves;
use crate::platform::db::Conn;
use crate::platform::db::schema::{courses, enrolments};
use crate::platform::error::{Error, Result};

/// Someone changing a course's people, in a transaction that holds the course's lock.
#[derive(Clone, Copy)]
pub(crate) struct Editor {
    actor_id: i64,
    pub course_id: i64,
}

impl Editor {
    /// One editor at a time, or two instructors could each remove the other.
    pub(crate) async fn lock(conn: &mut Conn, actor_id: i64, course_id: i64) -> QueryResult<Self> {
        let course = courses::table.find(course_id).select(courses::id);
        let course_id = course.for_no_key_update().first(conn).await?;
        Ok(Self {
            actor_id,
            course_id,
        })
    }

    pub(crate) async fn record(
        self,
        conn: &mut Conn,
        action: &'static str,
        (about_id, subject): (i64, &str),
        before: Option<&str>,
        after: &str,
    ) -> QueryResult<()> {
        let Self {
            actor_id,
            course_id,
        } = self;
        let entry = audit::Entry {
            actor_id,
            about_id: Some(about_id),
            course_id,
            action,
            subject,
            before,
            after: Some(after),
            reason: None,
        };
        audit::record(conn, entry).await
    }

    pub(crate) async fn record_changes(
        self,
        conn: &mut Conn,
        (user_id, login): (i64, &str),
        changes: &[(&str, String, String)],
    ) -> QueryResult<()> {
        for (field, before, after) in changes {
            self.record(
                conn,
                "enrolment",
                (user_id, &format!("{login}: {field}")),
                Some(before),
                after,
            )
            .await?;
            if *field == "section" {
                self.keep_due_times(conn, (user_id, login), [before, after])
                    .await?;
            }
        }
        Ok(())
    }

    async fn keep_due_times(
        self,
        conn: &mut Conn,
        (user_id, login): (i64, &str),
        sections: [&str; 2],
    ) -> QueryResult<()> {
        let given = moves::keep_due_times(conn, self.course_id, user_id, sections).await?;
        for (title, [before, after]) in given {
            let entry = audit::Entry {
                actor_id: self.actor_id,
                about_id: Some(user_id),
                course_id: self.course_id,
                action: "extension",
                subject: &format!("Extension for {login} in {title}"),
                before: Some(&before),
                after: Some(&after),
                reason: Some("Changed section after handing in work"),
            };
            audit::record(conn, entry).await?;
        }
        Ok(())
    }

    /// Enrols, restores or changes the role of `user`. `before` is what they were, if anything.
    pub(crate) async fn set_role(
        self,
        conn: &mut Conn,
        user: &User,
        before: Option<&Member>,
        role: Role,
    ) -> QueryResult<()> {
        let before = before.map(|member| {
            if member.is_dropped {
                "dropped"
            } else {
                member.role.word()
            }
        });
        if before == Some(role.word()) {
            return Ok(());
        }
        let place = (
            enrolments::role.eq(role),
            enrolments::dropped_at.eq(None::<DateTime<Utc>>),
        );
        diesel::insert_into(enrolments::table)
            .values((
                enrolments::course_id.eq(self.course_id),
                enrolments::user_id.eq(user.id),
                place,
            ))
            .on_conflict((enrolments::course_id, enrolments::user_id))
            .do_update()
            .set(place)
            .execute(conn)
            .await?;
        self.record(conn, "role", (user.id, &user.login), before, role.word())
            .await
    }

    pub(crate) async fn drop_member(self, conn: &mut Conn, member: &Member) -> QueryResult<()> {
        if member.is_dropped {
            return Ok(());
        }
        let row = enrolments::table.find((self.course_id, member.user.id));
        diesel::update(row)
            .set(enrolments::dropped_at.eq(Utc::now()))
            .execute(conn)
            .await?;
        self.record(
            conn,
            "enrolment",
            (member.user.id, &member.user.login),
            Some(member.role.word()),
            "dropped",
        )
        .await
    }

    /// Takes the fields that `given` has. An empty text clears its field.
    pub(crate) async fn set_details(
        self,
        conn: &mut Conn,
        member: &Member,
        given: &Details,
    ) -> QueryResult<()> {
        let mut details = member.details.clone();
        let changes = details.update(given);
        let row = enrolments::table.find((self.course_id, member.user.id));
        diesel::update(row).set(details).execute(conn).await?;
        self.record_changes(conn, (member.user.id, &member.user.login), &changes)
            .await
    }

    /// Call it after a change of role or a drop; its error undoes the transaction.
    pub(crate) async fn require_an_instructor(self, conn: &mut Conn) -> Result<()> {
        let instructors = enrolments::table
            .filter(enrolments::course_id.eq(self.course_id))
            .filter(
                enrolments::role
                    .eq(Role::Instructor)
                    .and(enrolments::dropped_at.is_null())
                    .and(enrolments::proof.is_null()),
            );
        match instructors.count().get_result::<i64>(conn).await? {
            0 => Err(Error::Invalid(
                "That is the course's last instructor. Add another first.".into(),
            )),
            _ => Ok(()),
        }
    }
}

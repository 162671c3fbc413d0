//! What staff change for one student: an override, an extension, a credit. Each needs a reason.

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use crate::accounts::{User, audit};
use crate::course::assignments::{self, Opened};
use crate::course::groups;
use crate::course::policy::{self, Extension};
use crate::platform::db::Conn;
use crate::platform::db::schema::{overrides, submissions, users, variants};
use crate::platform::error::{Error, Result};
use crate::platform::http::required_text;
use crate::work::credits::{credit, uncredit};

/// The fields of all three forms.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Form {
    pub score: String,
    pub due: String,
    pub closes: String,
    pub extra_attempts: String,
    pub whole_group: bool,
    pub submission: String,
    pub remove: bool,
    pub reason: String,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Override,
    Extension,
    Credit,
}

/// [`Error::Invalid`] from any of its methods is for showing beside the form.
pub(crate) struct Amendment<'a> {
    pub actor: &'a User,
    pub opened: &'a Opened,
    pub student: &'a User,
    pub form: &'a Form,
}

/// The score and the reason for it.
pub(crate) async fn override_of(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
) -> QueryResult<Option<(f64, String)>> {
    let row = overrides::table.find((assignment_id, user_id));
    let columns = (overrides::score, overrides::reason);
    row.select(columns).first(conn).await.optional()
}

impl Amendment<'_> {
    pub(crate) async fn apply(&self, conn: &mut Conn, kind: Kind) -> Result<()> {
        required_text("reason", &self.form.reason).map_err(Error::Invalid)?;
        conn.transaction(async |conn| {
            // One change at a time, so that each entry's "before" is true.
            assignments::lock(conn, self.opened.assignment.id).await?;
            match kind {
                Kind::Override => self.set_override(conn).await,
                Kind::Extension => self.extend(conn).await,
                Kind::Credit => self.credit(conn).await,
            }
        })
        .await
    }

    async fn record(
        &self,
        conn: &mut Conn,
        action: &'static str,
        what: &str,
        [before, after]: [String; 2],
    ) -> Result<()> {
        let entry = audit::Entry {
            actor_id: self.actor.id,
            course_id: self.opened.course.id,
            action,
            subject: &format!("{what} in {}", self.opened.assignment.title),
            before: Some(&before),
            after: Some(&after),
            reason: Some(self.form.reason.trim()),
        };
        Ok(audit::record(conn, entry).await?)
    }

    async fn mark_in_words(&self, conn: &mut Conn) -> Result<String> {
        let mark = super::of(conn, &self.opened.assignment, self.student.id).await?;
        let score = mark
            .score
            .map_or("no mark".into(), crate::platform::points::points);
        Ok(score + if mark.overridden { " (override)" } else { "" })
    }

    fn typed_score(&self) -> Result<f64> {
        let out_of = self.opened.assignment.out_of();
        let score = self.form.score.trim().replace(',', ".").parse().ok();
        let problem = || Error::Invalid(format!("Give the mark as a number from 0 to {out_of}."));
        (score.filter(|points| (0.0..=out_of).contains(points))).ok_or_else(problem)
    }

    async fn set_override(&self, conn: &mut Conn) -> Result<()> {
        let (id, user_id) = (self.opened.assignment.id, self.student.id);
        let new = match self.form.remove {
            true => None,
            false => Some((self.typed_score()?, self.form.reason.trim().to_owned())),
        };
        if override_of(conn, id, user_id).await? == new {
            return Ok(());
        }
        let before = self.mark_in_words(conn).await?;
        let old = overrides::table.find((id, user_id));
        diesel::delete(old).execute(conn).await?;
        if let Some((score, reason)) = new {
            diesel::insert_into(overrides::table)
                .values((
                    overrides::assignment_id.eq(id),
                    overrides::user_id.eq(user_id),
                    overrides::score.eq(score),
                    overrides::reason.eq(reason),
                ))
                .execute(conn)
                .await?;
        }
        let change = [before, self.mark_in_words(conn).await?];
        let what = format!("Mark of {}", self.student.login);
        self.record(conn, "override", &what, change).await
    }

    async fn extend(&self, conn: &mut Conn) -> Result<()> {
        let (assignment, zone) = (&self.opened.assignment, self.opened.course.time_zone);
        let form = self.form;
        let typed = [&*form.due, &form.closes, &form.extra_attempts];
        let new = match form.remove {
            true => Extension::default(),
            false => Extension::read(typed, &assignment.policy, zone).map_err(Error::Invalid)?,
        };
        let ids = match form.whole_group {
            true => groups::member_ids(conn, assignment, self.student.id).await?,
            false => vec![self.student.id],
        };
        for id in ids {
            let old = policy::extension(conn, assignment, id).await?;
            if old != new {
                new.store(conn, assignment, id).await?;
                let login = users::table.find(id).select(users::login);
                let what = format!("Extension for {}", login.first::<String>(conn).await?);
                let change = [old.in_words(zone), new.in_words(zone)];
                self.record(conn, "extension", &what, change).await?;
            }
        }
        Ok(())
    }

    async fn credit(&self, conn: &mut Conn) -> Result<()> {
        let id: i64 = self.form.submission.trim().parse().unwrap_or(0);
        let here = submissions::table
            .find(id)
            .inner_join(variants::table)
            .filter(variants::assignment_id.eq(self.opened.assignment.id));
        if here.count().get_result::<i64>(conn).await? == 0 {
            let problem = "This assignment has no submission of that number. \
                The number ends the address of its result page.";
            return Err(Error::Invalid(problem.into()));
        }
        let before = self.mark_in_words(conn).await?;
        let (is_changed, [was, is]) = match self.form.remove {
            true => (
                uncredit(conn, id, self.student.id).await?,
                ["credited", "not credited"],
            ),
            false => (
                credit(conn, id, self.student.id).await?,
                ["not credited", "credited"],
            ),
        };
        if !is_changed {
            return Ok(());
        }
        let after = self.mark_in_words(conn).await?;
        let change = [format!("{was}; {before}"), format!("{is}; {after}")];
        let what = format!("Submission {id} for {}", self.student.login);
        self.record(conn, "credit", &what, change).await
    }
}

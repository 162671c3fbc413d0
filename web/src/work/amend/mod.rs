//! What staff change for one student: an override, an extension, a credit. Each needs a reason.

pub(crate) mod bulk;

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use crate::accounts::{User, audit};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::groups;
use crate::course::policy::{self, Extension};
use crate::platform::db::Conn;
use crate::platform::db::schema::removed_credits;
use crate::platform::db::schema::{overrides, submissions, users, variants};
use crate::platform::error::{Error, Result};
use crate::platform::http::required_text;
use crate::platform::points::{points, rounded};
use crate::work::credits::{credit, uncredit};
use crate::work::standing;

/// The fields of all three forms.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Form {
    pub score: String,
    pub out_of: Option<f64>,
    pub due: String,
    pub closes: String,
    pub extra_attempts: String,
    pub whole_group: bool,
    pub submission: String,
    pub remove: bool,
    pub excuse: bool,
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

/// Call it before a change to the assignment's total. An override from version 1 does not say what
/// it is out of, and this is the last moment at which that is known.
pub(crate) async fn pin_overrides(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<()> {
    let unpinned = overrides::table
        .filter(overrides::assignment_id.eq(assignment.id))
        .filter(overrides::out_of.is_null())
        .filter(overrides::score.is_not_null())
        .filter(overrides::is_stale.eq(false));
    diesel::update(unpinned.filter(overrides::score.gt(assignment.out_of())))
        .set(overrides::is_stale.eq(true))
        .execute(conn)
        .await?;
    let pin = diesel::update(unpinned).set(overrides::out_of.eq(assignment.out_of()));
    pin.execute(conn).await.map(drop)
}

/// The score, the total that it is out of, and the reason. Without a score it excuses.
pub(crate) type Override = (Option<f64>, Option<f64>, String);

pub(crate) async fn override_of(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
) -> QueryResult<Option<Override>> {
    let row = overrides::table.find((assignment_id, user_id));
    let columns = (overrides::score, overrides::out_of, overrides::reason);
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
        (about_id, what): (i64, &str),
        [before, after]: [String; 2],
    ) -> Result<()> {
        let entry = audit::Entry {
            actor_id: self.actor.id,
            about_id: Some(about_id),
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
        let standing = standing::of(conn, &self.opened.assignment, self.student.id).await?;
        let how = if standing.parts.is_overridden {
            " (override)"
        } else {
            ""
        };
        Ok(standing.mark_in_words().to_lowercase() + how)
    }

    /// Out of the total that the form showed.
    fn typed_score(&self) -> Result<f64> {
        let out_of = self.opened.assignment.out_of();
        if self
            .form
            .out_of
            .is_some_and(|shown| rounded(shown) != rounded(out_of))
        {
            return Err(Error::Invalid(format!(
                "The total changed to {} while this page was open. Check the mark, and set it again.",
                points(out_of)
            )));
        }
        let score = self.form.score.trim().replace(',', ".").parse().ok();
        let problem = || Error::Invalid(format!("Give the mark as a number from 0 to {out_of}."));
        (score.filter(|points| (0.0..=out_of).contains(points))).ok_or_else(problem)
    }

    async fn set_override(&self, conn: &mut Conn) -> Result<()> {
        let (id, user_id) = (self.opened.assignment.id, self.student.id);
        let (out_of, reason) = (
            self.opened.assignment.out_of(),
            self.form.reason.trim().to_owned(),
        );
        let new = match (self.form.remove, self.form.excuse) {
            (true, _) => None,
            (false, true) => Some((None, None, reason)),
            (false, false) => Some((Some(self.typed_score()?), Some(out_of), reason)),
        };
        if override_of(conn, id, user_id).await? == new {
            return Ok(());
        }
        let before = self.mark_in_words(conn).await?;
        let old = overrides::table.find((id, user_id));
        diesel::delete(old).execute(conn).await?;
        if let Some((score, out_of, reason)) = new {
            diesel::insert_into(overrides::table)
                .values((
                    overrides::assignment_id.eq(id),
                    overrides::user_id.eq(user_id),
                    overrides::score.eq(score),
                    overrides::out_of.eq(out_of),
                    overrides::reason.eq(reason),
                ))
                .execute(conn)
                .await?;
        }
        let change = [before, self.mark_in_words(conn).await?];
        let what = format!("Mark of {}", self.student.login);
        self.record(conn, "override", (self.student.id, &what), change)
            .await
    }

    async fn extend(&self, conn: &mut Conn) -> Result<()> {
        let (assignment, zone) = (&self.opened.assignment, self.opened.course.time_zone);
        let form = self.form;
        let typed = [&*form.due, &form.closes, &form.extra_attempts];
        let new = match form.remove {
            true => Extension::default(),
            false => {
                let own = policy::for_user(conn, assignment, self.student.id).await?;
                let read = Extension::read(typed, zone).and_then(|read| read.check(&own, zone));
                read.map_err(Error::Invalid)?
            }
        };
        let ids = match form.whole_group {
            true => groups::member_ids(conn, assignment, self.student.id).await?,
            false => vec![self.student.id],
        };
        for id in ids {
            self.set_extension(conn, id, new).await?;
        }
        Ok(())
    }

    /// False if the user had that very extension.
    async fn set_extension(&self, conn: &mut Conn, user_id: i64, new: Extension) -> Result<bool> {
        let (id, zone) = (self.opened.assignment.id, self.opened.course.time_zone);
        let old = policy::extension(conn, id, user_id).await?;
        if old != new {
            new.store(conn, id, user_id).await?;
            let login = users::table.find(user_id).select(users::login);
            let what = format!("Extension for {}", login.first::<String>(conn).await?);
            let change = [old.in_words(zone), new.in_words(zone)];
            self.record(conn, "extension", (user_id, &what), change)
                .await?;
        }
        Ok(old != new)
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
        let removal = (
            removed_credits::submission_id.eq(id),
            removed_credits::user_id.eq(self.student.id),
        );
        diesel::delete(removed_credits::table.find((id, self.student.id)))
            .execute(conn)
            .await?;
        if self.form.remove {
            diesel::insert_into(removed_credits::table)
                .values(removal)
                .execute(conn)
                .await?;
        }
        let after = self.mark_in_words(conn).await?;
        let change = [format!("{was}; {before}"), format!("{is}; {after}")];
        let what = format!("Submission {id} for {}", self.student.login);
        self.record(conn, "credit", (self.student.id, &what), change)
            .await
    }
}

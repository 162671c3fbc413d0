//! The link at which an existing account joins a course.
//!
//! It takes both the link, which the course's instructor has seen, and a present way into the
//! account, which another instructor may have. Neither of them has both, nor the one way that is left.

use chrono::Utc;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::User;
use super::joining::{self, Proof};
use super::ways::{self, Way};
use crate::platform::db::Conn;
use crate::platform::db::schema::{courses, enrolments, invitations, users};
use crate::platform::error::{Error, Result};

#[derive(Queryable)]
pub(crate) struct JoinLink {
    pub user: User,
    pub(super) password_hash: Option<String>,
    pub(super) is_claimed: bool,
    pub course_id: i64,
    pub course_title: String,
    proof: Proof,
    /// The instructor who downloaded the link.
    handed_to: Option<i64>,
}

impl JoinLink {
    pub(crate) async fn find(conn: &mut Conn, token_hash: &[u8]) -> Result<Self> {
        let place = (enrolments::user_id.eq(invitations::user_id))
            .and(enrolments::course_id.nullable().eq(invitations::course_id));
        let found = invitations::table
            .find(token_hash)
            .inner_join(users::table)
            .inner_join(enrolments::table.on(place))
            .inner_join(courses::table.on(courses::id.eq(enrolments::course_id)))
            .filter(invitations::expires_at.gt(Utc::now()))
            .filter(enrolments::proof.is_not_null())
            .select((
                User::as_select(),
                users::password_hash,
                ways::is_claimed(),
                courses::id,
                courses::title,
                enrolments::proof.assume_not_null(),
                invitations::handed_to,
            ));
        let found = found.first(conn).await.optional()?;
        found.ok_or(Error::LinkExpired)
    }

    /// The course's roster does not vouch for the account's address, so its holder must.
    pub(crate) fn asks_address(&self) -> bool {
        self.proof == Proof::Link
    }

    /// Whether the account keeps its address, given the one that was typed.
    pub(crate) fn keeps_address(&self, typed: &str) -> Result<bool> {
        match typed.trim() {
            typed if !self.asks_address() || typed.eq_ignore_ascii_case(&self.user.email) => {
                Ok(true)
            }
            "" => Ok(false),
            _ => Err(Error::invalid(
                "This account has another email address. Try again, or leave it blank to remove that address.",
            )),
        }
    }

    /// Call it in a transaction that holds the account's lock, with proof of a present way in.
    pub(crate) async fn accept(
        &self,
        conn: &mut Conn,
        way: Way<'_>,
        keeps_address: bool,
    ) -> Result<()> {
        let user_id = self.user.id;
        if !keeps_address {
            let account = diesel::update(users::table.find(user_id));
            account.set(users::email.eq("")).execute(conn).await?;
        }
        way.replace_all(conn, user_id).await?;
        let is_proven = match self.handed_to {
            Some(instructor_id) => joining::is_stranger(conn, user_id, instructor_id).await?,
            None => false,
        };
        // A way in from a mailed link is no more private than the address, which has now been disowned.
        if is_proven || !keeps_address {
            joining::note_password(conn, user_id, is_proven).await?;
        }
        let place = diesel::update(enrolments::table.find((self.course_id, user_id)));
        let opened = place.set(enrolments::proof.eq(None::<Proof>));
        opened.execute(conn).await?;
        Ok(())
    }
}

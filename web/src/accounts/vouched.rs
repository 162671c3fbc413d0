//! What an LMS's word does to an account, beyond signing its holder in.

use diesel::prelude::*;
use diesel::sql_types::{BigInt, Text};
use diesel_async::RunQueryDsl;

use super::identities::Identity;
use super::joining::{self, Proof};
use super::{User, invitation, password, session, ways};
use crate::platform::db::schema::{enrolments, users};
use crate::platform::db::{Conn, Count};
use crate::platform::error::{Error, Result};

/// What another course's instructor may have had a hand in, and a launch must settle before it opens
/// a course that is [shut to the account](super::joining).
#[derive(Clone, Copy)]
pub(crate) struct Doubts {
    /// Its ways in may have been chosen at a link that the instructor saw.
    has_seen_ways: bool,
    /// Neither this LMS nor this course's roster gave its address.
    pub has_strange_address: bool,
    /// Every way in is this person's own, whoever reads its mail.
    is_first: bool,
}

impl Doubts {
    pub(crate) fn is_any(self) -> bool {
        self.has_seen_ways || self.has_strange_address
    }

    /// A way in from a mailed link is no more private than an address that its holder disowns.
    pub(crate) fn ends_ways(self, keeps_address: bool) -> bool {
        self.has_seen_ways || (self.has_strange_address && !keeps_address && !self.is_first)
    }
}

/// Gives the account an address that an LMS claims, which a later roster file must not take on trust.
pub(crate) async fn set_address(conn: &mut Conn, user_id: i64, email: &str) -> QueryResult<()> {
    let address = (
        users::email.eq(email),
        users::is_from_lms.eq(true),
        users::has_private_password.eq(false),
    );
    diesel::update(users::table.find(user_id))
        .set(address)
        .execute(conn)
        .await?;
    invitation::end_all(conn, user_id).await
}

impl Identity<'_> {
    /// Joins an account that has no way in. Whatever ways it gains later are then this person's own,
    /// because one that is chosen at a link ends this identity.
    pub(crate) async fn join_first(self, conn: &mut Conn, user_id: i64) -> QueryResult<bool> {
        self.join(conn, user_id).await?;
        joining::note_password(conn, user_id, false).await?;
        let note = "WITH noted AS (UPDATE identities SET is_first = TRUE WHERE THIS RETURNING 1) SELECT count(*) FROM noted";
        self.finds(conn, note, user_id).await
    }

    async fn is_first(self, conn: &mut Conn, user_id: i64) -> QueryResult<bool> {
        self.finds(
            conn,
            "SELECT count(*) FROM identities WHERE THIS AND is_first",
            user_id,
        )
        .await
    }

    /// Undoes a join that was a mistake, with any way in that its person has added since.
    pub(crate) async fn disown(self, conn: &mut Conn, user_id: i64) -> QueryResult<()> {
        ways::lock(conn, user_id).await?;
        let was_first = self.is_first(conn, user_id).await?;
        let end = "WITH ended AS (DELETE FROM identities WHERE THIS RETURNING 1) SELECT count(*) FROM ended";
        if !self.finds(conn, end, user_id).await? {
            return Ok(());
        }
        if was_first {
            password::replace(conn, user_id, None).await?;
        }
        joining::note_password(conn, user_id, false).await?;
        session::end_all(conn, user_id).await
    }

    /// `email` is the LMS's, and may be empty.
    pub(crate) async fn doubts(
        self,
        conn: &mut Conn,
        user: &User,
        proof: Proof,
        email: &str,
    ) -> QueryResult<Doubts> {
        let account = users::table
            .find(user.id)
            .select((users::has_private_password, users::is_from_lms));
        let (is_private, is_from_lms): (bool, bool) = account.first(conn).await?;
        let is_first = self.is_first(conn, user.id).await?;
        let is_known = user.email.is_empty()
            || user.email.eq_ignore_ascii_case(email)
            || (is_from_lms && is_first);
        Ok(Doubts {
            has_seen_ways: !is_private && !is_first,
            has_strange_address: proof == Proof::Link && !is_known,
            is_first,
        })
    }

    /// Opens the course, now that the LMS has sent the account's holder there. `new_address` takes the
    /// place of a strange one. Call it in a transaction.
    pub(crate) async fn open_course(
        self,
        conn: &mut Conn,
        (course_id, user_id): (i64, i64),
        doubts: Doubts,
        new_address: Option<&str>,
        new_hash: Option<&str>,
    ) -> Result<()> {
        ways::lock(conn, user_id).await?;
        if doubts.ends_ways(new_address.is_none()) {
            password::replace(conn, user_id, new_hash).await?;
            if !self.join_first(conn, user_id).await? {
                return Err(Error::invalid(
                    "Your launches open another account, so they cannot open the course for this one. \
                     Ask the course's instructor for a link to join it.",
                ));
            }
        }
        if let Some(email) = new_address.filter(|_| doubts.has_strange_address) {
            set_address(conn, user_id, email).await?;
        }
        let place = diesel::update(enrolments::table.find((course_id, user_id)));
        place
            .set(enrolments::proof.eq(None::<Proof>))
            .execute(conn)
            .await?;
        Ok(())
    }

    /// Whether the query counts anything. `THIS` in it stands for this identity of this account.
    async fn finds(self, conn: &mut Conn, query: &str, user_id: i64) -> QueryResult<bool> {
        let query = query.replace(
            "THIS",
            "(kind, issuer, subject, user_id) = ($1, $2, $3, $4)",
        );
        let query = diesel::sql_query(query)
            .bind::<Text, _>(self.kind)
            .bind::<Text, _>(self.issuer)
            .bind::<Text, _>(self.subject)
            .bind::<BigInt, _>(user_id);
        Ok(query.get_result::<Count>(conn).await?.count > 0)
    }
}

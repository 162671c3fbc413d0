//! What an LMS's word does to an account, beyond signing its holder in.

use diesel::prelude::*;
use diesel::sql_types::{BigInt, Text};
use diesel_async::RunQueryDsl;

use super::identities::Identity;
use super::joining::Proof;
use super::{password, session, ways};
use crate::platform::db::schema::{enrolments, users};
use crate::platform::db::{Conn, Count};

impl Identity<'_> {
    /// Joins an account that has no way in. Whatever ways it gains later are then this person's own,
    /// because one that is chosen at a link ends this identity.
    pub(crate) async fn join_first(self, conn: &mut Conn, user_id: i64) -> QueryResult<bool> {
        self.join(conn, user_id).await?;
        let note = "WITH noted AS (UPDATE identities SET is_first = TRUE WHERE THIS RETURNING 1) SELECT count(*) FROM noted";
        Ok(self.count(conn, note, user_id).await? > 0)
    }

    /// Undoes a join that was a mistake, and signs out whoever came in by it.
    pub(crate) async fn disown(self, conn: &mut Conn, user_id: i64) -> QueryResult<()> {
        let end = "WITH ended AS (DELETE FROM identities WHERE THIS RETURNING 1) SELECT count(*) FROM ended";
        match self.count(conn, end, user_id).await? {
            0 => Ok(()),
            _ => session::end_all(conn, user_id).await,
        }
    }

    /// Whether some way into the account may have been chosen at a link that an instructor saw.
    async fn has_seen_ways(self, conn: &mut Conn, user_id: i64) -> QueryResult<bool> {
        let seen = "SELECT count(*) FROM users WHERE id = $4 AND NOT has_private_password
            AND NOT EXISTS (SELECT FROM identities WHERE THIS AND is_first)";
        Ok(self.count(conn, seen, user_id).await? > 0)
    }

    /// Whether [`Self::open_course`] would end a password, so that its holder should choose another.
    pub(crate) async fn has_seen_password(
        self,
        conn: &mut Conn,
        user_id: i64,
    ) -> QueryResult<bool> {
        let account = users::table
            .find(user_id)
            .select(users::password_hash.is_not_null());
        Ok(account.first(conn).await? && self.has_seen_ways(conn, user_id).await?)
    }

    /// Opens a course that was [shut to the account](super::joining), now that the LMS has sent its
    /// holder there. Whatever another course's instructor could get in by is ended first. `email` is
    /// the LMS's, and may be empty. Call it in a transaction.
    pub(crate) async fn open_course(
        self,
        conn: &mut Conn,
        (course_id, user_id): (i64, i64),
        proof: Proof,
        email: &str,
        new_hash: Option<&str>,
    ) -> QueryResult<()> {
        ways::lock(conn, user_id).await?;
        if self.has_seen_ways(conn, user_id).await? {
            password::replace(conn, user_id, new_hash).await?;
            self.join_first(conn, user_id).await?;
        }
        // An address that the LMS itself gave is as good as this launch.
        let is_given = "SELECT count(*) FROM identities JOIN users ON id = user_id WHERE THIS AND joined_at = created_at";
        if proof == Proof::Link
            && (!email.is_empty() || self.count(conn, is_given, user_id).await? == 0)
        {
            let account = diesel::update(users::table.find(user_id));
            account.set(users::email.eq(email)).execute(conn).await?;
        }
        let place = diesel::update(enrolments::table.find((course_id, user_id)));
        place
            .set(enrolments::proof.eq(None::<Proof>))
            .execute(conn)
            .await
            .map(drop)
    }

    /// `THIS` in the query stands for this identity of this account.
    async fn count(self, conn: &mut Conn, query: &str, user_id: i64) -> QueryResult<i64> {
        let query = query.replace(
            "THIS",
            "(kind, issuer, subject, user_id) = ($1, $2, $3, $4)",
        );
        let query = diesel::sql_query(query)
            .bind::<Text, _>(self.kind)
            .bind::<Text, _>(self.issuer)
            .bind::<Text, _>(self.subject)
            .bind::<BigInt, _>(user_id);
        Ok(query.get_result::<Count>(conn).await?.count)
    }
}

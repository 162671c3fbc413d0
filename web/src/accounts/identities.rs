//! Who someone is to an LMS or an identity provider, and which account that opens.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::User;
use crate::platform::db::schema::identities::identities;
use crate::platform::db::schema::users;
use crate::platform::db::{Conn, text_enum};

text_enum! {
    /// An LMS cannot speak for the identity provider's people, even under the same issuer.
    Kind {
        Lms = "lms",
        SignOn = "sign_on",
    }
}

/// A person is their issuer and subject. Names and addresses are only what the issuer was told.
#[derive(Clone, Copy, Insertable)]
#[diesel(table_name = identities)]
pub(crate) struct Identity<'a> {
    pub kind: Kind,
    pub issuer: &'a str,
    pub subject: &'a str,
}

impl Identity<'_> {
    pub(crate) async fn account(self, conn: &mut Conn) -> QueryResult<Option<User>> {
        identities::table
            .find((self.kind, self.issuer, self.subject))
            .inner_join(users::table)
            .select(User::as_select())
            .first(conn)
            .await
            .optional()
    }

    /// Call it only with proof that this person holds the account. False if they have another.
    pub(crate) async fn join(self, conn: &mut Conn, user_id: i64) -> QueryResult<bool> {
        diesel::insert_into(identities::table)
            .values((self, identities::user_id.eq(user_id)))
            .on_conflict_do_nothing()
            .execute(conn)
            .await?;
        let account = self.account(conn).await?;
        Ok(account.is_some_and(|user| user.id == user_id))
    }
}

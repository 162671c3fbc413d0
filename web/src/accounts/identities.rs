//! Who someone is to an LMS or an identity provider, and which account that opens.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Text};
use diesel_async::RunQueryDsl;

use super::{User, invitation};
use crate::platform::app::App;
use crate::platform::db::schema::identities::{former_identities, identities};
use crate::platform::db::schema::lms::{lms_members, lms_platforms};
use crate::platform::db::schema::users;
use crate::platform::db::{Conn, text_enum};
use crate::platform::error::{Error, Result};

text_enum! {
    /// An LMS cannot speak for the identity provider's people, even under the same issuer.
    Kind {
        Lms = "lms",
        SignOn = "sign_on",
    }
}

/// A person is their issuer and subject. Names and addresses are only what the issuer was told.
#[derive(Clone, Copy, PartialEq, Insertable)]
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

    /// The account that it opened until a reset, or its holder, ended that. This is no proof: it
    /// means that the person should be asked to sign in, and not be given a second account.
    pub(crate) async fn former_account(self, conn: &mut Conn) -> QueryResult<Option<User>> {
        former_identities::table
            .find((self.kind, self.issuer, self.subject))
            .inner_join(users::table)
            .select(User::as_select())
            .first(conn)
            .await
            .optional()
    }

    /// Call it only with proof that this person holds the account. False if they have another.
    pub(crate) async fn join(self, conn: &mut Conn, user_id: i64) -> QueryResult<bool> {
        let added = diesel::insert_into(identities::table)
            .values((self, identities::user_id.eq(user_id)))
            .on_conflict_do_nothing()
            .execute(conn)
            .await?;
        if added > 0 {
            // An instructor may hold a link that was made while the account was nobody's.
            invitation::end_all(conn, user_id).await?;
            self.forget(conn).await?;
        }
        let account = self.account(conn).await?;
        Ok(account.is_some_and(|user| user.id == user_id))
    }

    /// As [`Self::join`], with what the account's page should call the person.
    pub(crate) async fn join_as(self, conn: &mut Conn, user_id: i64, label: &str) -> Result<()> {
        if !self.join(conn, user_id).await? {
            return Err(Error::invalid(
                "Nothing was changed, because that sign-in opens another account.",
            ));
        }
        let joined = identities::table.find((self.kind, self.issuer, self.subject));
        let labelled = diesel::update(joined).set(identities::label.eq(label));
        labelled.execute(conn).await?;
        Ok(())
    }

    pub(super) async fn remove(self, conn: &mut Conn) -> QueryResult<()> {
        let query = diesel::sql_query(ending("(kind, issuer, subject) = ($1, $2, $3)"))
            .bind::<Text, _>(self.kind)
            .bind::<Text, _>(self.issuer)
            .bind::<Text, _>(self.subject);
        query.execute(conn).await.map(drop)
    }

    /// Afterwards it has no [former account](Self::former_account).
    pub(crate) async fn forget(self, conn: &mut Conn) -> QueryResult<()> {
        let former = former_identities::table.find((self.kind, self.issuer, self.subject));
        diesel::delete(former).execute(conn).await.map(drop)
    }
}

/// Makes former identities of those that meet the condition.
fn ending(condition: &str) -> String {
    format!(
        "WITH ended AS (DELETE FROM identities WHERE {condition} RETURNING kind, issuer, subject, user_id)
         INSERT INTO former_identities (kind, issuer, subject, user_id) SELECT * FROM ended
         ON CONFLICT (kind, issuer, subject) DO UPDATE SET user_id = excluded.user_id"
    )
}

/// Also ends any seat in a course that stands in for an identity.
pub(super) async fn end_all(conn: &mut Conn, user_id: i64) -> QueryResult<()> {
    let seats = diesel::update(
        lms_members::table.filter(lms_members::user_id.eq(user_id).and(lms_members::opens)),
    );
    seats
        .set(lms_members::opens.eq(false))
        .execute(conn)
        .await?;
    let query = diesel::sql_query(ending("user_id = $1")).bind::<BigInt, _>(user_id);
    query.execute(conn).await.map(drop)
}

/// An account's identity, as pages show it.
pub(crate) struct Joined {
    pub user_id: i64,
    pub kind: Kind,
    pub issuer: String,
    pub subject: String,
    pub label: String,
    pub joined_at: DateTime<Utc>,
    /// Of the LMS or the provider.
    pub name: String,
    /// False for an LMS or a provider that the site no longer uses.
    pub works: bool,
}

impl Joined {
    pub(crate) fn identity(&self) -> Identity<'_> {
        Identity {
            kind: self.kind,
            issuer: &self.issuer,
            subject: &self.subject,
        }
    }
}

/// The identities of these accounts, oldest first.
pub(crate) async fn of(app: &App, conn: &mut Conn, user_ids: &[i64]) -> QueryResult<Vec<Joined>> {
    let rows: Vec<(Kind, String, String, i64, DateTime<Utc>, String)> = identities::table
        .filter(identities::user_id.eq_any(user_ids))
        .order(identities::joined_at)
        .load(conn)
        .await?;
    let systems = lms_platforms::table.filter(lms_platforms::is_on);
    let systems: Vec<(String, String)> = systems
        .select((lms_platforms::issuer, lms_platforms::name))
        .load(conn)
        .await?;
    let rows = rows.into_iter();
    let shown = rows.map(|(kind, issuer, subject, user_id, joined_at, label)| {
        let provider = app.sign_on.as_ref();
        let place = issuer.trim_start_matches("https://");
        let (name, works) = match (kind, provider.filter(|provider| provider.issuer == issuer)) {
            (Kind::Lms, _) => match systems.iter().find(|(known, _)| *known == issuer) {
                Some((_, name)) => (name.clone(), true),
                None => (format!("LMS ({place})"), false),
            },
            (Kind::SignOn, Some(provider)) => (provider.name.clone(), true),
            (Kind::SignOn, None) => (place.to_owned(), false),
        };
        Joined {
            user_id,
            kind,
            issuer,
            subject,
            label,
            joined_at,
            name,
            works,
        }
    });
    Ok(shown.collect())
}

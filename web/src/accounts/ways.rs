//! An account's ways to sign in: its password and its identities.

use diesel::expression::SqlLiteral;
use diesel::prelude::*;
use diesel::sql_types::Bool;
use diesel_async::RunQueryDsl;
use serde::Deserialize;

use super::identities::{self, Identity, Joined, Kind};
use super::{joining, password, session};
use crate::platform::app::App;
use crate::platform::db::Conn;
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};

/// A condition on `users`: somebody holds the account, so it waits for no invitation.
pub(crate) fn is_claimed() -> SqlLiteral<Bool> {
    diesel::dsl::sql(
        "(users.password_hash IS NOT NULL
          OR EXISTS (SELECT FROM identities WHERE identities.user_id = users.id))",
    )
}

/// Has other changes to the account's ways wait until this transaction ends. Gives its password's hash.
pub(crate) async fn lock(conn: &mut Conn, user_id: i64) -> QueryResult<Option<String>> {
    let account = users::table.find(user_id).select(users::password_hash);
    account.for_no_key_update().first(conn).await
}

/// As [`lock`], for several accounts. They are taken in one order, so two callers cannot deadlock.
pub(crate) async fn lock_all(conn: &mut Conn, user_ids: &[i64]) -> QueryResult<()> {
    let accounts = users::table.filter(users::id.eq_any(user_ids));
    let accounts = accounts.order(users::id).select(users::id);
    accounts.for_no_key_update().execute(conn).await.map(drop)
}

/// What someone chooses at a link.
#[derive(Clone, Copy)]
pub(crate) enum Way<'a> {
    /// Its hash.
    Password(&'a str),
    /// With its label.
    Identity(Identity<'a>, &'a str),
}

impl Way<'_> {
    /// Ends every other way into the account, since somebody else may have put it there.
    /// Call it in a transaction, which its error must undo.
    pub(super) async fn replace_all(self, conn: &mut Conn, user_id: i64) -> Result<()> {
        match self {
            Self::Password(hash) => Ok(password::set(conn, user_id, hash).await?),
            Self::Identity(identity, label) => {
                password::replace(conn, user_id, None).await?;
                identity.join_as(conn, user_id, label).await
            }
        }
    }
}

/// The identity that a form asks to remove.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Named {
    kind: Option<Kind>,
    issuer: String,
    subject: String,
}

impl Named {
    pub(crate) fn identity(&self) -> Option<Identity<'_>> {
        self.kind.map(|kind| Identity {
            kind,
            issuer: &self.issuer,
            subject: &self.subject,
        })
    }
}

pub(crate) struct Ways {
    /// False while the site's passwords are off.
    pub has_password: bool,
    pub identities: Vec<Joined>,
}

impl Ways {
    pub(crate) async fn of(app: &App, conn: &mut Conn, user_id: i64) -> QueryResult<Self> {
        let account = users::table.find(user_id);
        let stored = account.select(users::password_hash.is_not_null());
        Ok(Self {
            has_password: stored.first::<bool>(conn).await? && app.has_passwords(),
            identities: identities::of(app, conn, &[user_id]).await?,
        })
    }

    /// Whether a way that works would be left without this identity.
    pub(crate) fn can_spare(&self, identity: Identity<'_>) -> bool {
        let mut working = self.identities.iter().filter(|joined| joined.works);
        self.has_password || working.any(|joined| joined.identity() != identity)
    }

    /// The names of those that choosing a password, or this identity, at a link would end.
    pub(crate) fn names_but(&self, kept: Option<Identity<'_>>) -> Vec<String> {
        let others = self.identities.iter();
        let others = others.filter(|joined| joined.works && Some(joined.identity()) != kept);
        let password = (self.has_password && kept.is_some()).then(|| "its password".into());
        let names = others.map(|joined| joined.name.clone());
        password.into_iter().chain(names).collect()
    }

    pub(crate) fn has_sign_on(&self) -> bool {
        let mut all = self.identities.iter();
        all.any(|joined| joined.kind == Kind::SignOn && joined.works)
    }
}

/// Takes an identity from the account, and signs out whoever may have come in by it. Gives its name.
///
/// A password is not removed here, or anyone at an open session could replace it without knowing it.
/// Only a site admin can leave someone else with no way in.
pub(crate) async fn remove(
    app: &App,
    conn: &mut Conn,
    (actor_id, user_id): (i64, i64),
    named: &Named,
) -> Result<String> {
    let stored = lock(conn, user_id).await?;
    let (ways, identity) = (Ways::of(app, conn, user_id).await?, named.identity());
    let mut all = ways.identities.iter();
    let Some(joined) = all.find(|joined| Some(joined.identity()) == identity) else {
        return Err(Error::invalid("That way to sign in is already gone."));
    };
    let (identity, name) = (joined.identity(), joined.name.clone());
    if actor_id == user_id && !ways.can_spare(identity) {
        return Err(Error::invalid(
            "That is your only way to sign in. Add another first.",
        ));
    }
    identity.remove(conn).await?;
    session::end_all(conn, user_id).await?;
    // Staff can hand out an account that nobody holds, so its next way in must earn its own trust.
    if ways.identities.len() + usize::from(stored.is_some()) == 1 {
        joining::note_password(conn, user_id, false).await?;
    }
    Ok(name)
}

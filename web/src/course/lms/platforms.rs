//! The systems that an admin has registered, which LTI calls platforms.

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Text};
use diesel_async::{AsyncConnection, RunQueryDsl};

use crate::accounts::identities::{Identity, Kind};
use crate::platform::db::Conn;
use crate::platform::db::schema::lms::{lms_courses, lms_offers, lms_platforms};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::Token;
use crate::platform::outbound::{self, Hosts};

/// LTI's limit on an id.
pub(crate) const MAX_ID_BYTES: usize = 255;
const MAX_ASKED: usize = 20;
const OFFER_LIFETIME: TimeDelta = TimeDelta::days(7);

/// What an LMS's administrator tells us.
#[derive(Clone, Default, Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = lms_platforms)]
pub(crate) struct Registration {
    pub name: String,
    pub issuer: String,
    pub client_id: String,
    pub auth_url: String,
    pub token_url: String,
    pub jwks_url: String,
    /// Empty if it is the token URL.
    pub token_audience: String,
    pub deployments: Vec<String>,
    /// Besides those of the addresses above.
    pub hosts: Vec<String>,
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = lms_platforms)]
pub(crate) struct Platform {
    pub id: i64,
    #[diesel(embed)]
    pub given: Registration,
    pub is_on: bool,
    asked_deployments: Vec<String>,
    asked_hosts: Vec<String>,
}

/// Something that a launch named and that is not registered.
#[derive(Clone, Copy, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Asked {
    Deployment,
    Host,
}

impl Registration {
    /// The only hosts to which requests go.
    pub(crate) fn all_hosts(&self) -> Hosts {
        let own = [
            &self.issuer,
            &self.auth_url,
            &self.token_url,
            &self.jwks_url,
        ];
        Hosts::of(own.into_iter().chain(&self.hosts).map(String::as_str))
    }

    /// Trimmed, with a name, and with each host and deployment once.
    pub(crate) fn checked(&self) -> Result<Self> {
        let address = |label: &str, text: &str| match text.trim() {
            "" => Err(Error::Invalid(format!("Fill in the {label}."))),
            text => outbound::address(text)
                .map_err(|fault| Error::Invalid(format!("The {label} {fault}."))),
        };
        let host = |text: &String| match text.contains("://") {
            true => address("host", text),
            false => address("host", &format!("https://{}", text.trim())),
        };
        let hosts = self
            .hosts
            .iter()
            .map(|text| Ok(outbound::host_of(&host(text)?)));
        let deployments = self.deployments.iter().map(|id| id_of("deployment id", id));
        let auth_url = address("authorisation URL", &self.auth_url)?;
        Ok(Self {
            issuer: id_of("issuer", &self.issuer)?,
            client_id: id_of("client id", &self.client_id)?,
            name: match self.name.trim() {
                "" => auth_url.host_str().unwrap_or("LMS").to_owned(),
                name => id_of("name", name)?,
            },
            auth_url: auth_url.into(),
            token_url: address("token URL", &self.token_url)?.into(),
            jwks_url: address("key set URL", &self.jwks_url)?.into(),
            token_audience: match self.token_audience.trim() {
                "" => String::new(),
                audience => id_of("token audience", audience)?,
            },
            deployments: each_once(deployments.collect::<Result<_>>()?),
            hosts: each_once(hosts.collect::<Result<_>>()?),
        })
    }
}

fn id_of(label: &str, text: &str) -> Result<String> {
    match text.trim() {
        "" => Err(Error::Invalid(format!("Fill in the {label}."))),
        text if text.len() > MAX_ID_BYTES || text.contains(char::is_control) => {
            Err(Error::Invalid(format!(
                "The {label} must be one line of at most {MAX_ID_BYTES} characters."
            )))
        }
        text => Ok(text.to_owned()),
    }
}

fn each_once(mut list: Vec<String>) -> Vec<String> {
    list.sort();
    list.dedup();
    list
}

impl Platform {
    pub(crate) fn identity<'a>(&'a self, subject: &'a str) -> Identity<'a> {
        Identity {
            kind: Kind::Lms,
            issuer: &self.given.issuer,
            subject,
        }
    }

    pub(crate) fn added_in_words(&self, is_new: bool) -> String {
        match is_new {
            true => format!("{} is registered.", self.given.name),
            false => format!(
                "{} was registered already, and is brought up to date.",
                self.given.name
            ),
        }
    }

    pub(crate) fn asked_deployments(&self) -> Vec<&String> {
        let asked = self.asked_deployments.iter();
        let asked = asked.filter(|id| !self.given.deployments.contains(id));
        asked.collect()
    }

    pub(crate) fn asked_hosts(&self) -> Vec<&String> {
        let known = self.given.all_hosts();
        let asked = self.asked_hosts.iter();
        asked.filter(|host| known.admit(host).is_err()).collect()
    }

    /// Offers it to the admins. Call it only for a launch whose signature is good.
    pub(crate) async fn note(&self, conn: &mut Conn, what: Asked, value: &str) -> QueryResult<()> {
        let list = match what {
            Asked::Deployment => "asked_deployments",
            Asked::Host => "asked_hosts",
        };
        let note = diesel::sql_query(format!(
            "UPDATE lms_platforms SET {list} = ($2 || {list})[:{MAX_ASKED}] WHERE id = $1 AND $2 <> ALL({list})"
        ));
        let note = note.bind::<BigInt, _>(self.id).bind::<Text, _>(value);
        note.execute(conn).await.map(drop)
    }
}

pub(crate) async fn all(conn: &mut Conn) -> QueryResult<Vec<Platform>> {
    let all = lms_platforms::table.order(lms_platforms::id);
    all.select(Platform::as_select()).load(conn).await
}

pub(crate) async fn find(conn: &mut Conn, id: i64) -> QueryResult<Option<Platform>> {
    let row = lms_platforms::table.find(id).select(Platform::as_select());
    row.first(conn).await.optional()
}

/// Registers an LMS, and says whether it is new. One that has this issuer and client id takes the
/// new addresses, and keeps the deployments and hosts that it had.
pub(crate) async fn add(conn: &mut Conn, given: &Registration) -> Result<(Platform, bool)> {
    let mut new = given.checked()?;
    conn.transaction(async |conn| {
        let insert = diesel::insert_into(lms_platforms::table).values(&new);
        let is_new = insert.on_conflict_do_nothing().execute(conn).await? == 1;
        let row = lms_platforms::table
            .filter(lms_platforms::issuer.eq(&new.issuer))
            .filter(lms_platforms::client_id.eq(&new.client_id));
        let row = row.select(Platform::as_select()).for_no_key_update();
        let old: Platform = row.first(conn).await?;
        new.deployments.extend(old.given.deployments);
        new.hosts.extend(old.given.hosts);
        if given.name.trim().is_empty() {
            new.name = old.given.name;
        }
        if new.token_audience.is_empty() {
            new.token_audience = old.given.token_audience;
        }
        Ok((store(conn, old.id, &new).await?, is_new))
    })
    .await
}

/// The issuer stays once a course is linked, because people are known by it.
pub(crate) async fn store(conn: &mut Conn, id: i64, given: &Registration) -> Result<Platform> {
    let old = find(conn, id).await?.ok_or(Error::NotFound)?;
    let issuer = match linked_courses(conn, id).await? {
        0 => given.issuer.clone(),
        _ => old.given.issuer,
    };
    let new = Registration {
        issuer,
        ..given.clone()
    }
    .checked()?;
    let is_twin = |other: &Platform| {
        other.id != id && other.given.issuer == new.issuer && other.given.client_id == new.client_id
    };
    if all(conn).await?.iter().any(is_twin) {
        return Err(Error::invalid(
            "Another registration has this issuer and client id.",
        ));
    }
    let update = diesel::update(lms_platforms::table.find(id)).set(&new);
    Ok(update
        .returning(Platform::as_returning())
        .get_result(conn)
        .await?)
}

pub(crate) async fn switch(conn: &mut Conn, id: i64, is_on: bool) -> QueryResult<()> {
    let update = diesel::update(lms_platforms::table.find(id));
    let update = update.set(lms_platforms::is_on.eq(is_on));
    update.execute(conn).await.map(drop)
}

pub(crate) async fn linked_courses(conn: &mut Conn, id: i64) -> QueryResult<i64> {
    let linked =
        lms_courses::table.filter(lms_courses::platform_id.eq(id).and(lms_courses::is_linked));
    linked.count().get_result(conn).await
}

pub(crate) async fn remove(conn: &mut Conn, id: i64) -> Result<()> {
    if linked_courses(conn, id).await? > 0 {
        return Err(Error::invalid(
            "Courses are linked to this LMS, so it cannot be removed. Turn it off instead.",
        ));
    }
    diesel::delete(lms_platforms::table.find(id))
        .execute(conn)
        .await?;
    Ok(())
}

/// A link at which one LMS may register itself, after the site's address, and when it expires.
pub(crate) async fn offer(conn: &mut Conn) -> QueryResult<(String, DateTime<Utc>)> {
    let (token, expires_at) = (Token::generate(), Utc::now() + OFFER_LIFETIME);
    let row = (
        lms_offers::token_hash.eq(token.hash()),
        lms_offers::expires_at.eq(expires_at),
    );
    // The new link ends any earlier one, which is how a leaked link is withdrawn.
    diesel::delete(lms_offers::table).execute(conn).await?;
    row.insert_into(lms_offers::table).execute(conn).await?;
    Ok((format!("/lti/register/{}", token.expose()), expires_at))
}

pub(crate) async fn is_offered(conn: &mut Conn, token: &Token) -> QueryResult<bool> {
    let offer = lms_offers::table.find(token.hash());
    let offer = offer.filter(lms_offers::expires_at.gt(Utc::now()));
    Ok(offer.count().get_result::<i64>(conn).await? > 0)
}

/// False if it has been taken already.
pub(crate) async fn take_offer(conn: &mut Conn, token: &Token) -> QueryResult<bool> {
    let offer = diesel::delete(lms_offers::table.find(token.hash()));
    Ok(offer.execute(conn).await? == 1)
}

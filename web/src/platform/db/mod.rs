//! Opens the database: finds or starts PostgreSQL, migrates it and loads the site's secret.

pub(crate) mod catalog;
mod cluster;
mod endpoint;
mod fixed;
mod location;
pub(crate) mod migration;
pub(crate) mod release;
mod remote;
pub(crate) mod schema;
pub(crate) mod survey;
mod text_enum;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::bail;
use diesel::prelude::*;
use diesel_async::pooled_connection::{AsyncDieselConnectionManager, ManagerConfig, deadpool};
use diesel_async::{AsyncPgConnection, RunQueryDsl};
use diesel_migrations::{EmbeddedMigrations, embed_migrations};
use upright_grader::lab::secret::Secret;

pub(crate) use cluster::Versions;
pub(crate) use fixed::{Fixed, fixed, planned_afresh};
pub(crate) use location::{Intent, Location, Server};
pub(crate) use remote::Security;
use schema::site;
use survey::Survey;
pub(crate) use text_enum::text_enum;

pub(crate) type Conn = AsyncPgConnection;
pub(crate) type Pool = deadpool::Pool<Conn>;
pub(crate) type PooledConn = deadpool::Object<Conn>;

pub(crate) const MIGRATIONS: EmbeddedMigrations = embed_migrations!("../migrations");

define_sql_function! {
    #[aggregate]
    fn array_agg(id: diesel::sql_types::BigInt) -> diesel::sql_types::Array<diesel::sql_types::BigInt>;
}

/// The answer to a `SELECT count(*)` that is written in SQL.
#[derive(QueryableByName)]
pub(crate) struct Count {
    #[diesel(sql_type = diesel::sql_types::BigInt)]
    pub count: i64,
}

/// A database serves one purpose for life, because the demo's password is public.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Demo,
    Production,
}

impl Purpose {
    pub(crate) fn admit(self, is_demo: bool) -> anyhow::Result<()> {
        match (self, is_demo) {
            (Self::Production, true) => bail!(
                "this database belongs to `upright demo`, whose passwords are public; \
                 choose another with --data or DATABASE_URL"
            ),
            (Self::Demo, false) => {
                bail!("this folder holds a real site; give the demo its own with --data")
            }
            _ => Ok(()),
        }
    }
}

pub(crate) struct Site {
    pub secret: Secret,
    pub is_demo: bool,
    /// The data folder, if PostgreSQL is a private one.
    pub folder: Option<PathBuf>,
}

pub(crate) struct Database {
    server: Server,
    pub site: Arc<Site>,
}

impl Database {
    pub(crate) async fn open(location: Location, purpose: Purpose) -> anyhow::Result<Self> {
        Self::prepare(location.reach(Intent::Serve).await?, purpose, Intent::Serve).await
    }

    /// For an administrator's command.
    pub(crate) async fn open_to(intent: Intent, location: Location) -> anyhow::Result<Self> {
        Self::prepare(location.reach(intent).await?, Purpose::Production, intent).await
    }

    async fn prepare(server: Server, purpose: Purpose, intent: Intent) -> anyhow::Result<Self> {
        let mut conn = server.connect().await?;
        let survey = Survey::take(&mut conn).await?;
        survey.admit(intent)?;
        if intent != Intent::BackUp && survey.pending > 0 {
            conn = migration::run(conn).await?;
            // A newer release may have had its turn first.
            Survey::take(&mut conn).await?.check_release()?;
        }
        let site = load_site(&mut conn, purpose, server.folder()).await?;
        Ok(Self {
            site: Arc::new(site),
            server,
        })
    }

    pub(crate) async fn connect(&self) -> anyhow::Result<Conn> {
        self.server.connect().await
    }

    /// A connection is tried before it is handed out, so the pool mends itself after a restart.
    pub(crate) fn pool(&self, size: usize) -> anyhow::Result<Pool> {
        let endpoint = self.server.endpoint.clone();
        let mut config = ManagerConfig::<Conn>::default();
        config.custom_setup = Box::new(move |_| {
            let endpoint = endpoint.clone();
            Box::pin(async move {
                let conn = endpoint.connect().await;
                conn.map_err(|error| ConnectionError::BadConnection(format!("{error:#}")))
            })
        });
        let manager = AsyncDieselConnectionManager::new_with_config("", config);
        Ok(Pool::builder(manager).max_size(size).build()?)
    }
}

async fn load_site(
    conn: &mut Conn,
    purpose: Purpose,
    folder: Option<PathBuf>,
) -> anyhow::Result<Site> {
    // A backup may be reading a database that takes no writes.
    if !catalog::exists(conn, "site").await? {
        diesel::insert_into(site::table)
            .values((
                site::secret.eq(Secret::generate().expose().to_vec()),
                site::is_demo.eq(purpose == Purpose::Demo),
            ))
            .on_conflict_do_nothing()
            .execute(conn)
            .await?;
    }
    let (secret, is_demo): (Vec<u8>, bool) = site::table
        .select((site::secret, site::is_demo))
        .first(conn)
        .await?;
    purpose.admit(is_demo)?;
    Ok(Site {
        secret: Secret::from_bytes(secret.as_slice().try_into()?),
        is_demo,
        folder,
    })
}

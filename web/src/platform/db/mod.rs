//! Opens the database: finds or starts PostgreSQL, migrates it and loads the site's secret.

pub(crate) mod catalog;
mod cluster;
mod endpoint;
mod fixed;
pub(crate) mod release;
pub(crate) mod schema;
mod text_enum;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{anyhow, bail};
use diesel::prelude::*;
use diesel_async::pooled_connection::{AsyncDieselConnectionManager, ManagerConfig, deadpool};
use diesel_async::{AsyncMigrationHarness, AsyncPgConnection, RunQueryDsl, SimpleAsyncConnection};
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};
use upright_grader::lab::secret::Secret;

use cluster::Cluster;
use endpoint::Endpoint;
pub(crate) use fixed::{Fixed, fixed, planned_afresh};
use schema::site;
pub(crate) use text_enum::text_enum;

pub(crate) type Conn = AsyncPgConnection;
pub(crate) type Pool = deadpool::Pool<Conn>;
pub(crate) type PooledConn = deadpool::Object<Conn>;

pub(crate) const MIGRATIONS: EmbeddedMigrations = embed_migrations!("../migrations");
/// The key is "upright" in ASCII. The lock ends with its connection.
const LOCK_MIGRATIONS: &str = "SELECT pg_advisory_lock(x'75707269676874'::bigint)";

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

#[derive(clap::Args)]
pub(crate) struct Location {
    /// PostgreSQL to use; without it, a private one runs in the data folder
    #[arg(long, env = "DATABASE_URL", hide_env_values = true, global = true)]
    #[arg(value_name = "URL")]
    pub database_url: Option<String>,
    /// Folder for the private PostgreSQL
    #[arg(long, env = "UPRIGHT_DATA", global = true, value_name = "DIR")]
    #[arg(default_value = "upright-data/site")]
    pub data: PathBuf,
    #[command(flatten)]
    pub trust: super::trust::Options,
}

/// A database serves one purpose for life, because the demo's password is public.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Demo,
    Production,
}

pub(crate) struct Site {
    pub secret: Secret,
    pub is_demo: bool,
}

pub(crate) struct Database {
    endpoint: Endpoint,
    pub site: Arc<Site>,
    _cluster: Option<Arc<Cluster>>,
}

impl Database {
    pub(crate) async fn open(location: Location, purpose: Purpose) -> anyhow::Result<Self> {
        location.trust.install()?;
        let (endpoint, cluster) = match location.database_url.filter(|url| !url.is_empty()) {
            Some(url) => (Endpoint::Url(url), None),
            None => {
                let cluster = tokio::task::block_in_place(|| Cluster::open(&location.data))?;
                let cluster = Arc::new(cluster);
                (Endpoint::Private(Arc::downgrade(&cluster)), Some(cluster))
            }
        };
        let mut conn = migrate(endpoint.connect().await?).await?;
        release::refuse_newer_database(&mut conn).await?;
        Ok(Self {
            site: Arc::new(load_site(&mut conn, purpose).await?),
            endpoint,
            _cluster: cluster,
        })
    }

    pub(crate) async fn connect(&self) -> anyhow::Result<Conn> {
        self.endpoint.connect().await
    }

    /// A connection is tried before it is handed out, so the pool mends itself after a restart.
    pub(crate) fn pool(&self, size: usize) -> anyhow::Result<Pool> {
        let endpoint = self.endpoint.clone();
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

/// Processes that start together take turns, and all but the first find nothing to do.
async fn migrate(mut conn: Conn) -> anyhow::Result<Conn> {
    conn.batch_execute(LOCK_MIGRATIONS).await?;
    let mut harness = AsyncMigrationHarness::new(conn);
    harness
        .run_pending_migrations(MIGRATIONS)
        .map_err(|error| anyhow!("cannot update the database's tables: {error}"))?;
    Ok(harness.into_inner())
}

async fn load_site(conn: &mut Conn, purpose: Purpose) -> anyhow::Result<Site> {
    diesel::insert_into(site::table)
        .values((
            site::secret.eq(Secret::generate().expose().to_vec()),
            site::is_demo.eq(purpose == Purpose::Demo),
        ))
        .on_conflict_do_nothing()
        .execute(conn)
        .await?;
    let (secret, is_demo): (Vec<u8>, bool) = site::table
        .select((site::secret, site::is_demo))
        .first(conn)
        .await?;
    match (purpose, is_demo) {
        (Purpose::Production, true) => bail!(
            "this database belongs to `upright demo`, whose passwords are public; \
             choose another with --data or DATABASE_URL"
        ),
        (Purpose::Demo, false) => {
            bail!("this folder holds a real site; give the demo its own with --data")
        }
        _ => Ok(Site {
            secret: Secret::from_bytes(secret.as_slice().try_into()?),
            is_demo,
        }),
    }
}

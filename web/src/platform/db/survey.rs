//! Whether a database is one that Upright can work in. Asking changes nothing.

use anyhow::{Context, ensure};
use diesel::result::Error::DatabaseError;
use diesel_async::SimpleAsyncConnection;
use serde::Deserialize;

use super::{Conn, Intent, catalog, release};

const FACTS: &str = "SELECT json_build_object(
    'version', split_part(current_setting('server_version'), ' ', 1),
    'encoding', current_setting('server_encoding'),
    'is_read_only', current_setting('transaction_read_only')::bool,
    'may_create', coalesce(has_schema_privilege(current_schema(), 'CREATE'), false),
    'has_ledger', to_regclass('__diesel_schema_migrations') IS NOT NULL)";

/// A megabyte that does not fit in `work_mem` goes to a temporary file beside the tables. That
/// needs no rights, and leaves neither dead rows nor a write-ahead record.
const SPILL: &str = "SET LOCAL work_mem = 64; \
    SELECT count(*) FROM unnest(array_fill(repeat('x', 1000), ARRAY[1000]))";
const DISK_FULL: &str = "53100";

#[derive(Deserialize)]
pub(crate) struct Survey {
    pub version: String,
    pub encoding: String,
    is_read_only: bool,
    may_create: bool,
    has_ledger: bool,
    #[serde(skip)]
    applied: Vec<String>,
    /// How many of this release's migrations it lacks.
    #[serde(skip)]
    pub pending: usize,
}

impl Survey {
    pub(crate) async fn take(conn: &mut Conn) -> anyhow::Result<Self> {
        let survey = catalog::select::<Self>(conn, FACTS).await?.pop();
        let mut survey = survey.context("PostgreSQL gave no answer")?;
        if survey.has_ledger {
            survey.applied = release::applied(conn).await?;
        }
        let mut known = release::known()?;
        known.retain(|version| !survey.applied.contains(version));
        survey.pending = known.len();
        Ok(survey)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.applied.is_empty()
    }

    pub(super) fn admit(&self, intent: Intent) -> anyhow::Result<()> {
        self.check_release()?;
        ensure!(
            !self.is_empty() || !matches!(intent, Intent::Manage | Intent::BackUp),
            "this database holds no site, and none was made; check DATABASE_URL or --data"
        );
        // A backup is the way out of a database that is unfit.
        if intent == Intent::BackUp {
            return Ok(());
        }
        self.check_encoding()?;
        self.check_writes()
    }

    pub(crate) fn check_release(&self) -> anyhow::Result<()> {
        release::refuse_newer("database", &self.applied)
    }

    /// SQL_ASCII stores whatever bytes it is given, so UTF-8 comes back as it went in.
    pub(crate) fn check_encoding(&self) -> anyhow::Result<()> {
        let to_move = match self.is_empty() {
            true => "",
            false => {
                ". To move this site there, run `upright admin backup FILE` with this DATABASE_URL, \
                 and then `upright admin restore FILE` with the new one"
            }
        };
        ensure!(
            ["UTF8", "SQL_ASCII"].contains(&self.encoding.as_str()),
            "this database's encoding is {}, which cannot hold every name or the grader's reports; \
             make one in UTF8 with `createdb --encoding=UTF8 --locale=C --template=template0 \
             --owner=USER NAME`{to_move}",
            self.encoding
        );
        Ok(())
    }

    pub(crate) fn check_writes(&self) -> anyhow::Result<()> {
        ensure!(
            !self.is_read_only,
            "this database is read-only; name the primary server in DATABASE_URL, or turn off \
             default_transaction_read_only, which some hosts turn on when the disk is full"
        );
        ensure!(
            self.may_create || self.pending == 0,
            "this database's user may not create tables; make it the owner with \
             `ALTER DATABASE name OWNER TO user`, or grant it CREATE on the schema"
        );
        Ok(())
    }
}

pub(crate) async fn is_read_only(conn: &mut Conn) -> anyhow::Result<bool> {
    let query = "SELECT current_setting('transaction_read_only')::bool";
    Ok(catalog::select::<bool>(conn, query).await? == [true])
}

/// Whether PostgreSQL finds no room when it writes. It tells nobody how much is left.
pub(crate) async fn is_disk_full(conn: &mut Conn) -> bool {
    match conn.batch_execute(SPILL).await {
        Err(DatabaseError(_, about)) => about.sqlstate() == DISK_FULL.parse().ok(),
        _ => false,
    }
}

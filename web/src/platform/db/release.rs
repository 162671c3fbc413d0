//! Tells data written by a newer release, which this one could damage, from older data.

use anyhow::{anyhow, ensure};
use diesel::migration::MigrationSource;
use diesel::pg::Pg;

use super::{Conn, MIGRATIONS, catalog};

pub(crate) async fn applied(conn: &mut Conn) -> anyhow::Result<Vec<String>> {
    let query = "SELECT version FROM __diesel_schema_migrations ORDER BY version";
    catalog::select(conn, query).await
}

/// The migrations that this release has.
pub(super) fn known() -> anyhow::Result<Vec<String>> {
    let known = MigrationSource::<Pg>::migrations(&MIGRATIONS).map_err(|error| anyhow!(error))?;
    let versions = known.iter().map(|migration| migration.name().version());
    Ok(versions.map(|version| version.to_string()).collect())
}

pub(crate) fn refuse_newer(what: &str, migrations: &[String]) -> anyhow::Result<()> {
    let known = known()?;
    ensure!(
        migrations.iter().all(|version| known.contains(version)),
        too_new(what)
    );
    Ok(())
}

pub(crate) fn too_new(what: &str) -> String {
    let release = env!("CARGO_PKG_VERSION");
    format!("this {what} was written by a newer Upright than this one ({release}); update Upright")
}

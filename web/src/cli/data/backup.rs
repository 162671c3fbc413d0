//! `admin backup`: every table as it stood at one instant.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, bail, ensure};

use super::archive::{FORMAT, Header, Section, VERSION};
use super::private_file::PrivateFile;
use crate::platform::db::catalog::{self, quoted};
use crate::platform::db::{Conn, release};

const SEQUENCES: &str = "\
    SELECT json_build_array(sequencename, last_value) FROM pg_sequences
    WHERE last_value IS NOT NULL AND schemaname = (SELECT nspname FROM pg_namespace
        WHERE oid = (SELECT relnamespace FROM pg_class WHERE oid = 'site'::regclass))";

/// To a user who may not read a sequence, PostgreSQL shows it as unused.
const MISSING_GRANT: &str = "\
    SELECT DISTINCT format('GRANT SELECT ON ALL SEQUENCES IN SCHEMA %s TO %I',
        relnamespace::regnamespace, current_user)
    FROM pg_class
    WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'site'::regclass)
        AND CASE relkind WHEN 'S' THEN NOT has_sequence_privilege(oid, 'SELECT, USAGE') END";

pub(super) async fn run(conn: &mut Conn, path: &Path) -> anyhow::Result<()> {
    catalog::freeze_view(conn).await?;
    // The backup of a site that was begun by mistake must not replace a real one.
    ensure!(
        catalog::exists(conn, "users").await?,
        "this database has no accounts, so there is nothing to back up; check --data or DATABASE_URL"
    );
    if let Some(grant) = catalog::select::<String>(conn, MISSING_GRANT).await?.pop() {
        bail!(
            "this database's user may not read the sequences, so nothing was backed up; \
             have their owner run `{grant}`"
        );
    }
    let header = describe(conn).await?;
    let out = PrivateFile::create(path)?;
    let written = write(conn, &header, out).await;
    written.with_context(|| format!("cannot back up to {}", path.display()))?;
    println!("Backed up to {} ({}).", path.display(), header.summary());
    println!("It holds the site's secret and every student's work: keep it private.");
    Ok(())
}

async fn describe(conn: &mut Conn) -> anyhow::Result<Header> {
    let mut tables = Vec::new();
    for table in catalog::tables(conn).await? {
        let count = format!("SELECT count(*) FROM {}", quoted(&table.name));
        tables.push(Section {
            rows: catalog::select::<u64>(conn, &count).await?.iter().sum(),
            name: table.name,
            columns: table
                .columns
                .into_iter()
                .map(|column| column.name)
                .collect(),
        });
    }
    let sequences: Vec<(String, i64)> = catalog::select(conn, SEQUENCES).await?;
    Ok(Header {
        format: FORMAT.into(),
        version: VERSION,
        release: env!("CARGO_PKG_VERSION").into(),
        made_at: chrono::Utc::now(),
        migrations: release::applied(conn).await?,
        tables,
        sequences: sequences.into_iter().collect(),
    })
}

async fn write(conn: &mut Conn, header: &Header, out: PrivateFile) -> anyhow::Result<()> {
    let mut packed = zstd::Encoder::new(&out.file, zstd::DEFAULT_COMPRESSION_LEVEL)?;
    packed.include_checksum(true)?;
    writeln!(packed, "{}", serde_json::to_string(header)?)?;
    for table in &header.tables {
        let as_text = |name: &String| format!("{}::text", quoted(name));
        let values: Vec<String> = table.columns.iter().map(as_text).collect();
        let (values, table) = (values.join(", "), quoted(&table.name));
        let query = format!("SELECT ARRAY[{values}] FROM {table}");
        catalog::for_each(conn, &query, |row| Ok(writeln!(packed, "{row}")?)).await?;
    }
    packed.finish()?;
    Ok(out.finish()?)
}

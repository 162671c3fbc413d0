//! `admin restore`: one transaction takes an empty database back to the backup's release, loads
//! the rows, and migrates them forward. Any error closes the connection, which undoes it all.

use std::io::{BufRead, Lines};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use diesel::sql_types::{BigInt, Text};
use diesel_async::{
    AnsiTransactionManager, AsyncMigrationHarness, RunQueryDsl, SimpleAsyncConnection,
    TransactionManager,
};
use diesel_migrations::MigrationHarness;

use super::archive::{self, DAMAGED, Header, Section};
use crate::course::lms::link;
use crate::platform::db::catalog::{self, Table, quoted};
use crate::platform::db::{Conn, MIGRATIONS, release};
use crate::work::notices;

const BATCH_BYTES: usize = 4 << 20;

/// A pooler keeps spare connections open, which it has just reset or has never used.
const OTHER_CLIENTS: &str = "\
    pg_stat_activity WHERE datname = current_database() AND usename = current_user
        AND backend_type = 'client backend' AND pid <> pg_backend_pid()
        AND query !~* '^(DISCARD|DEALLOCATE) ALL' AND NOT (state = 'idle' AND query = '')";

/// Statements that move each sequence past its table's ids, since a backup may lack sequences.
const CATCH_UP: &str = "\
    SELECT format('SELECT setval(%1$L, max(%2$I)) FROM %3$s
            HAVING max(%2$I) >= (SELECT last_value FROM %1$s)',
        pg_get_serial_sequence(attrelid::regclass::text, attname), attname, attrelid::regclass)
    FROM pg_attribute
    WHERE attidentity <> '' AND NOT attisdropped AND pg_table_is_visible(attrelid)";

/// Pairs of statements that lift a rule and put it back. Tables refer to each other in circles, and
/// a trigger would add rows that the backup has already. Putting a key back checks every row.
const RULES: &str = "\
    SELECT ARRAY[format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
        format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname,
            pg_get_constraintdef(oid))]
    FROM pg_constraint WHERE contype = 'f' AND pg_table_is_visible(conrelid)
    UNION ALL
    SELECT ARRAY[format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
        format('ALTER TABLE %s ENABLE TRIGGER %I', tgrelid::regclass, tgname)]
    FROM pg_trigger WHERE NOT tgisinternal AND pg_table_is_visible(tgrelid)";

pub(super) async fn run(mut conn: Conn, path: &Path) -> anyhow::Result<()> {
    let (header, rows) = archive::open(path)?;
    refuse_data(&mut conn).await?;
    refuse_running_server(&mut conn).await?;
    AnsiTransactionManager::begin_transaction(&mut conn).await?;
    catalog::prepare(&mut conn).await?;
    conn.batch_execute("LOCK TABLE site, users").await?;
    refuse_data(&mut conn).await?;

    let applied = release::applied(&mut conn).await?;
    ensure!(applied.starts_with(&header.migrations), DAMAGED);
    let mut harness = AsyncMigrationHarness::new(conn);
    for _ in header.migrations.len()..applied.len() {
        let reverted = harness.revert_last_migration(MIGRATIONS);
        reverted.map_err(|error| anyhow!("cannot make the backup's tables: {error}"))?;
    }
    let mut conn = harness.into_inner();
    load(&mut conn, &header, rows.lines()).await?;
    let mut harness = AsyncMigrationHarness::new(conn);
    let migrated = harness.run_pending_migrations(MIGRATIONS);
    migrated.map_err(|error| anyhow!("cannot update the backup's tables: {error}"))?;
    let mut conn = harness.into_inner();
    notices::forget_backlog(&mut conn).await?;
    // The LMS may hold newer marks than these, and a trial restore must not write to it at all.
    let paused = link::pause_all(&mut conn).await?;
    conn.batch_execute("ANALYZE").await?;
    AnsiTransactionManager::commit_transaction(&mut conn).await?;

    let made_at = header.made_at.format("%Y-%m-%d %H:%M UTC");
    println!("Restored the backup of {made_at} ({}).", header.summary());
    if paused > 0 {
        println!(
            "Sending marks to the LMS is paused in every linked course ({paused}), because it may hold newer ones. Instructors resume it on the course's LMS tab."
        );
    }
    Ok(())
}

/// Opening a database gives it a secret, which has keyed nothing while the rest is empty.
async fn refuse_data(conn: &mut Conn) -> anyhow::Result<()> {
    for Table { name, .. } in catalog::tables(conn).await? {
        ensure!(
            name == "site" || !catalog::exists(conn, &quoted(&name)).await?,
            "this database already holds data (in {name}); \
             choose a new folder with --data, or an empty database with DATABASE_URL"
        );
    }
    Ok(())
}

/// A server would go on with the secret it started with, and find every honest log false.
async fn refuse_running_server(conn: &mut Conn) -> anyhow::Result<()> {
    // This process's own earlier connections take a moment to close.
    for _ in 0..40 {
        if !catalog::exists(conn, OTHER_CLIENTS).await? {
            return Ok(());
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    bail!("this database is in use; stop every `upright serve` and `upright worker` on it first")
}

async fn load(
    conn: &mut Conn,
    header: &Header,
    mut rows: Lines<impl BufRead>,
) -> anyhow::Result<()> {
    let tables = catalog::tables(conn).await?;
    let rules: Vec<[String; 2]> = catalog::select(conn, RULES).await?;
    for [lift, _] in &rules {
        conn.batch_execute(lift).await?;
    }
    conn.batch_execute("DELETE FROM site").await?;
    for section in &header.tables {
        let loaded = load_table(conn, &tables, section, &mut rows).await;
        loaded.with_context(|| format!("cannot load the table {}", section.name))?;
    }
    ensure!(rows.next().is_none(), DAMAGED);
    ensure!(catalog::exists(conn, "site").await?, DAMAGED);
    for [_, put_back] in &rules {
        conn.batch_execute(put_back).await.context(DAMAGED)?;
    }
    for (sequence, last) in &header.sequences {
        diesel::sql_query("SELECT setval($1::regclass, $2)")
            .bind::<Text, _>(quoted(sequence))
            .bind::<BigInt, _>(last)
            .execute(conn)
            .await?;
    }
    for statement in catalog::select::<String>(conn, CATCH_UP).await? {
        conn.batch_execute(&statement).await?;
    }
    Ok(())
}

async fn load_table(
    conn: &mut Conn,
    tables: &[Table],
    section: &Section,
    rows: &mut Lines<impl BufRead>,
) -> anyhow::Result<()> {
    let insert = insert_statement(tables, section).context("its columns are not this release's")?;
    let mut batch = String::new();
    for left in (0..section.rows).rev() {
        batch.push(if batch.is_empty() { '[' } else { ',' });
        batch += &rows.next().context(DAMAGED)??;
        if left == 0 || batch.len() > BATCH_BYTES {
            let json = std::mem::take(&mut batch) + "]";
            let query = diesel::sql_query(&insert).bind::<Text, _>(json);
            query.execute(conn).await?;
        }
    }
    Ok(())
}

/// Only names that the database has reach the statement.
fn insert_statement(tables: &[Table], section: &Section) -> Option<String> {
    let table = tables.iter().find(|table| table.name == section.name)?;
    let (mut names, mut values) = (Vec::new(), Vec::new());
    for (index, name) in section.columns.iter().enumerate() {
        let column = table.columns.iter().find(|column| column.name == *name)?;
        names.push(quoted(name));
        values.push(format!("(line ->> {index})::{}", column.kind));
    }
    Some(format!(
        "INSERT INTO {} ({}) OVERRIDING SYSTEM VALUE SELECT {} FROM jsonb_array_elements($1::jsonb) line",
        quoted(&table.name),
        names.join(", "),
        values.join(", ")
    ))
}

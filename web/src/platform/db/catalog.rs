//! What PostgreSQL says of the tables. Asking it means that a table added later is covered too.

use diesel::prelude::*;
use diesel::sql_types::Text;
use diesel_async::{RunQueryDsl, SimpleAsyncConnection};
use futures_util::TryStreamExt;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::Conn;

const TABLES: &str = r"
    SELECT json_build_object('name', t.relname, 'columns', json_agg(json_build_object(
        'name', a.attname, 'kind', format_type(a.atttypid, a.atttypmod),
        'refers_to', (SELECT min(confrelid::regclass::text) FROM pg_constraint
            WHERE conrelid = t.oid AND contype = 'f' AND conkey = ARRAY[a.attnum]),
        'is_enum', EXISTS (SELECT FROM pg_constraint
            WHERE conrelid = t.oid AND contype = 'c' AND conkey = ARRAY[a.attnum]
                AND pg_get_constraintdef(oid) LIKE '%= ANY%')
    ) ORDER BY a.attnum))
    FROM pg_class t JOIN pg_attribute a ON a.attrelid = t.oid
    WHERE t.relkind = 'r' AND t.relname <> '__diesel_schema_migrations'
        AND t.relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'site'::regclass)
        AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''
    GROUP BY t.relname ORDER BY t.relname";

/// Values are written alike on every server, and a large site may take as long as it needs.
const SETTINGS: &str = "\
    SET LOCAL DateStyle = ISO; SET LOCAL TimeZone = UTC; SET LOCAL bytea_output = hex;
    SET LOCAL extra_float_digits = 3; SET LOCAL statement_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = 0";

#[derive(Deserialize)]
pub(crate) struct Table {
    pub name: String,
    /// Without those that PostgreSQL computes.
    pub columns: Vec<Column>,
}

#[derive(Deserialize)]
pub(crate) struct Column {
    pub name: String,
    /// Its SQL type.
    pub kind: String,
    refers_to: Option<String>,
    /// It holds one of a fixed list of words.
    pub is_enum: bool,
}

impl Column {
    pub(crate) fn is_user(&self) -> bool {
        self.refers_to.as_deref() == Some("users")
    }

    /// The row is about this user, and does not just record that they acted on someone else's.
    pub(crate) fn is_owner(&self) -> bool {
        self.is_user() && (self.name.ends_with("user_id") || self.name == "student_id")
    }
}

pub(crate) async fn tables(conn: &mut Conn) -> anyhow::Result<Vec<Table>> {
    select(conn, TABLES).await
}

/// Call it first in a transaction.
pub(crate) async fn prepare(conn: &mut Conn) -> QueryResult<()> {
    conn.batch_execute(SETTINGS).await
}

/// Until the connection closes, it reads the database as it is now, and holds nobody up.
pub(crate) async fn freeze_view(conn: &mut Conn) -> QueryResult<()> {
    conn.batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        .await?;
    prepare(conn).await
}

pub(crate) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

#[derive(QueryableByName)]
struct Row {
    #[diesel(sql_type = Text)]
    json: String,
}

/// Hands over the one column of `query` as JSON, a row at a time, so memory stays bounded.
pub(crate) async fn for_each(
    conn: &mut Conn,
    query: &str,
    mut take: impl FnMut(&str) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let query = format!("SELECT to_json(value)::text AS json FROM ({query}) AS found (value)");
    let rows = diesel::sql_query(query).load_stream::<Row>(conn).await?;
    let mut rows = std::pin::pin!(rows);
    while let Some(row) = rows.try_next().await? {
        take(&row.json)?;
    }
    Ok(())
}

/// The one column of `query`.
pub(crate) async fn select<T: DeserializeOwned>(
    conn: &mut Conn,
    query: &str,
) -> anyhow::Result<Vec<T>> {
    let mut values = Vec::new();
    for_each(conn, query, |json| {
        values.push(serde_json::from_str(json)?);
        Ok(())
    })
    .await?;
    Ok(values)
}

/// Whether `SELECT FROM rows` finds anything.
pub(crate) async fn exists(conn: &mut Conn, rows: &str) -> anyhow::Result<bool> {
    let query = format!("SELECT EXISTS (SELECT FROM {rows})");
    Ok(select::<bool>(conn, &query).await? == [true])
}

//! Takes a name out of every text column that people can write in.

use diesel::sql_types::Text;
use diesel_async::RunQueryDsl;

use super::names::Names;
use crate::platform::db::Conn;
use crate::platform::db::catalog::{self, Column, Table, quoted};

/// Other people's identities and what marking depends on. A match here is a namesake, or a login
/// that is also an ordinary word, so it is reported and left.
fn is_protected(table: &str, column: &str) -> bool {
    match table {
        "users" => true,
        "enrolments" => column != "group_name",
        _ => ["spec_toml", "variant_json", "verdict", "time_zone", "board"].contains(&column),
    }
}

/// The parts of the grader's report that can name someone.
const REPORT_PROSE: [&str; 5] = ["matches", "evidence", "notes", "label", "value"];

/// Returns a line for each column in which the name was found. The tables must be locked.
pub(super) async fn everywhere(
    conn: &mut Conn,
    tables: &[Table],
    names: &Names,
    alias: &str,
) -> anyhow::Result<Vec<String>> {
    let mut lines = Vec::new();
    for table in tables {
        let is_text =
            |column: &&Column| ["text", "text[]"].contains(&&*column.kind) && !column.is_enum;
        for column in table.columns.iter().filter(is_text) {
            let changes = changes(conn, table, column, names, alias).await?;
            let place = format!("{}.{}: {}", table.name, column.name, changes.len());
            if changes.is_empty() {
                continue;
            } else if is_protected(&table.name, &column.name) {
                lines.push(format!("Left for you to check, a match in {place}"));
            } else {
                store(conn, table, column, changes).await?;
                lines.push(format!("Replaced the name in {place}"));
            }
        }
    }
    Ok(lines)
}

/// Each row that would change, by its place on disk, with its new value.
async fn changes(
    conn: &mut Conn,
    table: &Table,
    column: &Column,
    names: &Names,
    alias: &str,
) -> anyhow::Result<Vec<(String, String)>> {
    let (name, is_list) = (quoted(&column.name), column.kind == "text[]");
    let query = format!(
        "SELECT ARRAY[ctid::text, {}({name})::text] FROM {} WHERE {name} IS NOT NULL",
        if is_list { "to_json" } else { "" },
        quoted(&table.name)
    );
    let is_prose = |key: &str| column.name != "report_json" || REPORT_PROSE.contains(&key);
    let mut changes = Vec::new();
    catalog::for_each(conn, &query, |row| {
        let (place, old): (String, String) = serde_json::from_str(row)?;
        let new = match is_list || column.name.ends_with("_json") {
            true => names.replace_in_json(&old, alias, is_prose)?,
            false => names.replace(&old, alias),
        };
        if new != old {
            changes.push((place, new));
        }
        Ok(())
    })
    .await?;
    Ok(changes)
}

async fn store(
    conn: &mut Conn,
    table: &Table,
    column: &Column,
    changes: Vec<(String, String)>,
) -> anyhow::Result<()> {
    let value = match column.kind.as_str() {
        "text[]" => "ARRAY(SELECT json_array_elements_text($2::json))",
        _ => "$2",
    };
    let (table, column) = (quoted(&table.name), quoted(&column.name));
    let update = format!("UPDATE {table} SET {column} = {value} WHERE ctid = $1::tid");
    for (place, new) in changes {
        let query = diesel::sql_query(&update).bind::<Text, _>(place);
        query.bind::<Text, _>(new).execute(conn).await?;
    }
    Ok(())
}

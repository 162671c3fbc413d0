//! `admin export-student`: one student's records as JSON, with their files as they were uploaded.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::Context;
use serde_json::{Value, json};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::names::Names;
use super::private_file::PrivateFile;
use crate::accounts::User;
use crate::course::assignments;
use crate::platform::db::Conn;
use crate::platform::db::catalog::{self, Table, quoted};
use crate::work::standing;

const VERSION: u32 = 1;
const SOMEONE_ELSE: &str = "[someone else]";
/// The table, the column with the file, the column that numbers it, and where it goes.
const FILES: [(&str, &str, &str, &str); 3] = [
    ("submissions", "log_zstd", "id", "logs"),
    ("draft_logs", "log_zstd", "variant_id", "drafts"),
    ("reports", "pdf", "id", "reports"),
];

pub(super) async fn run(conn: &mut Conn, student: &User, path: &Path) -> anyhow::Result<()> {
    catalog::freeze_view(conn).await?;
    let out = PrivateFile::create(path)?;
    let mut export = Export {
        zip: ZipWriter::new(out.file.try_clone()?),
        id: student.id,
        others: Names::of_all_but(conn, student.id).await?,
    };
    let about =
        json!({ "version": VERSION, "login": student.login, "made_at": chrono::Utc::now() });
    export.add_json("export.json", &about)?;
    export.add_json("marks.json", &final_marks(conn, student.id).await?)?;
    let mut files = 0;
    for table in catalog::tables(conn).await? {
        if let Some(condition) = export.condition(&table) {
            export.add_records(conn, &table, &condition).await?;
            files += export.add_files(conn, &table, &condition).await?;
        }
    }
    export.zip.finish()?;
    out.finish()?;
    println!("Wrote {} (logs and reports: {files}).", path.display());
    println!("It shows unreleased marks and staff's notes. Read it before you pass it on.");
    Ok(())
}

struct Export {
    zip: ZipWriter<File>,
    id: i64,
    others: Names,
}

impl Export {
    /// Picks the rows of `table` that are about the student, if it can have any.
    fn condition(&self, table: &Table) -> Option<String> {
        let id = self.id;
        let variants = format!("(SELECT id FROM variants WHERE user_id = {id})");
        let attempts = format!(
            "SELECT id FROM submissions WHERE variant_id IN {variants}
             UNION SELECT submission_id FROM credits WHERE user_id = {id}"
        );
        let submissions = format!(
            "({attempts} UNION SELECT id FROM submissions WHERE spot_check_id IN
                (SELECT id FROM spot_checks WHERE submission_id IN ({attempts})))"
        );
        let has = |name: &str| table.columns.iter().any(|column| column.name == name);
        let owner = table.columns.iter().find(|column| column.is_owner());
        Some(match (table.name.as_str(), owner) {
            ("users", _) => format!("id = {id}"),
            ("submissions", _) => format!("id IN {submissions}"),
            ("reports", _) => {
                format!("id IN (SELECT report_id FROM report_authors WHERE user_id = {id})")
            }
            ("courses", _) => {
                format!("id IN (SELECT course_id FROM enrolments WHERE user_id = {id})")
            }
            ("rubric_comments", _) => format!(
                "id IN (SELECT unnest(comment_ids) FROM reports
                    JOIN report_authors ON report_id = id WHERE user_id = {id})"
            ),
            // These are facts about a kit, and the answers to a lab that may still be open.
            ("kit_readings", _) => return None,
            ("audit_log", _) => format!("about_id = {id}"),
            (_, Some(owner)) => format!("{} = {id}", quoted(&owner.name)),
            _ if has("variant_id") => format!("variant_id IN {variants}"),
            _ if has("submission_id") => format!("submission_id IN {submissions}"),
            _ => return None,
        })
    }

    async fn add_records(
        &mut self,
        conn: &mut Conn,
        table: &Table,
        condition: &str,
    ) -> anyhow::Result<()> {
        let shown = table
            .columns
            .iter()
            .filter(|column| column.kind != "bytea" && !column.name.ends_with("_hash"));
        let columns: Vec<String> = shown.map(|column| quoted(&column.name)).collect();
        let (columns, name) = (columns.join(", "), quoted(&table.name));
        let query = format!("SELECT r FROM (SELECT {columns} FROM {name} WHERE {condition}) r");
        let mut rows: Vec<serde_json::Map<String, Value>> = catalog::select(conn, &query).await?;
        for (column, value) in rows.iter_mut().flatten() {
            if let Some(text) = value.as_str().filter(|_| column.ends_with("_json")) {
                *value = serde_json::from_str(text)?;
                // The answer to a lab that may still be open is not a fact about the student.
                value
                    .as_object_mut()
                    .map(|fields| fields.remove("reference_gains"));
            }
        }
        match rows.is_empty() {
            true => Ok(()),
            false => self.add_json(&format!("records/{}.json", table.name), &json!(rows)),
        }
    }

    async fn add_files(
        &mut self,
        conn: &mut Conn,
        table: &Table,
        condition: &str,
    ) -> anyhow::Result<usize> {
        let Some((table, column, id, folder)) =
            FILES.into_iter().find(|place| place.0 == table.name)
        else {
            return Ok(0);
        };
        let query = format!(
            "SELECT ARRAY[{id}::text, file_name, encode({column}, 'hex')] FROM {table} WHERE {condition}"
        );
        let mut count = 0;
        catalog::for_each(conn, &query, |row| {
            let [id, name, bytes]: [String; 3] = serde_json::from_str(row)?;
            let mut bytes = hex::decode(bytes)?;
            if column.ends_with("_zstd") {
                bytes = zstd::decode_all(bytes.as_slice())?;
            }
            let name = self.others.replace(&name, "other");
            let name = name.replace(
                |letter: char| !letter.is_alphanumeric() && letter != '.',
                "-",
            );
            count += 1;
            self.add(&format!("{folder}/{id}-{name}"), &bytes)
        })
        .await?;
        Ok(count)
    }

    fn add_json(&mut self, name: &str, value: &Value) -> anyhow::Result<()> {
        let json = serde_json::to_string_pretty(value)?;
        let json = self.others.replace_in_json(&json, SOMEONE_ELSE)?;
        self.add(name, json.as_bytes())
    }

    fn add(&mut self, name: &str, bytes: &[u8]) -> anyhow::Result<()> {
        let options = SimpleFileOptions::default().unix_permissions(0o600);
        self.zip.start_file(name, options)?;
        Ok(self.zip.write_all(bytes)?)
    }
}

async fn final_marks(conn: &mut Conn, user_id: i64) -> anyhow::Result<Value> {
    let query = format!(
        "SELECT id FROM assignments WHERE published_at IS NOT NULL
         AND course_id IN (SELECT course_id FROM enrolments WHERE user_id = {user_id}) ORDER BY id"
    );
    let mut all = Vec::new();
    for id in catalog::select::<i64>(conn, &query).await? {
        let assignment = assignments::find(conn, id).await?;
        let assignment = assignment.context("an assignment is missing")?;
        let standing = standing::of(conn, &assignment, user_id).await?;
        all.push(json!({
            "assignment_id": id, "course_id": assignment.course_id, "title": assignment.title,
            "mark": standing.score(), "out_of": standing.out_of, "status": standing.status(),
            "released": standing.is_released, "standing": standing.progress.word(),
        }));
    }
    Ok(all.into())
}

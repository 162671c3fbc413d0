//! `admin erase-student`. What is theirs alone is deleted. What others' marks rest on stays, under
//! an account that has no name, no password and no course.

use std::time::Duration;

use anyhow::{bail, ensure};
use diesel_async::{AsyncConnection, RunQueryDsl, SimpleAsyncConnection};

use super::names::Names;
use super::scrub;
use crate::accounts::{SiteRole, User, audit};
use crate::platform::db::Conn;
use crate::platform::db::catalog::{self, Table, quoted};

/// Tables of uploaded class lists, with the column that holds the file.
const CLASS_LISTS: [(&str, &str); 2] = [("roster_uploads", "file"), ("lms_files", "bytes")];

pub(super) async fn refuse_staff(
    conn: &mut Conn,
    User {
        id,
        login,
        site_role,
        ..
    }: &User,
) -> anyhow::Result<()> {
    let teaching =
        format!("enrolments WHERE user_id = {id} AND role = 'instructor' AND dropped_at IS NULL");
    ensure!(
        matches!(site_role, SiteRole::Member) && !catalog::exists(conn, &teaching).await?,
        "{login} is an instructor or an admin; take those roles away first"
    );
    Ok(())
}

pub(super) async fn run(conn: &mut Conn, student: &User) -> anyhow::Result<()> {
    let erased = conn.transaction(async |conn| {
        catalog::prepare(conn).await?;
        let tables = catalog::tables(conn).await?;
        pause_writers(conn, &tables).await?;
        let mut erasure = Erasure {
            conn,
            id: student.id,
            done: Vec::new(),
        };
        erasure.run(student, &tables).await?;
        anyhow::Ok(erasure.done)
    });
    let done = erased.await?;
    println!("Erased {}.\n  {}", student.login, done.join("\n  "));
    println!("Earlier backups, downloads and mail already sent still hold their data.");
    Ok(())
}

/// So that no grading under way writes the name back. It never queues for a lock, because a
/// deadlock could cost someone an upload.
async fn pause_writers(conn: &mut Conn, tables: &[Table]) -> anyhow::Result<()> {
    let names: Vec<String> = tables.iter().map(|table| quoted(&table.name)).collect();
    let lock = format!("LOCK TABLE {} IN EXCLUSIVE MODE NOWAIT", names.join(", "));
    for _ in 0..300 {
        let locked = conn.transaction(async |conn| conn.batch_execute(&lock).await);
        if locked.await.is_ok() {
            return Ok(());
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    bail!("the site is too busy; try again when nothing is being graded")
}

struct Erasure<'a> {
    conn: &'a mut Conn,
    id: i64,
    done: Vec<String>,
}

impl Erasure<'_> {
    async fn run(&mut self, student: &User, tables: &[Table]) -> anyhow::Result<()> {
        let (id, alias) = (self.id, format!("erased-{}", self.id));
        let names = Names::unmistakable(self.conn, id).await?;
        let scrubbed = scrub::run(self.conn, student, &alias, &names).await?;
        self.delete_class_lists(student).await?;
        // A launch that was left unanswered holds a name, and its person need only launch again.
        self.delete("lms_launches", "TRUE").await?;
        self.delete_work().await?;
        for table in tables.iter().filter(|table| table.name != "variants") {
            for column in table.columns.iter().filter(|column| column.is_owner()) {
                let theirs = format!("{} = {id}", quoted(&column.name));
                self.delete(&table.name, &theirs).await?;
            }
        }
        self.blank_audit_entries(&alias).await?;
        self.close_account(tables, &alias).await?;
        self.done.extend(scrubbed);
        self.done
            .extend(scrub::remaining(self.conn, tables, &names).await?);
        Ok(())
    }

    async fn change(&mut self, what: &str, statement: &str) -> anyhow::Result<()> {
        let rows = diesel::sql_query(statement).execute(self.conn).await?;
        self.note(what, rows);
        Ok(())
    }

    fn note(&mut self, what: &str, rows: usize) {
        if rows > 0 {
            self.done.push(format!("{what}: {rows}"));
        }
    }

    async fn delete(&mut self, table: &str, condition: &str) -> anyhow::Result<()> {
        let statement = format!("DELETE FROM {} WHERE {condition}", quoted(table));
        self.change(&format!("Deleted from {table}"), &statement)
            .await
    }

    /// These wait for a preview to be confirmed, and can be uploaded again, so they go whole.
    /// In another course, only their email address is sure to mean them.
    async fn delete_class_lists(&mut self, student: &User) -> anyhow::Result<()> {
        let names = Names::only(&student.email);
        for (table, column) in CLASS_LISTS {
            let query = format!("SELECT ARRAY[ctid::text, encode({column}, 'hex')] FROM {table}");
            let mut condition = format!(
                "course_id IN (SELECT course_id FROM enrolments WHERE user_id = {})",
                self.id
            );
            catalog::for_each(self.conn, &query, |row| {
                let (place, file): (String, String) = serde_json::from_str(row)?;
                let mut file = hex::decode(file)?;
                // Enough to find an address in UTF-16 too.
                file.retain(|&byte| byte != 0);
                if names.are_in(&String::from_utf8_lossy(&file)) {
                    condition += &format!(" OR ctid = '{place}'");
                }
                Ok(())
            })
            .await?;
            self.delete(table, &condition).await?;
        }
        Ok(())
    }

    async fn delete_work(&mut self) -> anyhow::Result<()> {
        let id = self.id;
        let own = format!("variant_id IN (SELECT id FROM variants WHERE user_id = {id})");
        let shared = format!("id IN (SELECT submission_id FROM credits WHERE user_id <> {id})");
        let erased = "SELECT v.id FROM variants v JOIN users u ON u.id = v.user_id
            WHERE u.login = 'erased-' || u.id";
        // Work that was kept for them when its author was erased.
        let inherited = format!(
            "variant_id IN ({erased}) AND id IN (SELECT submission_id FROM credits WHERE user_id = {id})"
        );
        let reports = |is: &str| {
            format!("id IN (SELECT report_id FROM report_authors WHERE user_id {is} {id})")
        };
        let (written, co_written) = (reports("="), reports("<>"));
        let no_log = "NOT EXISTS (SELECT FROM submissions s WHERE s.variant_id";
        let not_in_force = "NOT EXISTS (SELECT FROM submissions WHERE decision_id = decisions.id)";
        #[rustfmt::skip]
        let steps = [
            ("submissions", format!("({own} OR {inherited}) AND NOT {shared}")),
            ("reports", format!("{written} AND NOT {co_written}")),
            ("draft_answers", own.clone()),
            ("draft_logs", own.clone()),
            ("decisions", format!("({own} OR variant_id IN ({erased})) AND {no_log} = decisions.variant_id AND s.log_sha256 = decisions.log_sha256) AND {not_in_force}")),
            ("variants", format!("user_id = {id} AND {no_log} = variants.id) AND id NOT IN (SELECT variant_id FROM decisions)")),
        ];
        for (table, condition) in steps {
            self.delete(table, &condition).await?;
        }
        let unlink = format!("UPDATE reports SET uploaded_by = NULL WHERE uploaded_by = {id}");
        diesel::sql_query(unlink).execute(self.conn).await?;
        for (table, condition) in [("submissions", own), ("reports", written)] {
            let query = format!("SELECT id FROM {table} WHERE {condition} ORDER BY id");
            let kept: Vec<i64> = catalog::select(self.conn, &query).await?;
            let what = format!("Kept for group-mates, with files unchanged, {table} {kept:?}");
            self.note(&what, kept.len());
        }
        Ok(())
    }

    /// An entry about them may hold an earlier name, a mark or the reason for an extension.
    async fn blank_audit_entries(&mut self, alias: &str) -> anyhow::Result<()> {
        let statement = format!(
            r"UPDATE audit_log SET before = NULL, after = NULL, reason = NULL, about_id = NULL,
                 subject = regexp_replace(subject, '{}[^ :]+', '\1{alias}') WHERE about_id = {}",
            audit::LOGIN_FOLLOWS,
            self.id
        );
        self.change("Blanked audit entries about them", &statement)
            .await
    }

    async fn close_account(&mut self, tables: &[Table], alias: &str) -> anyhow::Result<()> {
        let (id, mut is_needed) = (self.id, false);
        for table in tables {
            for column in table.columns.iter().filter(|column| column.is_user()) {
                let (table, column) = (quoted(&table.name), quoted(&column.name));
                let rows = format!("{table} WHERE {column} = {id}");
                is_needed |= catalog::exists(self.conn, &rows).await?;
            }
        }
        if !is_needed {
            return self.delete("users", &format!("id = {id}")).await;
        }
        let statement = format!(
            "UPDATE users SET login = '{alias}', name = 'Erased student', email = '',
                 password_hash = NULL, home_course_id = NULL, created_at = now() WHERE id = {id}"
        );
        let what = format!("Left as {alias}, because others' records refer to it, in users");
        self.change(&what, &statement).await
    }
}

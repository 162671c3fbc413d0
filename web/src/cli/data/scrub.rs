//! Takes an erased student's name out of what others wrote, where that concerns the student.
//!
//! Course material is never changed, and nor is free text in a course that they were not in.

use diesel::sql_types::{BigInt, Text};
use diesel_async::RunQueryDsl;
use upright_grader::assess::grade::Report;

use super::names::Names;
use crate::accounts::User;
use crate::platform::db::Conn;
use crate::platform::db::catalog::{self, Table, quoted};

/// Where people write about people: the table, its columns, the condition for a row of one of the
/// student's `$courses`, and the condition for a row that concerns them by reference. `$cases` are
/// the submissions that count for them or name them in their evidence.
#[rustfmt::skip]
const PROSE: [(&str, &[&str], &str, &str); 9] = [
    ("decisions", &["note"], "variant_id IN $variants",
     "(variant_id, log_sha256) IN (SELECT variant_id, log_sha256 FROM submissions WHERE id IN $cases)"),
    ("audit_log", &["reason"], "course_id IN $courses",
     r"substring(subject FROM '^Submission (\d+) ')::bigint IN $cases AND about_id IS NOT NULL"),
    ("submissions", &["file_name"], "variant_id IN $variants", "id IN $cases"),
    ("draft_logs", &["file_name"], "variant_id IN $variants", "FALSE"),
    ("reports", &["file_name", "comment", "item_comments"], "assignment_id IN $assignments",
     "id IN (SELECT report_id FROM report_authors WHERE user_id = $id)"),
    ("regrade_messages", &["body"], "assignment_id IN $assignments", "FALSE"),
    ("short_answers", &["body", "comment"], "assignment_id IN $assignments", "FALSE"),
    ("rubric_comments", &["words"], "assignment_id IN $assignments", "FALSE"),
    ("overrides", &["reason"], "assignment_id IN $assignments", "FALSE"),
];

struct Scrub<'a> {
    conn: &'a mut Conn,
    student: &'a User,
    alias: &'a str,
    all_names: Names,
    /// Those that are words too, and the rest.
    words_and_rest: [Names; 2],
    unmistakable: &'a Names,
    done: Vec<String>,
}

/// Run it while their enrolments and credits still exist, with the tables locked. Returns a line for
/// each place that it changed.
pub(super) async fn run(
    conn: &mut Conn,
    student: &User,
    alias: &str,
    unmistakable: &Names,
) -> anyhow::Result<Vec<String>> {
    let mut scrub = Scrub {
        all_names: Names::of(conn, student.id).await?,
        words_and_rest: Names::words_and_rest(conn, student.id).await?,
        unmistakable,
        conn,
        student,
        alias,
        done: Vec::new(),
    };
    let mut cases = scrub.evidence("submissions", "id").await?;
    cases.extend(scrub.evidence("regrade_results", "submission_id").await?);
    scrub.fairness_reports().await?;
    for (table, columns, in_their_courses, concerns_them) in PROSE {
        let rows =
            [in_their_courses, concerns_them].map(|condition| scrub.spelt_out(condition, &cases));
        for column in columns {
            scrub.prose(table, column, &rows).await?;
        }
    }
    Ok(scrub.done)
}

impl Scrub<'_> {
    fn note(&mut self, place: &str, rows: usize) {
        if rows > 0 {
            self.done
                .push(format!("Replaced the name in {place}: {rows}"));
        }
    }

    fn spelt_out(&self, condition: &str, named_in: &[i64]) -> String {
        let cases = format!(
            "(SELECT unnest(ARRAY{named_in:?}::bigint[])
              UNION SELECT submission_id FROM credits WHERE user_id = $id
              UNION SELECT s.id FROM submissions s JOIN variants v ON v.id = s.variant_id WHERE v.user_id = $id)"
        );
        condition
            .replace("$cases", &cases)
            .replace(
                "$variants",
                "(SELECT id FROM variants WHERE assignment_id IN $assignments)",
            )
            .replace(
                "$assignments",
                "(SELECT id FROM assignments WHERE course_id IN $courses)",
            )
            .replace(
                "$courses",
                "(SELECT course_id FROM enrolments WHERE user_id = $id)",
            )
            .replace("$id", &self.student.id.to_string())
    }

    /// The grader names people by login, at places that it knows. Returns the submissions that did.
    async fn evidence(&mut self, table: &str, key: &str) -> anyhow::Result<Vec<i64>> {
        let query = format!(
            "SELECT json_build_array({key}, report_json) FROM {table} WHERE verdict <> 'verified'"
        );
        let mut changed = Vec::new();
        catalog::for_each(self.conn, &query, |row| {
            let (id, json): (i64, String) = serde_json::from_str(row)?;
            let mut report: Report = serde_json::from_str(&json)?;
            if report.rename(&self.student.login, self.alias) {
                changed.push((id, serde_json::to_string(&report)?));
            }
            Ok(())
        })
        .await?;
        let update = format!("UPDATE {table} SET report_json = $2 WHERE {key} = $1");
        for (id, json) in &changed {
            let query = diesel::sql_query(&update).bind::<BigInt, _>(id);
            query.bind::<Text, _>(json).execute(self.conn).await?;
        }
        self.note(&format!("{table}.report_json"), changed.len());
        Ok(changed.into_iter().map(|(id, _)| id).collect())
    }

    /// These list each student as a pair of id and login.
    async fn fairness_reports(&mut self) -> anyhow::Result<()> {
        let pair = |login: &str| serde_json::to_string(&(self.student.id, login));
        let update = diesel::sql_query(
            "UPDATE fairness_reports SET outcome_json = replace(outcome_json, $1, $2) WHERE strpos(outcome_json, $1) > 0",
        );
        let update = update
            .bind::<Text, _>(pair(&self.student.login)?)
            .bind::<Text, _>(pair(self.alias)?);
        let rows = update.execute(self.conn).await?;
        self.note("fairness_reports.outcome_json", rows);
        Ok(())
    }

    async fn prose(
        &mut self,
        table: &str,
        column: &str,
        [in_their_courses, concerns_them]: &[String; 2],
    ) -> anyhow::Result<()> {
        let query = format!(
            "SELECT json_build_array(ctid::text, to_json({column})::text, ({concerns_them}) IS TRUE)
             FROM {table} WHERE {column} IS NOT NULL AND (({in_their_courses}) OR ({concerns_them}))"
        );
        let (mut changed, mut doubtful) = (Vec::new(), 0);
        let [words, rest] = &self.words_and_rest;
        catalog::for_each(self.conn, &query, |row| {
            let (place, old, is_theirs): (String, String, bool) = serde_json::from_str(row)?;
            let names = match (is_theirs, column) {
                (false, _) => self.unmistakable,
                (true, "file_name") => &self.all_names,
                (true, _) => rest,
            };
            let new = names.replace_in_json(&old, self.alias)?;
            doubtful += usize::from(is_theirs && words.are_in(&new));
            if new != old {
                changed.push((place, new));
            }
            Ok(())
        })
        .await?;
        // By way of JSON, so that one statement serves for a text and for a list of them.
        let update = format!(
            "UPDATE {table} SET {column} = (json_populate_record(NULL::{table},
                 json_build_object('{column}', $2::json))).{column} WHERE ctid = $1::tid"
        );
        for (place, new) in &changed {
            let query = diesel::sql_query(&update).bind::<Text, _>(place);
            query.bind::<Text, _>(new).execute(self.conn).await?;
        }
        self.note(&format!("{table}.{column}"), changed.len());
        if doubtful > 0 {
            self.done.push(format!(
                "Left for you to check, a word that may be the name in {table}.{column}: {doubtful}"
            ));
        }
        Ok(())
    }
}

/// A line for each text column of the whole site in which one of `names` still stands.
pub(super) async fn remaining(
    conn: &mut Conn,
    tables: &[Table],
    names: &Names,
) -> anyhow::Result<Vec<String>> {
    let mut lines = Vec::new();
    for table in tables {
        let texts = table
            .columns
            .iter()
            .filter(|column| column.kind.starts_with("text") && !column.is_enum);
        for column in texts {
            let query = format!(
                "SELECT coalesce({}::text, '') FROM {}",
                quoted(&column.name),
                quoted(&table.name)
            );
            let mut rows = 0;
            catalog::for_each(conn, &query, |text| {
                rows += usize::from(names.are_in(&serde_json::from_str::<String>(text)?));
                Ok(())
            })
            .await?;
            if rows > 0 {
                lines.push(format!(
                    "Left for you to check, a match in {}.{}: {rows}",
                    table.name, column.name
                ));
            }
        }
    }
    Ok(lines)
}

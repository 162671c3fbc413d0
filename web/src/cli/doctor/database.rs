//! Checks the data folder, the connection, the database and its clock.

use std::path::Path;

use anyhow::Context;
use chrono::{DateTime, TimeDelta, Utc};

use super::Findings;
use crate::platform::db::survey::{self, Survey};
use crate::platform::db::{
    Conn, Intent, Location, Purpose, Security, Server, Versions, catalog, migration,
};

const SKEW_WARNING: TimeDelta = TimeDelta::seconds(5);
const SKEW_PROBLEM: TimeDelta = TimeDelta::seconds(60);

/// A database that has this release's tables.
pub(super) struct Usable {
    /// It cannot write.
    pub conn: Conn,
    _server: Server,
}

pub(super) async fn check(findings: &mut Findings, location: &Location) -> Option<Usable> {
    let exists = findings.attempt("folder", location.admit(Intent::Serve))?;
    if let Some(folder) = location.folder() {
        let versions = findings.attempt("folder", Versions::of(folder))?;
        report_folder(findings, folder, exists, &versions);
    }
    if !exists {
        return None;
    }
    let examined = examine(findings, location).await;
    findings.attempt("database", examined)?
}

fn report_folder(findings: &mut Findings, folder: &Path, exists: bool, versions: &Versions) {
    let folder = std::path::absolute(folder).unwrap_or(folder.into());
    let (folder, Versions { used, preferred }) = (folder.display(), versions);
    if !exists {
        let words = format!(
            "there is no site in {folder}, and `upright serve` would begin one; \
             if you have one already, give the service's --data or DATABASE_URL"
        );
        findings.warning("folder", words);
    } else if preferred > used {
        let words = format!(
            "{folder} needs PostgreSQL {used}, and {preferred} is installed too; keep {used} until \
             you have followed \"Upgrade PostgreSQL\" in docs/database.md"
        );
        findings.warning("folder", words);
    } else {
        findings.ok(
            "folder",
            format!("{folder} holds a site that this user can open"),
        );
    }
}

async fn examine(findings: &mut Findings, location: &Location) -> anyhow::Result<Option<Usable>> {
    let server = location.reach(Intent::Manage).await?;
    let mut conn = server.connect().await?;
    let survey = Survey::take(&mut conn).await?;
    if findings
        .attempt("database", survey.check_writes())
        .is_some()
    {
        let words = "answers, takes writes, and gives each connection a session of its own";
        findings.ok("database", format!("PostgreSQL {} {words}", survey.version));
    }
    if survey::is_disk_full(&mut conn).await {
        findings.problem(
            "database",
            "its disk is full; make room on PostgreSQL's machine",
        );
    }
    report_security(findings, server.security().await?);
    report_encoding(findings, &survey);
    check_clock(findings, &mut conn).await?;
    if !check_tables(findings, &mut conn, &survey).await? {
        return Ok(None);
    }
    catalog::freeze_view(&mut conn).await?;
    Ok(Some(Usable {
        conn,
        _server: server,
    }))
}

fn report_security(findings: &mut Findings, security: Security) {
    let advice = "put sslmode=verify-full and sslrootcert=FILE in DATABASE_URL";
    match security {
        Security::Local => findings.ok("connection", "it does not leave this machine"),
        Security::Verified => {
            findings.ok("connection", "it uses TLS, and the certificate is checked")
        }
        Security::Unverified => findings.warning(
            "connection",
            format!("it uses TLS, but another machine could pose as the server; {advice}"),
        ),
        Security::Clear => findings.warning(
            "connection",
            format!("it is not encrypted; turn on TLS in PostgreSQL, and {advice}"),
        ),
    }
}

fn report_encoding(findings: &mut Findings, survey: &Survey) {
    match findings.attempt("encoding", survey.check_encoding()) {
        Some(()) if survey.encoding == "UTF8" => findings.ok("encoding", "UTF8"),
        Some(()) => findings.warning(
            "encoding",
            "SQL_ASCII works, but PostgreSQL does not check what other programs store; \
             to change it, back up and restore into a UTF8 database",
        ),
        None => {}
    }
}

async fn check_clock(findings: &mut Findings, conn: &mut Conn) -> anyhow::Result<()> {
    let before = Utc::now();
    let theirs = catalog::select(conn, "SELECT clock_timestamp()")
        .await?
        .pop();
    let theirs: DateTime<Utc> = theirs.context("PostgreSQL did not tell the time")?;
    // The time that the question took is no skew.
    let skew = (theirs - Utc::now()).max(before - theirs);
    let words = format!(
        "this machine and the database are {} seconds apart, which can misjudge work near a \
         deadline; keep both on time with NTP",
        skew.num_seconds()
    );
    if skew > SKEW_PROBLEM {
        findings.problem("clock", words);
    } else if skew > SKEW_WARNING {
        findings.warning("clock", words);
    } else {
        findings.ok("clock", "this machine and the database agree");
    }
    Ok(())
}

/// Whether they are this release's.
async fn check_tables(
    findings: &mut Findings,
    conn: &mut Conn,
    survey: &Survey,
) -> anyhow::Result<bool> {
    if let Some(holder) = migration::lock_holder(conn).await? {
        match survey.pending {
            0 => findings.warning("tables", holder),
            _ => findings.problem("tables", holder),
        }
    }
    if survey.is_empty() {
        let words = "there are none, and `upright serve` would begin a new site; \
                     if you have one already, check DATABASE_URL";
        findings.warning("tables", words);
        return Ok(false);
    }
    let is_demo = catalog::exists(conn, "site WHERE is_demo").await?;
    let fit = (survey.check_release()).and_then(|()| Purpose::Production.admit(is_demo));
    if findings.attempt("tables", fit).is_none() {
        return Ok(false);
    }
    match survey.pending {
        0 => findings.ok("tables", "they are this release's"),
        pending => findings.warning(
            "tables",
            format!(
                "they are an older release's, and the next start updates them (migrations to run: \
                 {pending}); run `upright admin backup` first"
            ),
        ),
    }
    if !catalog::exists(conn, "users").await? {
        let words = "this site has none; if it should have, check --data or DATABASE_URL, or \
                     restore a backup; if it is new, run `upright admin create-user`";
        findings.warning("accounts", words);
    }
    Ok(survey.pending == 0)
}

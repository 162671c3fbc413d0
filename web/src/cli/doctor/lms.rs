//! Whether each registered LMS can be reached, and whether its marks are getting there.

use super::findings::Findings;
use crate::course::lms::platforms::{self, Platform};
use crate::course::lms::services::{Client, scopes};
use crate::course::lms::{keys, link};
use crate::platform::db::Conn;
use crate::platform::jwt;
use crate::work::passback::report;

const SUBJECT: &str = "LMS";

pub(super) async fn check(findings: &mut Findings, conn: &mut Conn) -> anyhow::Result<()> {
    for platform in platforms::all(conn)
        .await?
        .iter()
        .filter(|platform| platform.is_on)
    {
        let name = &platform.given.name;
        match reach(conn, platform).await {
            Ok(words) => findings.ok(SUBJECT, format!("{name} {words}")),
            Err(error) => {
                findings.problem(SUBJECT, format!("{name}: {error:#}; see docs/lms-setup.md"))
            }
        }
        if platform.given.deployments.is_empty() {
            let words = format!(
                "{name} has no deployment, so every launch is refused; open Upright from a course, then allow it at /admin/lms"
            );
            findings.warning(SUBJECT, words);
        }
        let asked = [
            ("deployment", platform.asked_deployments()),
            ("host", platform.asked_hosts()),
        ];
        for (kind, values) in asked {
            for value in values {
                let words = format!(
                    "{name} has named the {kind} {value}; if it is yours, allow it at /admin/lms"
                );
                findings.warning(SUBJECT, words);
            }
        }
    }
    let paused = link::count_paused(conn).await?;
    if paused > 0 {
        let words = format!(
            "courses whose marks are paused, as after a restore: {paused}; instructors resume them on the LMS tab"
        );
        findings.warning(SUBJECT, words);
    }
    let stuck = report::stuck(conn, None).await?;
    if stuck > 0 {
        let words = format!(
            "marks that have failed or waited long: {stuck}; see that a process is grading, and read each course's LMS tab"
        );
        findings.warning(SUBJECT, words);
    }
    Ok(())
}

async fn reach(conn: &mut Conn, platform: &Platform) -> anyhow::Result<&'static str> {
    let lms = &platform.given;
    let count = jwt::count_keys(&lms.all_hosts(), &lms.jwks_url).await;
    let count =
        count.map_err(|fault| anyhow::anyhow!("its keys cannot be fetched, because {fault}"))?;
    anyhow::ensure!(count > 0, "its key set holds no signing key");
    // Asking for a token would make this site's first key, and a check changes nothing.
    if !keys::exist(conn).await? {
        return Ok("publishes its keys, and has yet to be used");
    }
    let token = Client::new(conn, lms).await?.token(scopes::SCORE).await;
    token.map_err(|failure| {
        anyhow::anyhow!("{failure}; it must be able to reach this site's /lti/jwks")
    })?;
    Ok("publishes its keys, and lets Upright send marks")
}

//! Checks the room for a private PostgreSQL, and for uploads while they arrive.

use std::path::Path;

use super::Findings;
use crate::platform::disk::{self, Room};

/// Ten of the largest uploads.
const LOW_MIB: u64 = 1024;

pub(super) fn check(findings: &mut Findings, data: Option<&Path>) {
    let data = data.and_then(|data| std::path::absolute(data).ok());
    let mut folders = data.iter().flat_map(|data| data.ancestors());
    if let Some(folder) = folders.find(|folder| folder.exists()) {
        report(findings, "disk", folder, "make room, or move the site");
    }
    let (spool, advice) = (std::env::temp_dir(), "name another folder in TMPDIR");
    match disk::try_spool() {
        Err(error) if !disk::is_full(&spool) => {
            let (spool, cause) = (spool.display(), error.kind());
            let words = format!("{spool} cannot be written to ({cause}); {advice}");
            findings.problem("uploads", words);
        }
        _ => report(
            findings,
            "uploads",
            &spool,
            &format!("make room, or {advice}"),
        ),
    }
}

fn report(findings: &mut Findings, subject: &str, folder: &Path, advice: &str) {
    let shown = folder.display();
    let Some(room) = Room::of(folder) else {
        let words = format!("{shown} does not say how much room it has; watch it yourself");
        return findings.warning(subject, words);
    };
    let free = format!("{shown} has {} MiB free", room.free_mib);
    if room.is_full() {
        findings.problem(subject, format!("the disk is full: {free}; {advice}"));
    } else if room.free_mib < LOW_MIB {
        findings.warning(subject, format!("{free}, which is little; {advice}"));
    } else {
        findings.ok(subject, free);
    }
}

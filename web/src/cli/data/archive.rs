//! The backup format: lines of JSON in one checksummed Zstandard frame. See `docs/backup.md`.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::platform::db::release;

pub(super) const FORMAT: &str = "upright-backup";
pub(super) const VERSION: u32 = 1;
const MAX_HEADER_BYTES: u64 = 1 << 20;
pub(super) const DAMAGED: &str =
    "the file is damaged, or is not from `upright admin backup`; use another copy";

/// The first line. Each line after it is a row: an array of values as PostgreSQL writes them.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub format: String,
    pub version: u32,
    pub release: String,
    pub made_at: DateTime<Utc>,
    pub migrations: Vec<String>,
    /// In the order of their rows.
    pub tables: Vec<Section>,
    /// The last id given out by each, so that none is used twice.
    pub sequences: BTreeMap<String, i64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Section {
    pub name: String,
    pub columns: Vec<String>,
    pub rows: u64,
}

impl Header {
    pub(super) fn summary(&self) -> String {
        let rows = |name| self.tables.iter().find(|section| section.name == name);
        let counts = ["courses", "users", "submissions"]
            .map(|name| format!("{name}: {}", rows(name).map_or(0, |section| section.rows)));
        counts.join(", ")
    }
}

/// Checks the whole file first, so that nothing damaged reaches the database.
pub(super) fn open(path: &Path) -> anyhow::Result<(Header, impl BufRead + use<>)> {
    let unpack = || {
        let file = File::open(path).context("cannot read the file")?;
        anyhow::Ok(BufReader::new(zstd::Decoder::new(file)?))
    };
    io::copy(&mut unpack()?, &mut io::sink()).context(DAMAGED)?;
    let (mut lines, mut first) = (unpack()?, String::new());
    let mut start = lines.by_ref().take(MAX_HEADER_BYTES);
    start.read_line(&mut first).context(DAMAGED)?;
    let header: serde_json::Value = serde_json::from_str(&first).context(DAMAGED)?;
    ensure!(header["format"] == FORMAT, DAMAGED);
    let version = header["version"].as_u64().context(DAMAGED)?;
    ensure!(version <= u64::from(VERSION), release::too_new("backup"));
    let header: Header = serde_json::from_value(header).context(DAMAGED)?;
    ensure!(!header.migrations.is_empty(), DAMAGED);
    release::refuse_newer("backup", &header.migrations)?;
    Ok((header, lines))
}

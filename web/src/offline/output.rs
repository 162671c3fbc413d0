//! Standard output, for people or for scripts.

use std::io::{ErrorKind, Write};

use anyhow::Context;

#[derive(clap::Args)]
pub(super) struct Format {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Format {
    pub fn print(&self, json: &serde_json::Value, lines: &[String]) -> anyhow::Result<()> {
        let text = if self.json {
            json.to_string()
        } else {
            lines.join("\n")
        };
        write(format!("{text}\n").as_bytes())
    }
}

/// A reader that stops early, as `head` does, is no failure.
pub(super) fn write(bytes: &[u8]) -> anyhow::Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// A list in the form that the flags take.
pub(super) fn list<T: ToString>(values: impl IntoIterator<Item = T>) -> String {
    let texts: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
    texts.join(",")
}

//! Standard output, for people or for scripts.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use upright_grader::base::plot::{Plot, STYLESHEET};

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

/// A page of plots that needs no other file.
pub(super) fn write_plots(
    title: &'static str,
    plots: impl IntoIterator<Item = Plot>,
    path: &Path,
) -> anyhow::Result<()> {
    let body: String = plots
        .into_iter()
        .map(|plot| plot.svg() + &plot.table())
        .collect();
    let page = format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width\">\
         <meta name=\"color-scheme\" content=\"light dark\">\
         <title>{title}</title><style>{STYLESHEET}</style>{body}</html>\n"
    );
    std::fs::write(path, page).with_context(|| format!("cannot write {}", path.display()))
}

/// A list in the form that the flags take.
pub(super) fn list<T: ToString>(values: impl IntoIterator<Item = T>) -> String {
    let texts: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
    texts.join(",")
}

/// Going through text keeps an `f32` such as 0.1 from growing into 0.10000000149.
pub(super) fn as_printed(value: &impl serde::Serialize) -> serde_json::Result<serde_json::Value> {
    serde_json::from_str(&serde_json::to_string(value)?)
}

/// Drawn on standard error, and only at a terminal.
pub(super) fn progress_bar(doing: &'static str, steps: usize) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left")?;
    Ok(ProgressBar::new(steps as u64)
        .with_style(style)
        .with_message(doing)
        .with_finish(ProgressFinish::AndClear))
}

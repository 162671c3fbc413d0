//! `export` and `fairness`: commands for the author of an assignment.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use serde_json::json;
use upright_grader::class::fairness;
use upright_grader::lab::{figure, variant};

use super::input::find_assignment;
use super::output::{Format, as_printed, progress_bar};

/// How many of the lowest-marked variants are listed for people. JSON has them all.
const LISTED: usize = 10;

#[derive(clap::Args)]
pub(crate) struct Export {
    /// A built-in lab's name
    assignment: PathBuf,
    /// The folder to write assignment.toml and brief.md into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    format: Format,
}

impl Export {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let assignment = find_assignment(&self.assignment)?;
        let texts = assignment
            .files()
            .map(|(name, text)| (self.out.join(name), text.as_bytes()));
        let figures = (assignment.figures.iter())
            .map(|own| (self.out.join(figure::FOLDER).join(own.name()), own.bytes()));
        let files: Vec<_> = texts.into_iter().chain(figures).collect();
        if let Some((path, _)) = files.iter().find(|(path, _)| path.exists()) {
            anyhow::bail!(
                "{} already exists: export into another folder",
                path.display()
            );
        }
        for (path, bytes) in &files {
            fs::create_dir_all(path.parent().unwrap_or(&self.out))
                .and_then(|()| File::create_new(path)?.write_all(bytes))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        let paths: Vec<_> = files
            .iter()
            .map(|(path, _)| path.display().to_string())
            .collect();
        self.format.print(
            &json!({ "files": paths }),
            &[format!("Wrote {}.", paths.join(" and "))],
        )
    }
}

#[derive(clap::Args)]
pub(crate) struct Fairness {
    /// A built-in lab's name, or a folder with assignment.toml and brief.md
    assignment: PathBuf,
    /// The size of the simulated class
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    students: u16,
    /// How many random kits each student's reference design runs on
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..=100))]
    kits: u16,
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    format: Format,
}

impl Fairness {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let assignment = find_assignment(&self.assignment)?;
        let variants = variant::issue(&assignment, self.seed, self.students.into(), &[], &|| {})?;
        let bar = progress_bar("Running virtual kits", variants.len())?;
        let report = fairness::report(&assignment, &variants, self.kits.into(), self.seed, &|| {
            bar.inc(1)
        });
        drop(bar);

        let mut lines = vec![report.to_string()];
        lines.extend(
            report
                .concerns()
                .iter()
                .map(|concern| format!("Concern: {concern}")),
        );
        lines.extend(super::class::left_to_staff(&assignment));
        let mut lowest: Vec<_> = report
            .variants
            .iter()
            .zip(1..)
            .filter(|(runs, _)| runs.worst.is_some())
            .collect();
        lowest.sort_by(|a, b| a.0.lowest().total_cmp(&b.0.lowest()));
        lines.extend(lowest.iter().take(LISTED).map(|(runs, number)| {
            let cause = runs.worst.as_deref().unwrap_or_default();
            format!(
                "Variant {number:>4}  lowest {:>3.0}%  {cause}",
                100.0 * runs.lowest()
            )
        }));
        let mut json = as_printed(&report)?;
        json["concerns"] = json!(report.concerns());
        self.format.print(&json, &lines)
    }
}

//! `starter`: one student's scripts for MATLAB, Octave and python-control.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use serde_json::json;
use upright_grader::class::class_folder::ClassFolder;
use upright_grader::student::starter;

use super::class::Whose;
use super::output::Format;

#[derive(clap::Args)]
pub(crate) struct Starter {
    #[command(flatten)]
    whose: Whose,
    /// The folder to write the scripts in
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
    /// Write the true a, b and c even where the lab hides them. For staff only
    #[arg(long)]
    reveal: bool,
    /// Write what the student would download, which may be only the plant and the loader
    #[arg(long, conflicts_with = "reveal")]
    as_student: bool,
    /// Replace scripts in FOLDER that differ from these
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    format: Format,
}

impl Starter {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let class = ClassFolder::open(&self.whose.dir)?;
        let (spec, login) = (&class.assignment().spec, &self.whose.student);
        let variant = class.variant(login)?;
        let files = if self.reveal {
            starter::revealing_files(spec, variant, login)
        } else if self.as_student {
            starter::student_files(spec, variant, login)
        } else {
            starter::files(spec, variant, login)
        };
        let files = files.map(|(name, text)| (self.out.join(name), text));
        for (path, text) in &files {
            ensure!(
                self.overwrite || !std::fs::read(path).is_ok_and(|old| old != text.as_bytes()),
                "{} already exists and may hold someone's work: choose another folder, or add --overwrite",
                path.display()
            );
        }
        std::fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot make the folder {}", self.out.display()))?;
        for (path, text) in &files {
            std::fs::write(path, text)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        let paths = files.map(|(path, _)| path.display().to_string());
        let is_guess = spec.hides_profile() && !self.reveal;
        let mut lines = vec![format!("Wrote {}.", paths.join(", "))];
        lines.extend(is_guess.then(|| {
            "This lab hides a, b and c, so the scripts hold guesses. --reveal writes the true ones."
                .to_owned()
        }));
        self.format
            .print(&json!({ "files": paths, "hidden": is_guess }), &lines)
    }
}

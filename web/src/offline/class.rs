//! `issue`, `solve` and `grade`: commands on a class folder.

use std::path::{Path, PathBuf};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};
use upright_grader::assignment::Assignment;
use upright_grader::class_folder::{self, ClassFolder};
use upright_grader::grade::Report;
use upright_grader::roster;

use super::input::read;
use super::output::{Format, list};

#[derive(clap::Args)]
pub(crate) struct Issue {
    /// A built-in lab's name, or a folder with assignment.toml and brief.md
    assignment: PathBuf,
    /// A CSV class list, or a gradebook exported from Canvas, Moodle, Blackboard or Brightspace
    #[arg(long, value_name = "FILE")]
    roster: PathBuf,
    /// The class folder. Students already in it keep their variants
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Makes the variants repeatable. The class's secret is always random
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    format: Format,
}

impl Issue {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let assignment = find_assignment(&self.assignment)?;
        let students = roster::read(&read(&self.roster, "roster")?)
            .with_context(|| format!("cannot use {}", self.roster.display()))?;
        let bar = ProgressBar::new(students.len() as u64)
            .with_style(ProgressStyle::with_template(
                "Designing variants {wide_bar} {pos}/{len}, {eta} left",
            )?)
            .with_finish(ProgressFinish::AndClear);
        let seed = self.seed.unwrap_or_else(rand::random);
        let issued = class_folder::issue(&self.out, &assignment, &students, seed, &|total| {
            bar.set_length(total as u64);
            bar.inc(1);
        })?;
        drop(bar);
        let lines = [
            format!(
                "Issued {} in {}: {} new, {} kept.",
                assignment.spec.name,
                self.out.display(),
                issued.added,
                issued.kept
            ),
            "Give each student their own LOGIN.bin and briefs/LOGIN.md.".to_owned(),
            "Keep class.json and secret private, and back them up: grading needs both.".to_owned(),
        ];
        self.format.print(&json!(issued), &lines)
    }
}

/// A built-in name wins, so that a class folder named after its lab does not hide that lab.
fn find_assignment(name: &Path) -> anyhow::Result<Assignment> {
    let text = name.to_string_lossy();
    let is_folder = name.exists() || text.contains(std::path::is_separator);
    if is_folder && !Assignment::builtin_names().contains(&text.as_ref()) {
        Ok(Assignment::load(name)?)
    } else {
        Ok(Assignment::builtin(&text)?)
    }
}

#[derive(clap::Args)]
struct Whose {
    /// The class folder that `issue` wrote
    dir: PathBuf,
    /// The student's login
    #[arg(long, value_name = "LOGIN")]
    student: String,
}

#[derive(clap::Args)]
pub(crate) struct Solve {
    #[command(flatten)]
    whose: Whose,
    #[command(flatten)]
    format: Format,
}

impl Solve {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let class = ClassFolder::open(&self.whose.dir)?;
        let gains = &class.variant(&self.whose.student)?.reference_gains;
        let names = class.assignment().gain_names();
        let mut lines: Vec<_> = names
            .iter()
            .zip(gains)
            .map(|(name, gain)| format!("{name:<20} {gain}"))
            .collect();
        lines.push(if gains.is_empty() {
            "This lab has no gains.".into()
        } else {
            format!("--gains={}", list(gains))
        });
        self.format.print(
            &json!({ "gains": as_printed(gains)?, "names": names }),
            &lines,
        )
    }
}

#[derive(clap::Args)]
pub(crate) struct Grade {
    #[command(flatten)]
    whose: Whose,
    /// The captured log, or - for standard input
    log: PathBuf,
    #[command(flatten)]
    format: Format,
}

impl Grade {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let class = ClassFolder::open(&self.whose.dir)?;
        let variant = class.variant(&self.whose.student)?;
        let report = class.grade(variant, &read(&self.log, "log")?)?;
        let mut json = as_printed(&report)?;
        if let Some(keys) = json.as_object_mut() {
            keys.remove("plots");
        }
        self.format.print(&json, &describe(&report))
    }
}

/// Going through text keeps an `f32` such as 0.1 from growing into 0.10000000149.
fn as_printed(value: &impl serde::Serialize) -> serde_json::Result<Value> {
    serde_json::from_str(&serde_json::to_string(value)?)
}

fn describe(report: &Report) -> Vec<String> {
    let kit = if report.is_virtual {
        " (virtual kit)"
    } else {
        ""
    };
    let mut lines = vec![
        format!("Mark     {} of {}", report.score, report.max_score),
        format!("Verdict  {}{kit}", report.verdict),
    ];
    lines.extend(
        report
            .matches
            .iter()
            .map(|login| format!("Source   {login}")),
    );
    lines.push("\nCriteria".into());
    for c in &report.criteria {
        lines.push(format!(
            "  {:>5} / {:<3} {}: {} (target: {})",
            c.points, c.max_points, c.title, c.value, c.target
        ));
        if c.points < c.max_points {
            lines.push(format!("{:14}{}", "", c.advice));
        }
    }
    lines.push("\nChecks".into());
    lines.extend(
        report
            .checks
            .iter()
            .map(|c| format!("  {:<8} {}: {}", c.outcome, c.title, c.evidence)),
    );
    lines.extend(report.notes.iter().map(|note| format!("Note: {note}")));
    lines
}

//! `issue`, `solve` and `grade`: commands on a class folder.

use std::path::{Path, PathBuf};

use anyhow::Context;
use serde_json::json;
use upright_grader::assess::grade::{self, Report};
use upright_grader::base::answer::Answers;
use upright_grader::class::class_folder::{self, ClassFolder};
use upright_grader::class::roster::Student;
use upright_grader::lab::assignment::Assignment;
use upright_grader::student::brief::{self, Question};

use super::columns::{self, RosterFlags};
use super::input::{find_assignment, read};
use super::output::{Format, as_printed, list, progress_bar};

#[derive(clap::Args)]
pub(crate) struct Issue {
    /// A built-in lab's name, or a folder with assignment.toml and brief.md
    assignment: PathBuf,
    /// A CSV or xlsx class list, or a gradebook exported from Canvas, Moodle, Blackboard or Brightspace
    #[arg(long, value_name = "FILE")]
    roster: PathBuf,
    /// The class folder. Students already in it keep their variants
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Makes the variants repeatable. The class's secret is always random
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Show how the roster is read, and write nothing
    #[arg(long)]
    preview: bool,
    #[command(flatten)]
    reading: RosterFlags,
    #[command(flatten)]
    format: Format,
}

impl Issue {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let assignment = find_assignment(&self.assignment)?;
        let roster = self.reading.read(&self.roster)?;
        let students: Vec<_> = roster
            .students()?
            .iter()
            .map(|(_, student)| Student {
                group: student
                    .group
                    .clone()
                    .or(self.reading.declines_groups().then(String::new)),
                ..student.clone()
            })
            .collect();
        let mut warnings = roster.mapping.warnings.clone();
        let mut lines = columns::describe(&roster);
        // If the folder cannot be opened, issuing says why.
        if let Ok(class) = ClassFolder::open(&self.out) {
            for warning in class.warnings(&students) {
                lines.push(format!("Warning     {warning}"));
                warnings.push(warning);
            }
        }
        let mut json = json!({
            "students": students.len(),
            "header_row": roster.header_row,
            "columns": roster.mapping.columns,
            "left_out": roster.left_out,
            "warnings": warnings,
        });
        if self.preview {
            lines.push(format!(
                "\nStudents in the roster: {}. Nothing was written.",
                students.len()
            ));
            return self.format.print(&json, &lines);
        }
        let bar = progress_bar("Designing variants", students.len())?;
        let seed = self.seed.unwrap_or_else(rand::random);
        let issued = class_folder::issue(&self.out, &assignment, &students, seed, &|total| {
            bar.set_length(total as u64);
            bar.inc(1);
        })?;
        drop(bar);
        (json["added"], json["kept"]) = (issued.added.into(), issued.kept.into());
        lines.extend([
            format!(
                "\nIssued {} in {}: {} new, {} kept.",
                assignment.spec.name,
                self.out.display(),
                issued.added,
                issued.kept
            ),
            "Give each student their own LOGIN.bin and briefs/LOGIN.md.".to_owned(),
            "Keep class.json and secret private, and back them up: grading needs both.".to_owned(),
        ]);
        self.format.print(&json, &lines)
    }
}

#[derive(clap::Args)]
pub(super) struct Whose {
    /// The class folder that `issue` wrote
    pub dir: PathBuf,
    /// The student's login
    #[arg(long, value_name = "LOGIN")]
    pub student: String,
}

#[derive(clap::Args)]
pub(crate) struct Solve {
    #[command(flatten)]
    whose: Whose,
    /// Give the right answers for this log, rather than for the reference gains
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

impl Solve {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let class = ClassFolder::open(&self.whose.dir)?;
        let variant = class.variant(&self.whose.student)?;
        let gains = &variant.reference_gains;
        let log = self.log.map(|path| read(&path, "log")).transpose()?;
        let answers = grade::reference_answers(class.assignment(), variant, log.as_deref())?;
        let names = class.assignment().gain_names();
        let mut lines: Vec<_> = names
            .iter()
            .zip(gains)
            .map(|(name, gain)| format!("{name:<20} {gain}"))
            .collect();
        lines.extend(
            answers
                .iter()
                .map(|(id, value)| format!("--answer '{id}={value}'")),
        );
        lines.extend(left_to_staff(class.assignment()));
        lines.push(if gains.is_empty() {
            "This lab has no gains.".into()
        } else {
            format!("--gains={}", list(gains))
        });
        self.format.print(
            &json!({ "gains": as_printed(gains)?, "names": names, "answers": answers }),
            &lines,
        )
    }
}

#[derive(clap::Args)]
pub(super) struct EarlierTerms {
    /// An earlier term's class folder, whose students may be a log's source; repeat for each
    #[arg(long, value_name = "DIR")]
    earlier: Vec<PathBuf>,
}

impl EarlierTerms {
    /// The class in `dir`, with these terms behind it.
    pub fn open(&self, dir: &Path) -> anyhow::Result<ClassFolder> {
        let mut class = ClassFolder::open(dir)?;
        for folder in &self.earlier {
            class.add_earlier(folder)?;
        }
        Ok(class)
    }
}

#[derive(clap::Args)]
pub(crate) struct Grade {
    #[command(flatten)]
    whose: Whose,
    /// The captured log, or - for standard input
    log: PathBuf,
    /// The answer to one question, or the id of a choice; repeat for each. With none, only the run is marked
    #[arg(long = "answer", value_name = "ID=VALUE")]
    answers: Vec<String>,
    #[command(flatten)]
    earlier: EarlierTerms,
    #[command(flatten)]
    format: Format,
}

impl Grade {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let class = self.earlier.open(&self.whose.dir)?;
        let variant = class.variant(&self.whose.student)?;
        let questions = brief::questions(class.assignment(), variant);
        let answers = read_answers(&self.answers, &questions)?;
        let given = (!answers.is_empty()).then_some(&answers);
        let mut report = class.grade(variant, &read(&self.log, "log")?, given)?;
        if given.is_none() && !questions.iter().all(Question::is_text) {
            report
                .notes
                .push("No --answer was given, so this mark is for the run alone.".into());
        }
        report.notes.extend(left_to_staff(class.assignment()));
        let mut json = as_printed(&report)?;
        if let Some(keys) = json.as_object_mut() {
            keys.retain(|key, _| !["plots", "exhibits", "fingerprint"].contains(&key.as_str()));
        }
        self.format.print(&json, &describe(&report))
    }
}

/// Says which questions no command marks, if the assignment has any.
pub(super) fn left_to_staff(assignment: &Assignment) -> Option<String> {
    let ids: Vec<&str> = assignment.spec.text_questions().map(|q| q.id).collect();
    (!ids.is_empty()).then(|| {
        format!(
            "Staff mark the answers in words ({}). Their {} points are left out here.",
            ids.join(", "),
            assignment.text_points()
        )
    })
}

fn read_answers(flags: &[String], questions: &[Question]) -> anyhow::Result<Answers> {
    let mut answers = Answers::new();
    for flag in flags {
        let (question, typed) = flag
            .split_once('=')
            .and_then(|(id, typed)| Some((questions.iter().find(|known| known.id == id)?, typed)))
            .with_context(|| {
                let ids: Vec<&str> = questions.iter().map(|question| &*question.id).collect();
                format!(
                    "--answer {flag:?} must be ID=VALUE. This lab's questions are: {}",
                    ids.join(", ")
                )
            })?;
        let id = &question.id;
        anyhow::ensure!(
            !question.is_text(),
            "question {id} is answered in words, which staff mark: leave out its --answer"
        );
        if !typed.trim().is_empty() {
            (question.read(typed)).with_context(|| format!("cannot use the answer to {id}"))?;
        }
        anyhow::ensure!(
            answers.insert(id.into(), typed.into()).is_none(),
            "question {id} is answered twice"
        );
    }
    Ok(answers)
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
    for c in report.criteria.iter().chain(&report.questions) {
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

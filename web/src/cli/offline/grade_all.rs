//! `grade-all`: a folder of logs, each named by its student's login.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde::Serialize;
use serde_json::json;
use upright_grader::assess::grade::{Outcome, Report};
use upright_grader::class::class_folder::ClassFolder;

use super::class::EarlierTerms;
use super::input::read;
use super::output::{Format, progress_bar};
use crate::platform::http::Spreadsheet;

const COLUMNS: [&str; 8] = [
    "login",
    "file",
    "score",
    "max_score",
    "verdict",
    "matches",
    "virtual",
    "detail",
];

#[derive(clap::Args)]
pub(crate) struct GradeAll {
    /// The class folder that `issue` wrote
    dir: PathBuf,
    /// A folder of logs named by login, such as student-01.log
    logs_folder: PathBuf,
    #[command(flatten)]
    earlier: EarlierTerms,
    /// Each student has a kit of their own, so hold the marks of any who share a board
    #[arg(long)]
    personal_kits: bool,
    /// Also write the results to this file, for a spreadsheet
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

/// One file, or one student who has none.
#[derive(Default, Serialize)]
struct Row {
    login: Option<String>,
    file: Option<String>,
    score: Option<f64>,
    max_score: Option<f64>,
    verdict: &'static str,
    matches: Option<String>,
    #[serde(rename = "virtual")]
    is_virtual: Option<bool>,
    /// Why the mark is held, or why there is none.
    detail: String,
}

impl GradeAll {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let class = self.earlier.open(&self.dir)?;
        let rows = self.grade(&class)?;
        let mut counts = BTreeMap::new();
        for row in &rows {
            *counts.entry(row.verdict).or_insert(0) += 1;
        }
        let totals: Vec<_> = counts.iter().map(|(of, n)| format!("{n} {of}")).collect();
        let mut lines = table(&rows);
        lines.push(format!("\n{}.", totals.join(", ")));
        lines.push("Marks are for the runs alone. `grade --answer` marks questions.".into());
        lines.extend(super::class::left_to_staff(class.assignment()));
        // Printed first, so that a CSV file that cannot be written loses nothing.
        (self.format).print(&json!({ "results": rows, "counts": counts }), &lines)?;
        self.csv.map_or(Ok(()), |path| write_csv(&path, &rows))
    }

    fn grade(&self, class: &ClassFolder) -> anyhow::Result<Vec<Row>> {
        let logins: HashSet<&str> = class.logins().collect();
        let (mut files, mut strays) = (Vec::new(), Vec::new());
        for path in list(&self.logs_folder)? {
            match owner(&path, &logins) {
                Some(login) => files.push((login, path)),
                None => strays.push(Row {
                    file: Some(name(&path)),
                    verdict: "unmatched",
                    detail: "No login in this class matches. Rename the file to LOGIN.log.".into(),
                    ..Row::default()
                }),
            }
        }
        let bar = progress_bar("Grading", files.len())?;
        let read_log = |path: &PathBuf| {
            ensure!(
                path.is_file(),
                "This is not a file. Put the log in its place."
            );
            read(path, "log")
        };
        let outcomes = class.grade_all(&files, self.personal_kits, read_log, || bar.inc(1));

        let submitted: HashSet<&str> = files.iter().map(|&(login, _)| login).collect();
        let missing = logins.difference(&submitted).map(|&login| Row {
            login: Some(login.into()),
            verdict: "missing",
            ..Row::default()
        });
        let graded = (files.iter().zip(outcomes)).map(|((login, path), outcome)| Row {
            login: Some((*login).into()),
            file: Some(name(path)),
            ..outcome.map_or_else(Row::refused, Row::graded)
        });
        let mut rows: Vec<Row> = graded.chain(missing).collect();
        rows.sort_by(|a, b| a.login.cmp(&b.login));
        rows.extend(strays);
        Ok(rows)
    }
}

impl Row {
    fn graded(report: Report) -> Self {
        let doubts: Vec<_> = (report.checks.iter())
            .filter(|check| matches!(check.outcome, Outcome::Failed | Outcome::Unsure))
            .map(|check| format!("{}: {}", check.title, check.evidence))
            .collect();
        Self {
            score: Some(report.score),
            max_score: Some(report.max_score),
            verdict: report.verdict.as_str(),
            matches: report.matches,
            is_virtual: Some(report.is_virtual),
            detail: doubts.join(" "),
            ..Self::default()
        }
    }

    fn refused(error: anyhow::Error) -> Self {
        Self {
            verdict: "refused",
            detail: format!("{error:#}"),
            ..Self::default()
        }
    }

    /// In the order of [`COLUMNS`].
    fn cells(&self) -> [String; 8] {
        fn cell(value: &Option<impl ToString>) -> String {
            value.as_ref().map_or(String::new(), ToString::to_string)
        }
        [
            cell(&self.login),
            cell(&self.file),
            cell(&self.score),
            cell(&self.max_score),
            self.verdict.into(),
            cell(&self.matches),
            cell(&self.is_virtual),
            self.detail.clone(),
        ]
    }
}

/// The folder's entries by name, less the hidden ones that file managers leave.
fn list(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
        .with_context(|| format!("cannot read the folder of logs {}", folder.display()))?;
    paths.retain(|path| !name(path).starts_with('.'));
    ensure!(!paths.is_empty(), "{} holds no logs", folder.display());
    paths.sort();
    Ok(paths)
}

fn name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

/// A login may itself hold dots, so only an archive's ending and one extension are taken off.
fn owner<'a>(path: &Path, logins: &HashSet<&'a str>) -> Option<&'a str> {
    let name = name(path).to_lowercase();
    let unpacked = [".gz", ".zip"]
        .iter()
        .find_map(|ending| name.strip_suffix(ending))
        .unwrap_or(&name);
    let stem = unpacked.rsplit_once('.').map_or(unpacked, |(stem, _)| stem);
    logins.get(unpacked).or(logins.get(stem)).copied()
}

fn table(rows: &[Row]) -> Vec<String> {
    // A file's name or contents must not drive the terminal.
    let printable = |row: &Row| row.cells().map(|cell| cell.replace(char::is_control, " "));
    let header = COLUMNS.map(String::from);
    let cells: Vec<_> = [header]
        .into_iter()
        .chain(rows.iter().map(printable))
        .collect();
    let widths: [usize; 8] = std::array::from_fn(|column| {
        let lengths = cells.iter().map(|row| row[column].chars().count());
        lengths.max().unwrap_or(0).min(40)
    });
    let line = |row: &[String; 8]| {
        let padded = (row.iter().zip(widths)).map(|(cell, width)| format!("{cell:width$}  "));
        padded.collect::<String>().trim_end().to_owned()
    };
    cells.iter().map(line).collect()
}

fn write_csv(path: &Path, rows: &[Row]) -> anyhow::Result<()> {
    let mut sheet = Spreadsheet::new(&COLUMNS)?;
    for row in rows {
        sheet.row(&row.cells().each_ref().map(String::as_str))?;
    }
    std::fs::write(path, sheet.into_bytes()?)
        .with_context(|| format!("cannot write {}", path.display()))
}

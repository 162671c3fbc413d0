//! Flags that say which column is which, and the lines that show what was understood.

use std::io::{BufRead, IsTerminal};
use std::path::Path;

use anyhow::{Context, bail};
use upright_grader::base::table::{Choices, Column, Field, Question};
use upright_grader::class::roster::{Options, Roster, RosterError};

use super::input::read;

/// Splits `FIELD=VALUE`, where the field is one of these.
pub(super) fn field_and_value(flag: &str, fields: &[Field]) -> Result<(Field, String), String> {
    let named = |(word, value): (&str, &str)| {
        let word = word.trim().to_lowercase().replace('_', "-");
        Some((
            *fields.iter().find(|field| field.word() == word)?,
            value.to_owned(),
        ))
    };
    flag.split_once('=').and_then(named).ok_or_else(|| {
        let words: Vec<_> = fields.iter().map(|field| field.word()).collect();
        format!(
            "it must begin with a field and \"=\". The fields are {}",
            words.join(", ")
        )
    })
}

pub(super) fn choices(columns: &[(Field, String)]) -> anyhow::Result<Choices> {
    let mut choices = Choices::default();
    for (field, column) in columns {
        if choices.columns.insert(*field, column.clone()).is_some() {
            bail!("--column {} is given twice", field.word());
        }
    }
    Ok(choices)
}

/// Such as `“Email” (a@example.edu; b@example.edu)`.
pub(super) fn with_samples(column: &Column) -> String {
    match column.samples.is_empty() {
        true => format!("{} (blank)", column.title()),
        false => format!("{} ({})", column.title(), column.samples.join("; ")),
    }
}

#[derive(clap::Args)]
pub(super) struct RosterFlags {
    /// Take a column, by heading or number, for a field, or "none"; repeat for each. The fields are
    /// login, email, id, lms-id, name, first-name, last-name, section, group, role and status
    #[arg(long = "column", value_name = "FIELD=COLUMN", value_parser = |flag: &str| field_and_value(flag, Field::OF_PEOPLE))]
    columns: Vec<(Field, String)>,
    /// The row that holds the headings, or 0 if none does
    #[arg(long, value_name = "ROW")]
    header_row: Option<usize>,
    /// Take this row as a student, though it would be left out; repeat for each
    #[arg(long, value_name = "ROW")]
    keep_row: Vec<usize>,
    /// Leave this row out; repeat for each
    #[arg(long, value_name = "ROW")]
    skip_row: Vec<usize>,
    /// Where a cell holds several groups, count only the one that starts with this
    #[arg(long, value_name = "TEXT")]
    group_prefix: Option<String>,
}

impl RosterFlags {
    /// That takes students out of the groups which an earlier roster gave them.
    pub fn declines_groups(&self) -> bool {
        (self.columns.iter()).any(|(field, column)| {
            *field == Field::Group && column.eq_ignore_ascii_case(Choices::NONE)
        })
    }

    /// Asks any open question at a terminal. Elsewhere it fails, and names the flag that answers it.
    pub fn read(&self, path: &Path) -> anyhow::Result<Roster> {
        let bytes = read(path, "roster")?;
        let mut options = Options::default();
        options.choices = choices(&self.columns)?;
        options.choices.header_row = self.header_row;
        options.keep.extend(&self.keep_row);
        options.skip.extend(&self.skip_row);
        options.group_prefix.clone_from(&self.group_prefix);
        let can_ask = path != Path::new("-")
            && std::io::stdin().is_terminal()
            && std::io::stderr().is_terminal();
        loop {
            let roster = Roster::read(&bytes, &options)
                .with_context(|| format!("cannot use {}", path.display()))?;
            let shown = describe(&roster).join("\n");
            let Some(question) = roster.mapping.questions.first() else {
                return match roster.students() {
                    Ok(_) => Ok(roster),
                    Err(error @ RosterError::Rows(_)) => bail!(
                        "cannot use {}: {error}\nIf a row is not a student, give --skip-row ROW.\n\n{shown}",
                        path.display()
                    ),
                    Err(error) => bail!("cannot use {}: {error}\n\n{shown}", path.display()),
                };
            };
            let answer = if can_ask {
                ask(&shown, question)?
            } else {
                String::new()
            };
            if answer.is_empty() {
                let asked: Vec<_> = roster.mapping.questions.iter().map(with_flags).collect();
                bail!(
                    "nothing was issued, because {} leaves a question.\n{}\n\n{shown}",
                    path.display(),
                    asked.join("\n")
                );
            }
            options.choices.columns.insert(question.field, answer);
        }
    }
}

fn ask(shown: &str, question: &Question) -> anyhow::Result<String> {
    eprint!(
        "{shown}\n\n{}\nType its heading or number, or \"none\": ",
        question.text
    );
    let mut answer = String::new();
    std::io::stdin()
        .lock()
        .read_line(&mut answer)
        .context("cannot read the answer")?;
    Ok(answer.trim().to_owned())
}

fn with_flags(question: &Question) -> String {
    let word = question.field.word();
    let flags = question
        .candidates
        .iter()
        .map(|at| format!("--column {word}={}", at + 1));
    match question.candidates.is_empty() {
        true => format!(
            "{} Answer with --column {word}=COLUMN, or --column email=COLUMN. If the file has no header row, add --header-row 0.",
            question.text
        ),
        false => format!(
            "{} Answer with {} or --column {word}=none.",
            question.text,
            flags.collect::<Vec<_>>().join(", ")
        ),
    }
}

/// Each column that was taken, those that were not, the rows left out, and the warnings.
pub(super) fn describe(roster: &Roster) -> Vec<String> {
    let mapping = &roster.mapping;
    let line = |label: &str, text: String| format!("{label:<12}{text}");
    let numbered = |column: &Column| format!("{} {}", column.number, with_samples(column));
    let mut lines = vec![line(
        "Headings",
        roster
            .header_row
            .map_or("none".into(), |row| format!("row {row}")),
    )];
    if mapping.column(Field::Login).is_none() && mapping.column(Field::Email).is_some() {
        lines.push(line(
            Field::Login.word(),
            "the email address, up to its @".into(),
        ));
    }
    for &field in Field::OF_PEOPLE {
        lines.extend(
            mapping
                .all(field)
                .iter()
                .map(|&at| line(field.word(), numbered(&mapping.columns[at]))),
        );
    }
    lines.extend(
        mapping
            .unused()
            .map(|column| line("Not used", numbered(column))),
    );
    lines.extend(roster.left_out.iter().map(|omission| {
        let label = if omission.kept { "Kept" } else { "Left out" };
        line(
            label,
            format!(
                "row {}, {}: {}",
                omission.row, omission.who, omission.reason
            ),
        )
    }));
    lines.extend(
        mapping
            .warnings
            .iter()
            .map(|warning| line("Warning", warning.clone())),
    );
    lines
}

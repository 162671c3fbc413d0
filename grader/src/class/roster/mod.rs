//! Reads a class list: a CSV or xlsx file, plain or a gradebook exported from Canvas, Moodle, Blackboard
//! or Brightspace.

pub mod groups;
pub mod identity;
mod names;
mod reading;
#[cfg(test)]
mod tests;
mod warnings;

use serde::{Deserialize, Serialize};

pub use reading::{Omission, Options, Roster};

use crate::base::table::TableError;

const MAX_LOGIN_LENGTH: usize = 64;
const PROBLEMS_SHOWN: usize = 10;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Student {
    /// Lower case, and safe as a file name.
    pub login: String,
    /// The login, if the roster gives no name.
    pub name: String,
    /// Empty, if the roster gives none.
    pub email: String,
    /// Matters only to assignments whose profiles are per group.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    /// The institution's student number, as text so that leading zeros stay.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The LMS's own number for the student: Canvas's `ID` column.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lms_id: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub section: Option<String>,
    /// Only where the roster gives the two parts of the name apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_name: Option<String>,
}

/// Rows are counted as lines of the file, from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RosterError {
    #[error("the roster lists no students: it needs a header row, then a row for each student")]
    Empty,
    #[error(
        "the roster is neither text nor an xlsx workbook: save it as CSV or xlsx and try again"
    )]
    NotText,
    #[error("the workbook cannot be read ({0}): save it as CSV and try again")]
    Workbook(String),
    #[error("the table is too large: save just the roster's sheet and columns as CSV")]
    TooLarge,
    #[error("the sheets {0:?} and {1:?} both look like rosters: keep one, or save it as CSV")]
    AmbiguousSheets(String, String),
    #[error(
        "the roster has no login or email column: add a header row such as \"login,name,email\""
    )]
    NoHeader,
    #[error(
        "row {row}: columns {first:?} and {second:?} mean the same thing; remove or rename one"
    )]
    AmbiguousColumns {
        row: usize,
        first: String,
        second: String,
    },
    #[error(
        "row {row}: a quotation mark is never closed, which hides the rows after it; close or remove it"
    )]
    OpenQuote { row: usize },
    /// Each faulty row, with what is wrong and how to mend it.
    #[error("{}", list(.0))]
    Rows(Vec<(usize, String)>),
}

fn list(problems: &[(usize, String)]) -> String {
    let shown = problems.iter().take(PROBLEMS_SHOWN);
    let mut lines: Vec<_> = shown
        .map(|(row, problem)| format!("row {row}: {problem}"))
        .collect();
    if problems.len() > PROBLEMS_SHOWN {
        lines.push(format!("and {} more rows", problems.len() - PROBLEMS_SHOWN));
    }
    lines.join("\n")
}

impl From<TableError> for RosterError {
    fn from(error: TableError) -> Self {
        match error {
            TableError::Empty => Self::Empty,
            TableError::NotText => Self::NotText,
            TableError::Workbook(cause) => Self::Workbook(cause),
            TableError::TooLarge => Self::TooLarge,
            TableError::AmbiguousSheets(first, second) => Self::AmbiguousSheets(first, second),
            TableError::OpenQuote(row) => Self::OpenQuote { row },
            TableError::OtherHeadings(row) => Self::Rows(vec![(
                row,
                "it holds the headings again in another order; give each table a file of its own"
                    .into(),
            )]),
            TableError::Choice(_) => Self::NoHeader,
        }
    }
}

/// Every student in the file's order, or else every faulty row. Test accounts, staff and those whom
/// the file shows to have left are not students. Use [`Roster`] to see which columns
/// were taken and who was left out, and to change either.
pub fn read(bytes: &[u8]) -> Result<Vec<Student>, RosterError> {
    Ok(read_rows(bytes)?
        .into_iter()
        .map(|(_, student)| student)
        .collect())
}

/// As [`read`], with each student's row number.
pub fn read_rows(bytes: &[u8]) -> Result<Vec<(usize, Student)>, RosterError> {
    Ok(Roster::read(bytes, &Options::default())?
        .students()?
        .to_vec())
}

/// Whether `login` is lower case and can name a file on Linux, macOS and Windows.
pub fn is_valid_login(login: &str) -> bool {
    let plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    let stem = login.split('.').next().unwrap_or_default();
    let device = matches!(
        stem.as_bytes(),
        b"con"
            | b"prn"
            | b"aux"
            | b"nul"
            | [b'c', b'o', b'm', b'1'..=b'9']
            | [b'l', b'p', b't', b'1'..=b'9']
    );
    login.len() <= MAX_LOGIN_LENGTH
        && login.starts_with(plain)
        && login.chars().all(|c| plain(c) || "._-+@".contains(c))
        && !device
}

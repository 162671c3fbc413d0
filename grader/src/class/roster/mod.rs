//! Reads a class list: a CSV or xlsx file, plain or a gradebook exported from Canvas, Moodle, Blackboard
//! or Brightspace.

mod columns;
pub mod groups;
#[cfg(test)]
mod tests;
mod workbook;

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use columns::{Columns, header_score};

const MAX_LOGIN_LENGTH: usize = 64;
/// How many rows of titles may come before the header.
const HEADER_SEARCH_ROWS: usize = 20;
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
    #[error("the workbook is too large once unpacked: save just the roster's sheet as CSV")]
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

struct Row {
    number: usize,
    cells: Vec<String>,
    /// Its last cell ran over a line break to the end of the file.
    unfinished: bool,
}

/// Every student in the file's order, or else every faulty row: nobody is silently left out.
pub fn read(bytes: &[u8]) -> Result<Vec<Student>, RosterError> {
    Ok(read_rows(bytes)?
        .into_iter()
        .map(|(_, student)| student)
        .collect())
}

/// As [`read`], with each student's row number.
pub fn read_rows(bytes: &[u8]) -> Result<Vec<(usize, Student)>, RosterError> {
    match bytes.starts_with(b"PK\x03\x04") {
        true => read_workbook(bytes),
        false => read_text(bytes),
    }
}

fn read_workbook(bytes: &[u8]) -> Result<Vec<(usize, Student)>, RosterError> {
    let mut rosters = workbook::sheets(bytes)?
        .into_iter()
        .filter_map(|(name, mut rows)| {
            let top = rows.iter().take(HEADER_SEARCH_ROWS).enumerate();
            let scores = top.map(|(i, row)| (header_score(&row.cells), std::cmp::Reverse(i)));
            let (_, place) = scores.filter(|(score, _)| *score > 0).max()?;
            Some((name, rows.remove(place.0), rows))
        });
    let (name, header, rows) = rosters.next().ok_or(RosterError::NoHeader)?;
    if let Some((other, ..)) = rosters.next() {
        return Err(RosterError::AmbiguousSheets(name, other));
    }
    // Cells cannot slip sideways as in CSV, so any beyond the header are only notes.
    let rows = rows.into_iter().map(|mut row| {
        row.cells.truncate(header.cells.len());
        row
    });
    students_below(&header, rows, false)
}

fn read_text(bytes: &[u8]) -> Result<Vec<(usize, Student)>, RosterError> {
    let text = crate::base::text::decode(bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err(RosterError::NotText);
    }
    if text.trim().is_empty() {
        return Err(RosterError::Empty);
    }
    let (separator, header) = find_header(text).ok_or(RosterError::NoHeader)?;
    let legacy = str::from_utf8(bytes).is_err() && !bytes.contains(&0);
    students_below(&header, rows(text, separator), legacy)
}

/// `legacy` says that the encoding was a guess.
fn students_below(
    header: &Row,
    rows: impl Iterator<Item = Row>,
    legacy: bool,
) -> Result<Vec<(usize, Student)>, RosterError> {
    let columns = Columns::find(header.number, &header.cells)?;
    let (mut students, mut problems, mut seen) = (Vec::new(), Vec::new(), HashMap::new());
    for row in rows.filter(|row| row.number > header.number && row.cells != header.cells) {
        if row.unfinished {
            return Err(RosterError::OpenQuote { row: row.number });
        }
        match student(&row.cells, &columns, header.cells.len()) {
            Ok(None) => {}
            Ok(Some(Student { name, .. })) if legacy && is_garbled(&name) => {
                let problem = format!(
                    "the name {name:?} is in an unknown encoding; save the file as \"CSV UTF-8\""
                );
                problems.push((row.number, problem));
            }
            Ok(Some(student)) => match repeated(&mut seen, &student, row.number) {
                None => students.push((row.number, student)),
                Some(problem) => problems.push((row.number, problem)),
            },
            Err(problem) => problems.push((row.number, problem)),
        }
    }
    if !problems.is_empty() {
        return Err(RosterError::Rows(problems));
    }
    if students.is_empty() {
        Err(RosterError::Empty)
    } else {
        Ok(students)
    }
}

/// Cyrillic or Chinese read as Windows-1252 gives runs of accents that no Western name has.
fn is_garbled(name: &str) -> bool {
    name.contains(char::REPLACEMENT_CHARACTER)
        || name
            .split(|c: char| c.is_ascii())
            .any(|run| run.chars().count() >= 4)
}

/// `seen` holds the first row of each login, address and id.
fn repeated(
    seen: &mut HashMap<(&'static str, String), usize>,
    student: &Student,
    row: usize,
) -> Option<String> {
    let id = student.id.as_deref().unwrap_or_default();
    let keys = [
        ("login", student.login.as_str()),
        ("email address", &student.email),
        ("id", id),
    ];
    let mut given = keys.into_iter().filter(|(_, value)| !value.is_empty());
    given.find_map(|(field, value)| {
        let first = *seen.entry((field, value.to_lowercase())).or_insert(row);
        (first != row).then(|| {
            format!("the {field} {value:?} is also on row {first}; remove one row, or give each student their own in a column for the {field}")
        })
    })
}

/// The separator and row that together show the most known headers.
fn find_header(text: &str) -> Option<(u8, Row)> {
    let candidates = b",;\t|".iter().flat_map(|&separator| {
        rows(text, separator)
            .take(HEADER_SEARCH_ROWS)
            .map(move |row| (header_score(&row.cells), separator, row))
    });
    let best = candidates
        .filter(|(score, ..)| *score > 0)
        .min_by_key(|(score, _, row)| (std::cmp::Reverse(*score), row.number));
    best.map(|(_, separator, row)| (separator, row))
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    // Text in memory, with rows of any length allowed, leaves the reader no way to fail.
    reader.into_records().flatten().map(move |record| {
        let (line, byte) = record
            .position()
            .map_or((1, 0), |at| (at.line(), at.byte()));
        let rest = text.get(byte as usize..).unwrap_or_default();
        let blank_lines = rest.bytes().take_while(|b| *b == b'\n').count();
        let last = record.iter().next_back().unwrap_or_default();
        Row {
            number: line as usize + blank_lines,
            cells: record.iter().map(tidy).collect(),
            unfinished: last.trim_end().contains('\n')
                && rest.replace('"', "").ends_with(&last.replace('"', ""))
                && rest.matches('"').count() % 2 == 1,
        }
    })
}

/// Drops stray spaces and invisible characters, and the `="007"` that keeps a number as text.
fn tidy(cell: &str) -> String {
    let invisible =
        |c: char| (c.is_control() && !c.is_whitespace()) || matches!(c, '\u{200b}' | '\u{feff}');
    let cell = cell
        .replace(invisible, "")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    let quoted = cell
        .strip_prefix("=\"")
        .or(cell.strip_prefix('"'))
        .and_then(|rest| rest.strip_suffix('"'));
    quoted
        .filter(|inner| !inner.contains('"'))
        .unwrap_or(&cell)
        .to_owned()
}

/// `None` for a row that is about nobody.
fn student(cells: &[String], columns: &Columns, width: usize) -> Result<Option<Student>, String> {
    let cell = |column: Option<usize>| column.and_then(|i| cells.get(i)).map_or("", String::as_str);
    let parts: Vec<_> = columns.name.iter().map(|i| cell(Some(*i))).collect();
    let mut name = parts.join(" ").trim().to_owned();
    // Brightspace puts # before every id.
    let (login, email) = (
        cell(columns.login).trim_start_matches('#'),
        cell(columns.email),
    );
    let nobody = name.is_empty() && login.is_empty() && email.is_empty();
    if nobody
        || (columns.canvas
            && ["Points Possible", "Student, Test", "Test Student"].contains(&name.as_str()))
    {
        return Ok(None);
    }
    if cells.iter().skip(width).any(|extra| !extra.is_empty()) {
        return Err("it has more cells than the header; put quotation marks round a name that holds a comma".into());
    }
    let given = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    let (first_name, last_name) = match (parts.as_slice(), name.split_once(", ")) {
        ([first, last], _) => (given(first), given(last)),
        (_, Some((last, first))) if columns.canvas => {
            let parts = (given(first), given(last));
            name = format!("{first} {last}");
            parts
        }
        _ => (None, None),
    };
    let mailbox = email.split_once('@').filter(|(local, domain)| {
        !local.is_empty()
            && !domain.is_empty()
            && !domain.contains('@')
            && !email.contains([' ', ',', ';', '<', '>'])
    });
    let login = match (login, mailbox) {
        (_, None) if !email.is_empty() => {
            return Err(format!(
                "{email:?} is not an email address; correct it or leave it blank"
            ));
        }
        ("", None) => {
            return Err(format!(
                "{name:?} has no login or email address; add one, or remove the row"
            ));
        }
        ("", Some((local, _))) => local.replace('\'', "").to_lowercase(),
        (login, _) => login.to_lowercase(),
    };
    if !is_valid_login(&login) {
        return Err(format!(
            "{login:?} cannot be a login: use up to {MAX_LOGIN_LENGTH} of a-z, 0-9 and . _ - + @, starting with a letter or digit, and no name that Windows reserves"
        ));
    }
    let name = if name.is_empty() { login.clone() } else { name };
    Ok(Some(Student {
        login,
        name,
        email: email.to_owned(),
        group: given(cell(columns.group)),
        id: given(cell(columns.id).trim_start_matches('#')).filter(|id| id != "-"),
        lms_id: given(cell(columns.lms_id)),
        section: given(cell(columns.section)),
        first_name,
        last_name,
    }))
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

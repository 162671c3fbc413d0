//! Fills marks into a gradebook that the instructor exported from their LMS.

pub(super) mod routes;
mod sheet;

use std::collections::{BTreeMap, HashMap};

use super::lms::looks_like_formula;
use super::table::{Student, Table};
use sheet::{Sheet, TOP_ROWS};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Login,
    Email,
    StudentId,
    LmsId,
}

const KEYS: [Key; 4] = [Key::Login, Key::Email, Key::StudentId, Key::LmsId];

fn letters(heading: &str) -> String {
    heading
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

impl Key {
    fn of_heading(heading: &str, is_canvas: bool) -> Option<Self> {
        Some(match letters(heading).as_str() {
            "id" if is_canvas => Self::LmsId,
            "login" | "username" | "sisloginid" | "anmeldename" | "benutzername" => Self::Login,
            "email" | "emailaddress" | "emailadresse" | "adressedecourriel" => Self::Email,
            "id" | "studentid" | "sisuserid" | "idnumber" | "idnummer" | "orgdefinedid" => {
                Self::StudentId
            }
            _ => return None,
        })
    }

    fn of_student(self, student: &Student) -> Option<&str> {
        match self {
            Self::Login => Some(&student.login),
            Self::Email => Some(&student.email),
            Self::StudentId => student.student_id.as_deref(),
            Self::LmsId => student.lms_id.as_deref(),
        }
    }
}

/// Brightspace starts its keys with `#`.
fn comparable(key: &str) -> String {
    key.trim_start_matches(['#', '\'']).to_lowercase()
}

fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".")
        .parse()
        .ok()
        .filter(|parsed: &f64| parsed.is_finite())
}

struct LmsFile {
    sheet: Sheet,
    header_row: usize,
    headings: Vec<String>,
    /// Canvas gives each column's maximum in a row under the header.
    points_row: Option<usize>,
}

/// One column of the file to fill.
struct Target {
    /// A column of the table, or one past its last for the total.
    source: usize,
    column: usize,
    maximum: f64,
}

#[derive(Default)]
struct Filled {
    bytes: Vec<u8>,
    matched: usize,
    /// Cells that held something else before.
    replaced: usize,
    /// The file's rows that were left alone, each with the reason.
    unmatched_rows: Vec<String>,
    absent_students: Vec<String>,
}

impl LmsFile {
    fn read(bytes: &[u8]) -> Result<Self, String> {
        let sheet = Sheet::read(bytes)?;
        let top = || (0..sheet.height().min(TOP_ROWS)).map(|at| (at, sheet.row(at)));
        let has_key = |row: &[String]| {
            row.iter()
                .any(|cell| Key::of_heading(cell, false).is_some())
        };
        let mut wide =
            top().filter(|(_, row)| row.iter().filter(|cell| !cell.is_empty()).count() > 1);
        let keyed = top().find(|(_, row)| row.len() > 1 && has_key(row));
        let (header_row, headings) = keyed.or_else(|| wide.next()).ok_or(
            "No row of headings was found. The file needs a column that identifies \
             students and a column for marks, separated by commas, semicolons or tabs.",
        )?;
        let points_row = top()
            .find(|(_, row)| letters(&row[0]) == "pointspossible")
            .map(|row| row.0);
        Ok(Self {
            sheet,
            header_row,
            headings,
            points_row,
        })
    }

    fn key_of(&self, column: usize) -> Option<Key> {
        let is_canvas = self
            .headings
            .iter()
            .any(|heading| letters(heading) == "sisloginid");
        Key::of_heading(&self.headings[column], is_canvas)
    }

    /// As Canvas, Blackboard or Brightspace states it. Moodle's files do not.
    fn maximum(&self, column: usize) -> Option<f64> {
        let in_row = self
            .points_row
            .and_then(|at| number(self.sheet.row(at).get(column)?));
        let in_heading = ["Total Pts:", "MaxPoints:"].iter().find_map(|label| {
            let rest = self.headings[column].split_once(label)?.1;
            rest.split([' ', ']', '>']).take(4).find_map(number)
        });
        in_row.or(in_heading).filter(|&maximum| maximum > 0.0)
    }

    /// Judged by the file's own decimals, and by its separator if it has none.
    fn has_decimal_comma(&self) -> bool {
        let cells = (0..self.sheet.height()).flat_map(|at| self.sheet.row(at));
        let mut decimals = cells.filter(|cell| cell.contains([',', '.']) && number(cell).is_some());
        decimals
            .next()
            .map_or(self.sheet.separator == ';', |cell| cell.contains(','))
    }

    /// Students are found by `key_column`, or else by every column with a known heading.
    fn fill(
        &self,
        table: &Table,
        targets: &[Target],
        key_column: Option<usize>,
        decimal: &str,
    ) -> Filled {
        let keys: Vec<(usize, Key)> = match key_column {
            Some(column) => match self.key_of(column) {
                Some(key) => vec![(column, key)],
                None => KEYS.map(|key| (column, key)).into(),
            },
            None => (0..self.headings.len())
                .filter_map(|at| Some((at, self.key_of(at)?)))
                .collect(),
        };
        let index = index(table);
        let names = self.name_columns(&keys);
        let (mut filled, mut edits) = (Filled::default(), BTreeMap::new());
        let mut is_found = vec![false; table.rows.len()];
        for at in self.header_row + 1..self.sheet.height() {
            let cells = self.sheet.row(at);
            let cell = |column: usize| cells.get(column).map_or("", String::as_str);
            for &column in names
                .iter()
                .filter(|&&column| looks_like_formula(cell(column)))
            {
                edits.insert((at, column), format!("'{}", cell(column)));
            }
            let has_identity =
                !cell(0).is_empty() || keys.iter().any(|key| !cell(key.0).is_empty());
            if !has_identity || Some(at) == self.points_row {
                continue;
            }
            let found = keys
                .iter()
                .filter_map(|&(column, key)| index.get(&(key, comparable(cell(column)))));
            let student = match only_student(found.collect()) {
                Ok(student) => student,
                Err(reason) => {
                    let who = cells[..cells.len().min(4)].join(" ");
                    filled.unmatched_rows.push(format!(
                        "Row {} ({}): {reason}.",
                        at + 1,
                        who.trim()
                    ));
                    continue;
                }
            };
            is_found[student] = true;
            filled.matched += 1;
            for target in targets {
                let (score, out_of) = table.value(student, target.source);
                let scaled =
                    score.map(|points| (points * target.maximum / out_of * 100.0).round() / 100.0);
                let scaled = scaled.filter(|points| points.is_finite());
                let old = cell(target.column);
                let is_same = scaled.is_some() && number(old) == scaled;
                filled.replaced += usize::from(!matches!(old, "" | "-") && !is_same);
                let new = scaled.map(|points| points.to_string().replace('.', decimal));
                edits.insert((at, target.column), new.unwrap_or_default());
            }
        }
        let absent = table.rows.iter().zip(is_found).filter(|row| !row.1);
        let named = absent.map(|(row, _)| format!("{} ({})", row.student.name, row.student.login));
        filled.absent_students = named.collect();
        filled.bytes = self.sheet.with(&edits);
        filled
    }

    fn name_columns(&self, keys: &[(usize, Key)]) -> Vec<usize> {
        let is_name = |at: &usize| {
            let heading = letters(&self.headings[*at]);
            let is_key = self.key_of(*at).is_some() || keys.iter().any(|key| key.0 == *at);
            !is_key && (heading == "student" || heading.ends_with("name"))
        };
        (0..self.headings.len()).filter(is_name).collect()
    }
}

/// The table's rows that have each key.
fn index(table: &Table) -> HashMap<(Key, String), Vec<usize>> {
    let mut index: HashMap<_, Vec<usize>> = HashMap::new();
    for (at, row) in table.rows.iter().enumerate() {
        for key in KEYS {
            if let Some(value) = key
                .of_student(&row.student)
                .filter(|identifier| !identifier.is_empty())
            {
                index.entry((key, comparable(value))).or_default().push(at);
            }
        }
    }
    index
}

/// The one student on whom all of a row's known keys agree.
fn only_student(found: Vec<&Vec<usize>>) -> Result<usize, &'static str> {
    let first = found.first().ok_or("no student of this course matches")?;
    let mut agreed = first
        .iter()
        .filter(|candidate| found.iter().all(|rows| rows.contains(candidate)));
    match (agreed.next(), agreed.next()) {
        (Some(&student), None) => Ok(student),
        _ => Err("it matches more than one student"),
    }
}

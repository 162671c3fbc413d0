//! Which student each row of an LMS's file is about.

use upright_grader::base::table::{Entry, Field, People};
use upright_grader::class::roster::identity::{Directory, Keys, Match};

use crate::staff::gradebook::table::{Student, Table};

#[derive(Default)]
pub(super) struct Matching {
    /// Every row, with its student's place in the table if it has one.
    pub rows: Vec<(Entry, Option<usize>)>,
    pub matched: usize,
    /// The rows that are left alone, each with the reason.
    pub unmatched_rows: Vec<String>,
    pub absent_students: Vec<String>,
    pub warnings: Vec<String>,
}

const ROWS_NAMED: usize = 10;

fn keys_of(student: &Student) -> Keys<'_> {
    Keys {
        login: &student.login,
        email: &student.email,
        id: student.student_id.as_deref().unwrap_or_default(),
        lms_id: student.lms_id.as_deref().unwrap_or_default(),
        name: &student.name,
    }
}

fn listed(rows: &[usize]) -> String {
    let named: Vec<String> = rows.iter().take(ROWS_NAMED).map(usize::to_string).collect();
    match (rows.len(), named.join(", ")) {
        (1, row) => format!("row {row}"),
        (..=ROWS_NAMED, rows) => format!("rows {rows}"),
        (count, rows) => format!("rows {rows} and {} more", count - ROWS_NAMED),
    }
}

impl Matching {
    /// Students are found by every key that the file has, or else by `key_column` as any kind of key.
    pub(super) fn new(people: &People, table: &Table, key_column: Option<usize>) -> Self {
        let directory: Directory = table.rows.iter().map(|row| keys_of(&row.student)).collect();
        let find = |entry: &Entry| {
            let [login, email, id, lms_id] = Field::KEYS.map(|field| match key_column {
                None => people.value(entry, field),
                Some(at)
                    if people.mapping.columns[at]
                        .fields
                        .iter()
                        .all(|&own| own == field) =>
                {
                    Entry::cell(entry, at).trim_start_matches(['#', '\''])
                }
                Some(_) => "",
            });
            let name = people.name(entry);
            let name = if people.is_garbled(&name) { "" } else { &name };
            match directory.find(Keys {
                login,
                email,
                id,
                lms_id,
                name,
            }) {
                // Sakai calls the login "Student ID".
                Match::Nobody if login.is_empty() && email.is_empty() => directory.find(Keys {
                    login: id,
                    name,
                    ..Keys::default()
                }),
                found => found,
            }
        };
        let entries: Vec<Entry> = people.entries().collect();
        // A row that looks like a test student's still gets its marks if the course has that student.
        let found: Vec<Match> = entries
            .iter()
            .map(|entry| match &entry.left_out {
                Some(reason) if !reason.is_person() && key_column.is_none() => Match::Nobody,
                _ => find(entry),
            })
            .collect();
        let mut claims = vec![Vec::new(); table.rows.len()];
        for (entry, found) in entries.iter().zip(&found) {
            if let Match::Sure(student) | Match::Likely(student) = found {
                claims[*student].push(entry.number);
            }
        }

        let mut matching = Self::default();
        let (mut is_found, mut guessed) = (vec![false; table.rows.len()], Vec::new());
        let width = people.mapping.columns.len();
        for (entry, found) in entries.into_iter().zip(found) {
            let has_slipped = entry
                .cells
                .iter()
                .skip(width)
                .any(|extra| !extra.is_empty());
            let student = match (found, &entry.left_out) {
                _ if has_slipped => Err(
                    "it has more cells than the headings, so its columns may have slipped".into(),
                ),
                (Match::Sure(student), _) => Ok(student),
                (Match::Likely(student), None) if claims[student].len() == 1 => {
                    guessed.push(entry.number);
                    Ok(student)
                }
                (Match::Conflict(..) | Match::Several(_), _) => {
                    Err("it matches more than one student".into())
                }
                (_, Some(reason)) => Err(reason.to_string()),
                (Match::Namesake(student), _) => Err(format!(
                    "its login or address is like that of {}, but its name differs",
                    table.rows[student].student.login
                )),
                (Match::Doubtful(field, student), _) => Err(format!(
                    "it has the {} of {}, but seems to be another person",
                    field.label(),
                    table.rows[student].student.login
                )),
                _ if Field::KEYS
                    .iter()
                    .all(|&field| people.value(&entry, field).is_empty())
                    && key_column.is_none() =>
                {
                    Err("its login, address and ids are blank".into())
                }
                _ => Err("no student of this course matches".to_owned()),
            };
            match &student {
                Ok(student) => {
                    is_found[*student] = true;
                    matching.matched += 1;
                }
                Err(reason) => matching.unmatched_rows.push(format!(
                    "Row {} ({}): {reason}.",
                    entry.number,
                    people.describe(&entry)
                )),
            }
            matching.rows.push((entry, student.ok()));
        }
        let absent = table
            .rows
            .iter()
            .zip(is_found)
            .filter(|(_, is_found)| !is_found);
        matching.absent_students = absent
            .map(|(row, _)| format!("{} ({})", row.student.name, row.student.login))
            .collect();
        if !guessed.is_empty() {
            matching.warnings.push(format!(
                "A login was matched with an address that begins with it on {}. Check that each is the same person.",
                listed(&guessed)
            ));
        }
        matching.warn_of_repeats(table, &claims);
        matching.warn_of_blank_keys(people);
        let is_garbled =
            (matching.rows.iter()).any(|(entry, _)| people.is_garbled(&people.name(entry)));
        matching.warnings.extend(is_garbled.then(|| {
            "Some names are in an unknown encoding, and look wrong on this page. The filled file keeps them as they were.".into()
        }));
        matching
    }

    fn warn_of_repeats(&mut self, table: &Table, claims: &[Vec<usize>]) {
        let repeated = table
            .rows
            .iter()
            .zip(claims)
            .filter(|(_, rows)| rows.len() > 1);
        let warnings = repeated
            .map(|(row, rows)| format!("{} seems to be on {}.", row.student.login, listed(rows)));
        self.warnings.extend(warnings.take(ROWS_NAMED));
    }

    /// A column that is blank throughout is not one that the LMS matches on.
    fn warn_of_blank_keys(&mut self, people: &People) {
        let students = || {
            self.rows
                .iter()
                .filter(|(entry, student)| student.is_some() || entry.left_out.is_none())
        };
        let warning = |field: Field| {
            let column = &people.mapping.columns[people.mapping.column(field)?];
            let blank = students().filter(|(entry, _)| people.value(entry, field).is_empty());
            let blank: Vec<usize> = blank.map(|(entry, _)| entry.number).collect();
            (1..students().count()).contains(&blank.len()).then(|| {
                format!(
                    "{} is blank on {}. Do not let the LMS match on that column: some give such a row's marks to the row above.",
                    column.title(),
                    listed(&blank)
                )
            })
        };
        let warnings: Vec<String> = Field::KEYS.into_iter().filter_map(warning).collect();
        self.warnings.extend(warnings);
    }
}

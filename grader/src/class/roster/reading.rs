//! A roster as it was understood: its columns, its students, who was left out, and what looks wrong.

use std::collections::{BTreeSet, HashMap};

use serde::Serialize;

use super::identity::mailbox;
use super::{MAX_LOGIN_LENGTH, RosterError, Student, is_valid_login};
use crate::base::table::{Choices, Entry, Field, LeftOut, Mapping, People, TableError, says_none};

const BETWEEN_GROUPS: [char; 3] = [',', ';', '|'];

/// What the user has said about a roster.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    pub choices: Choices,
    /// The numbers of rows to take as students, though they would be left out.
    pub keep: BTreeSet<usize>,
    /// The numbers of rows to leave out.
    pub skip: BTreeSet<usize>,
    /// Of the groups in a cell, only one that starts with this counts.
    pub group_prefix: Option<String>,
}

/// A row that was not taken as a student, or was only because the user said so.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Omission {
    pub row: usize,
    pub who: String,
    pub reason: String,
    #[serde(skip)]
    pub is_person: bool,
    pub kept: bool,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Roster {
    pub header_row: Option<usize>,
    pub mapping: Mapping,
    pub left_out: Vec<Omission>,
    /// The first words of the groups, if any cell holds several.
    pub group_prefixes: BTreeSet<String>,
    /// Rows that may not be students, each with what it holds. The user can [skip](Options::skip) them.
    pub doubtful: Vec<(usize, String)>,
    pub(super) students: Vec<(usize, Student)>,
    problems: Vec<(usize, String)>,
}

impl Roster {
    /// Fails only if the file is no table, or an option names something that it lacks.
    pub fn read(bytes: &[u8], options: &Options) -> Result<Self, TableError> {
        let mut people = People::read(bytes, &options.choices)?;
        let mut warnings = [people.hints(&options.choices), people.unknown_standings()].concat();
        find_logins(&mut people.mapping);
        let mut roster = Self {
            header_row: people.header_row(),
            mapping: people.mapping.clone(),
            left_out: Vec::new(),
            group_prefixes: BTreeSet::new(),
            doubtful: Vec::new(),
            students: Vec::new(),
            problems: Vec::new(),
        };
        if roster.mapping.questions.is_empty() {
            roster.take_rows(&people, options);
            warnings.extend(roster.choose_groups(options.group_prefix.as_deref()));
            warnings.extend(roster.warnings());
        }
        roster.mapping.warnings.extend(warnings);
        Ok(roster)
    }

    /// Each student with their row, unless a question is open or any row is at fault.
    pub fn students(&self) -> Result<&[(usize, Student)], RosterError> {
        if let Some(question) = self.mapping.questions.first() {
            let heading = |&at: &usize| self.mapping.columns[at].heading.clone();
            return Err(match &question.candidates[..] {
                [first, second, ..] => RosterError::AmbiguousColumns {
                    row: self.header_row.unwrap_or(1),
                    first: heading(first),
                    second: heading(second),
                },
                _ => RosterError::NoHeader,
            });
        }
        match (self.problems.is_empty(), self.students.is_empty()) {
            (false, _) => Err(RosterError::Rows(self.problems.clone())),
            (true, true) => Err(RosterError::Empty),
            (true, false) => Ok(&self.students),
        }
    }

    fn take_rows(&mut self, people: &People, options: &Options) {
        let (mut seen, mut lone) = (HashMap::new(), Vec::new());
        for entry in people.entries() {
            if options.skip.contains(&entry.number) {
                self.doubtful.push((entry.number, people.describe(&entry)));
                self.left_out.push(Omission {
                    row: entry.number,
                    who: people.describe(&entry),
                    reason: "you left it out".into(),
                    is_person: false,
                    kept: false,
                });
                continue;
            }
            if let Some(reason) = &entry.left_out {
                let kept = options.keep.contains(&entry.number);
                self.left_out.push(Omission {
                    row: entry.number,
                    who: people.describe(&entry),
                    reason: reason.to_string(),
                    is_person: LeftOut::is_person(reason),
                    kept,
                });
                if !kept {
                    continue;
                }
            }
            let checked = student(people, &entry).and_then(|student| {
                if people.is_garbled(&student.name) {
                    let name = student.name;
                    return Err(format!("the name {name:?} is in an unknown encoding; save the file as \"CSV UTF-8\""));
                }
                repeated(&mut seen, &student, entry.number).map_or(Ok(student), Err)
            });
            match checked {
                Ok(student) => {
                    let is_lone = entry.cells.iter().filter(|cell| !cell.is_empty()).count() == 1;
                    lone.extend(is_lone.then(|| (entry.number, people.describe(&entry))));
                    self.students.push((entry.number, student));
                }
                Err(problem) => {
                    self.doubtful.push((entry.number, people.describe(&entry)));
                    self.problems.push((entry.number, problem));
                }
            }
        }
        if let Some((row, text)) = lone
            .first()
            .filter(|_| 2 * lone.len() <= self.students.len())
        {
            self.mapping.warnings.push(format!(
                "Rows that hold only one cell: {}, such as “{text}” on row {row}. They were taken as students, so leave out any that are not.",
                lone.len()
            ));
            self.doubtful.extend(lone);
            self.doubtful.sort();
        }
    }

    /// Picks one group from each cell if the user has said how, and warns of cells that keep several.
    fn choose_groups(&mut self, prefix: Option<&str>) -> Option<String> {
        let parts = |cell: &str| {
            let parts = cell
                .split(BETWEEN_GROUPS)
                .map(str::trim)
                .filter(|part| !part.is_empty());
            parts.map(str::to_owned).collect::<Vec<_>>()
        };
        let cells = || {
            self.students
                .iter()
                .filter_map(|(_, student)| student.group.as_deref())
        };
        if cells().any(|cell| parts(cell).len() > 1) {
            let first_word = |group: String| {
                group
                    .split(|c: char| !c.is_alphabetic())
                    .next()
                    .map(str::to_owned)
            };
            let words = cells().flat_map(parts).filter_map(first_word);
            self.group_prefixes = words.filter(|word| !word.is_empty()).take(1000).collect();
        }
        if let Some(prefix) = prefix.map(str::to_lowercase) {
            for (_, student) in &mut self.students {
                let mut own = parts(student.group.as_deref().unwrap_or_default());
                own.retain(|group| group.to_lowercase().starts_with(&prefix));
                student.group = (!own.is_empty()).then(|| own.join(", "));
            }
            if self
                .students
                .iter()
                .all(|(_, student)| student.group.is_none())
            {
                return Some(format!(
                    "No group starts with “{prefix}”, so nobody has one."
                ));
            }
        }
        let groups = self
            .students
            .iter()
            .filter_map(|(row, student)| Some((row, student.group.as_deref()?)));
        let several: Vec<_> = groups.filter(|(_, cell)| parts(cell).len() > 1).collect();
        let (row, cell) = several.first()?;
        Some(format!(
            "Cells that seem to hold several groups: {}, such as “{cell}” on row {row}. Each is taken whole as one group, which can split a team. Choose which groups count.",
            several.len()
        ))
    }
}

/// Without a column of their own, logins come from the addresses, or else from the student ids.
fn find_logins(mapping: &mut Mapping) {
    let is_given = |field| mapping.column(field).is_some() || mapping.question(field).is_some();
    if is_given(Field::Login) || is_given(Field::Email) {
        return;
    }
    match mapping.column(Field::Id) {
        Some(column) => mapping.take(Field::Login, column),
        None if is_given(Field::Id) => {}
        None => mapping.ask(Field::Login, Vec::new()),
    }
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

/// The whole name, then the first and the last where the file tells them apart.
fn names(people: &People, entry: &Entry) -> (String, String, String) {
    let mapping = &people.mapping;
    let (whole, first) = (
        people.value(entry, Field::Name),
        people.value(entry, Field::FirstName),
    );
    let surnames = mapping
        .all(Field::LastName)
        .iter()
        .map(|&at| entry.cell(at));
    let last = surnames.collect::<Vec<_>>().join(" ");
    let joined = |first: &str, last: &str| format!("{first} {last}").trim().to_owned();
    let has_both =
        mapping.column(Field::FirstName).is_some() && !mapping.all(Field::LastName).is_empty();
    // Canvas, which has ids of its own, writes "Last, First".
    let reversed = whole
        .split_once(", ")
        .filter(|_| mapping.column(Field::LmsId).is_some());
    match reversed {
        _ if has_both && !joined(first, &last).is_empty() => {
            (joined(first, &last), first.into(), last.trim().into())
        }
        Some((last, first)) => (joined(first, last), first.into(), last.into()),
        None if whole.is_empty() => (joined(first, &last), String::new(), String::new()),
        None => (whole.into(), String::new(), String::new()),
    }
}

/// Excel shortens a long number to such as `2.02601E+11`, and its last digits are then gone.
fn is_shortened(key: &str) -> bool {
    let parts = key.split_once("E+");
    parts.is_some_and(|(digits, power)| {
        digits.starts_with(|c: char| c.is_ascii_digit()) && power.parse::<u8>().is_ok()
    })
}

fn student(people: &People, entry: &Entry) -> Result<Student, String> {
    let value = |field| people.value(entry, field);
    // In a workbook, cells beyond the headings are only notes.
    let mut beyond = entry.cells.iter().skip(people.mapping.columns.len());
    if people.is_text() && beyond.any(|extra| !extra.is_empty()) {
        return Err("it has more cells than the header; put quotation marks round a name that holds a comma".into());
    }
    if let Some(key) = Field::KEYS
        .map(value)
        .into_iter()
        .find(|key| is_shortened(key))
    {
        return Err(format!(
            "a spreadsheet has shortened a number to {key:?}; export the file again, and do not save it from a spreadsheet"
        ));
    }
    let (name, first_name, last_name) = names(people, entry);
    let email = value(Field::Email);
    let is_address = email.split_once('@').is_some_and(|(local, domain)| {
        !local.is_empty()
            && !domain.is_empty()
            && !domain.contains('@')
            && !email.contains([' ', ',', ';', '<', '>'])
    });
    let login = match (value(Field::Login), is_address) {
        (_, false) if !email.is_empty() => {
            return Err(format!(
                "{email:?} is not an email address; correct it or leave it blank"
            ));
        }
        ("", false) => {
            let who = people.describe(entry);
            return Err(format!(
                "{who:?} has no login or email address; add one, or remove the row"
            ));
        }
        ("", true) => mailbox(email),
        (login, _) => login.to_lowercase(),
    };
    if !is_valid_login(&login) {
        return Err(format!(
            "{login:?} cannot be a login: use up to {MAX_LOGIN_LENGTH} of a-z, 0-9 and . _ - + @, starting with a letter or digit, and no name that Windows reserves"
        ));
    }
    let given = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    Ok(Student {
        name: given(&name).unwrap_or_else(|| login.clone()),
        login,
        email: email.to_owned(),
        // A dash would put everyone who has no group into one.
        group: given(value(Field::Group)).filter(|group| !says_none(group)),
        id: given(value(Field::Id)),
        lms_id: given(value(Field::LmsId)),
        section: given(value(Field::Section)),
        first_name: given(&first_name),
        last_name: given(&last_name),
    })
}

//! A roster or gradebook: a table with a row for each person.

use std::collections::{BTreeMap, HashSet};

use super::headings::{self, DOUBTFUL, Meaning};
use super::numbers::Votes;
use super::sheet::Sheet;
use super::vocabulary::{HEADINGS, Heading};
use super::{Candidate, Choices, Edits, Field, LeftOut, Mapping, TableError, rows};

/// What a column holds is judged from this many rows.
const JUDGED_ROWS: usize = 200;
/// Added to the rank of a column without values, which puts it behind any other.
const BLANK: u8 = 100;

pub struct People {
    sheet: Sheet,
    header: Option<usize>,
    pub mapping: Mapping,
}

/// A row below the headings that is not empty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Names the row in [`Edits`].
    pub place: usize,
    /// As an editor or a spreadsheet shows it.
    pub number: usize,
    pub cells: Vec<String>,
    pub left_out: Option<LeftOut>,
}

impl Entry {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

impl People {
    pub fn read(bytes: &[u8], choices: &Choices) -> Result<Self, TableError> {
        let sheet = Sheet::read(bytes)?;
        let header = match choices.header_row {
            None => sheet.header_row(),
            Some(0) => None,
            Some(number) => Some(
                (0..sheet.height())
                    .find(|&row| sheet.number(row) == number)
                    .ok_or_else(|| {
                        TableError::Choice(format!(
                            "row {number} is empty, so it cannot hold the headings"
                        ))
                    })?,
            ),
        };
        let widest = || (0..sheet.height()).map(|row| sheet.width(row)).max();
        let headings = match header {
            Some(row) => sheet.row(row),
            None => vec![String::new(); widest().unwrap_or(0)],
        };
        let mut people = Self {
            mapping: Mapping::new(headings, choices)?,
            sheet,
            header,
        };
        people.map_columns();
        let students = people.entries().filter(|entry| entry.left_out.is_none());
        for entry in students.take(JUDGED_ROWS).collect::<Vec<_>>() {
            for (column, value) in people.mapping.columns.iter_mut().zip(&entry.cells) {
                column.add_sample(value);
            }
        }
        people.warn_of_unused_columns(choices);
        Ok(people)
    }

    /// The number of the row that holds the headings.
    pub fn header_row(&self) -> Option<usize> {
        self.header.map(|row| self.sheet.number(row))
    }

    fn body(&self) -> impl Iterator<Item = (usize, Vec<String>)> {
        let rows = self.header.map_or(0, |row| row + 1)..self.sheet.height();
        let rows = rows.map(|place| (place, self.sheet.row(place)));
        rows.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()))
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let is_mapped = self.mapping.columns.iter().any(|c| !c.fields.is_empty());
        self.body().map(move |(place, cells)| {
            let cell = |at: usize| cells.get(at).map_or("", String::as_str);
            Entry {
                left_out: rows::left_out(&self.mapping, cell).filter(|_| is_mapped),
                number: self.sheet.number(place),
                place,
                cells,
            }
        })
    }

    /// The rows that give each column's maximum, above the headings or below them.
    pub(super) fn maxima_rows(&self) -> Vec<Entry> {
        let above = (0..self.header.unwrap_or(0)).map(|place| Entry {
            place,
            number: self.sheet.number(place),
            cells: self.sheet.row(place),
            left_out: Some(LeftOut::Maxima),
        });
        let above =
            above.filter(|entry| (entry.cells.iter()).any(|label| rows::labels_maxima(label)));
        let below = self
            .entries()
            .filter(|entry| entry.left_out == Some(LeftOut::Maxima));
        above.chain(below).collect()
    }

    /// A row's value for a field. Brightspace puts `#` before its keys, and spreadsheets `'`.
    pub fn value<'a>(&self, entry: &'a Entry, field: Field) -> &'a str {
        let value = self.mapping.column(field).map_or("", |at| entry.cell(at));
        match Field::KEYS.contains(&field) {
            true if value == "-" => "",
            true => value.trim_start_matches(['#', '\'']),
            false => value,
        }
    }

    /// A few words that show the user who a row is about.
    pub fn describe(&self, entry: &Entry) -> String {
        let fields = [
            Field::Name,
            Field::FirstName,
            Field::LastName,
            Field::Login,
            Field::Email,
        ];
        let known = fields.map(|field| self.value(entry, field));
        let mut parts: Vec<&str> = known.into_iter().filter(|part| !part.is_empty()).collect();
        if parts.is_empty() {
            let cells = entry.cells.iter().filter(|cell| !cell.is_empty());
            parts = cells.take(3).map(String::as_str).collect();
        }
        parts.dedup();
        parts.join(" ").chars().take(120).collect()
    }

    /// Whether cells can slip sideways, as they do in CSV after a comma that is not in quotes.
    pub fn is_text(&self) -> bool {
        matches!(self.sheet, Sheet::Text(..))
    }

    /// The decimal mark that the file's own numbers show. Ids and sections have no say.
    pub(super) fn decimal_mark(&self) -> Option<char> {
        let mut votes = Votes::default();
        for (_, cells) in self.body() {
            let unused =
                (self.mapping.columns.iter().zip(&cells)).filter(|(c, _)| c.fields.is_empty());
            unused.for_each(|(_, cell)| votes.add(cell.trim_end_matches([' ', '%'])));
        }
        votes.mark()
    }

    pub(super) fn separator(&self) -> Option<u8> {
        match &self.sheet {
            Sheet::Text(_, layout) => Some(layout.separator),
            Sheet::Workbook(_) => None,
        }
    }

    /// The file with these cells replaced and every other byte as it was. `None` for a workbook,
    /// and for text that is damaged.
    pub fn with(&self, edits: &Edits) -> Option<Vec<u8>> {
        match &self.sheet {
            Sheet::Text(text, layout) => text.with(layout, edits),
            Sheet::Workbook(_) => None,
        }
    }

    /// Says so where a status or role column tells people apart in words that are not known.
    pub(crate) fn unknown_standings(&self) -> Vec<String> {
        let columns = [Field::Role, Field::Status]
            .map(|field| self.mapping.all(field).iter().map(move |&at| (field, at)));
        let columns: Vec<_> = columns.into_iter().flatten().collect();
        let mut counts = vec![BTreeMap::<String, usize>::new(); columns.len()];
        for entry in self.entries().filter(|entry| entry.left_out.is_none()) {
            for (&(_, at), counts) in columns.iter().zip(&mut counts) {
                *counts.entry(entry.cell(at).to_owned()).or_default() += 1;
            }
        }
        let warning = |(&(field, at), counts): (&(Field, usize), BTreeMap<String, usize>)| {
            let column = &self.mapping.columns[at];
            let unknown = counts.iter().filter(|(value, _)| {
                !value.is_empty() && rows::keeps_in(field, &column.heading, value).is_none()
            });
            let listed: Vec<_> = unknown
                .take(6)
                .map(|(value, count)| format!("“{value}” ({count})"))
                .collect();
            (counts.len() > 1 && !listed.is_empty()).then(|| {
                format!(
                    "{} holds values that are not known: {}. Those rows were taken as students, so remove any that are not.",
                    column.title(),
                    listed.join(", ")
                )
            })
        };
        columns.iter().zip(counts).filter_map(warning).collect()
    }

    fn map_columns(&mut self) {
        let mut values = vec![Vec::new(); self.mapping.columns.len()];
        let mut has_maxima = false;
        for (_, cells) in self.body().take(JUDGED_ROWS) {
            let mut words = cells
                .iter()
                .filter(|cell| cell.starts_with(char::is_alphabetic));
            if words.next().is_some_and(|label| rows::labels_maxima(label)) {
                has_maxima = true;
                continue;
            }
            for (column, cell) in values.iter_mut().zip(cells) {
                column.extend(Some(cell).filter(|cell| !cell.is_empty()));
            }
        }
        let survey = Survey {
            meanings: (self.mapping.columns.iter())
                .map(|c| headings::meaning(&c.heading))
                .collect(),
            values,
        };
        let mapping = &mut self.mapping;
        let is_sis = |column: &super::Column| HEADINGS.read(&column.heading).has(Heading::Sis);
        let is_canvas =
            mapping.columns.iter().any(is_sis) || has_maxima && survey.starts_as_canvas();
        let candidates = survey.candidates(is_canvas);
        for &field in Field::OF_PEOPLE {
            if matches!(field, Field::Role | Field::Status) && mapping.is_open(field) {
                let all = candidates.iter().filter(|c| c.field == field);
                let free: Vec<_> = all
                    .filter(|c| mapping.columns[c.column].fields.is_empty())
                    .collect();
                free.into_iter().for_each(|c| mapping.take(field, c.column));
            }
            let was_open = mapping.is_open(field);
            mapping.settle(field, &candidates);
            let second = survey
                .meanings
                .iter()
                .position(|m| *m == Some(Meaning::SecondSurname));
            if let (Field::LastName, true, Some(_), Some(at)) =
                (field, was_open, mapping.column(field), second)
            {
                mapping.take(field, at);
            }
        }
        survey.find_addresses(mapping);
    }

    /// Points out a column that was passed over, though it may be what the user wants.
    fn warn_of_unused_columns(&mut self, choices: &Choices) {
        let mapping = &self.mapping;
        let has_name = mapping.column(Field::Name).is_some()
            || [Field::FirstName, Field::LastName]
                .iter()
                .all(|&f| mapping.column(f).is_some());
        let is_wanted = |field: Field| match field {
            Field::Name | Field::FirstName | Field::LastName if has_name => false,
            Field::LmsId | Field::Role | Field::Status => false,
            field => mapping.is_open(field) && !choices.columns.contains_key(&field),
        };
        let hinted = mapping
            .unused()
            .filter(|column| !column.samples.is_empty())
            .filter_map(|column| {
                let field = headings::hint(&column.heading).filter(|&field| is_wanted(field))?;
                Some(format!(
                    "{} was not used. Does it give the {}? If so, choose it.",
                    column.title(),
                    field.label()
                ))
            });
        let warnings: Vec<String> = hinted.take(10).collect();
        self.mapping.warnings.extend(warnings);
    }
}

/// Each column's meaning by its heading, and its first values.
struct Survey {
    meanings: Vec<Option<Meaning>>,
    values: Vec<Vec<String>>,
}

impl Survey {
    fn has(&self, field: Field) -> bool {
        (self.meanings.iter().flatten())
            .any(|meaning| matches!(meaning, Meaning::Is(own, _) if *own == field))
    }

    /// Without the right to see its SIS columns, a Canvas gradebook begins "Student, ID, Section".
    fn starts_as_canvas(&self) -> bool {
        self.has(Field::Section)
            && self
                .meanings
                .contains(&Some(Meaning::PlainId { is_bare: true }))
    }

    fn most(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let values = &self.values[column];
        5 * values.iter().filter(|value| test(value)).count() >= 4 * values.len()
    }

    fn tells_people_apart(&self, column: usize) -> bool {
        let values = &self.values[column];
        5 * values.iter().collect::<HashSet<_>>().len() >= 4 * values.len()
    }

    fn could_be_keys(&self, column: usize) -> bool {
        self.tells_people_apart(column) && self.most(column, |value| !value.contains(' '))
    }

    fn candidates(&self, is_canvas: bool) -> Vec<Candidate> {
        let has_sis_id = self.meanings.contains(&Some(Meaning::Is(Field::Id, 0)));
        let (has_first, has_last) = (self.has(Field::FirstName), self.has(Field::LastName));
        let is_number =
            |value: &str| value.chars().filter(char::is_ascii_digit).count() * 2 > value.len();
        let candidate = |(column, meaning): (usize, &Option<Meaning>)| {
            let (field, rank) = match (*meaning)? {
                Meaning::Is(field, rank) => (field, rank),
                Meaning::BareName if has_first && !has_last => (Field::LastName, 0),
                Meaning::BareName if has_last && !has_first => (Field::FirstName, 0),
                Meaning::BareName => (Field::Name, 0),
                Meaning::SecondSurname => return None,
                Meaning::PlainId { is_bare: true } if is_canvas => (Field::LmsId, 1),
                Meaning::PlainId { .. } | Meaning::UserId if has_sis_id => (Field::LmsId, 2),
                Meaning::PlainId { is_bare: false } => (Field::Id, 2),
                Meaning::PlainId { .. } => (Field::Id, DOUBTFUL - 1),
                Meaning::UserId if self.has(Field::Login) => (Field::Id, DOUBTFUL + 1),
                Meaning::UserId if !self.has(Field::Email) => (Field::Login, DOUBTFUL),
                Meaning::UserId if self.most(column, is_number) => (Field::Id, DOUBTFUL + 1),
                Meaning::UserId => return None,
            };
            let is_checked = Field::KEYS.contains(&field) && rank >= DOUBTFUL - 1;
            // Teams that have yet to be formed are still a rival for the group.
            let is_blank = self.values[column].is_empty() && field != Field::Group;
            (!is_checked
                || self.could_be_keys(column)
                || matches!(meaning, Some(Meaning::UserId)) && field == Field::Login)
                .then_some(Candidate {
                    field,
                    column,
                    rank: rank + if is_blank { BLANK } else { 0 },
                })
        };
        let mut candidates: Vec<Candidate> = Vec::new();
        for new in self.meanings.iter().enumerate().filter_map(candidate) {
            let repeats = |old: &Candidate| {
                (old.field, old.rank) == (new.field, new.rank)
                    && !matches!(new.field, Field::Role | Field::Status)
                    && self.values[old.column] == self.values[new.column]
            };
            if !candidates.iter().take(JUDGED_ROWS).any(repeats) {
                candidates.push(new);
            }
        }
        candidates
    }

    /// Addresses show what they are, in whatever language their heading is.
    fn find_addresses(&self, mapping: &mut Mapping) {
        if !mapping.is_open(Field::Email) {
            return;
        }
        let holds_addresses = |column: &&super::Column| {
            let at = column.number - 1;
            column.fields.is_empty()
                && !self.values[at].is_empty()
                && self.most(at, |value| value.contains('@'))
                && self.could_be_keys(at)
                && !HEADINGS.read(&column.heading).has(Heading::OtherPerson)
        };
        let found = mapping
            .columns
            .iter()
            .filter(holds_addresses)
            .map(|column| Candidate {
                field: Field::Email,
                column: column.number - 1,
                rank: 0,
            });
        let found: Vec<Candidate> = found.collect();
        // With logins to go by, the addresses can wait for the user to choose.
        if found.len() == 1 || mapping.column(Field::Login).is_none() {
            mapping.settle(Field::Email, &found);
        }
        if let Some(at) = mapping.column(Field::Email) {
            let title = mapping.columns[at].title();
            mapping.warnings.push(format!(
                "The email address was taken from {title}, because it holds addresses."
            ));
        }
    }
}

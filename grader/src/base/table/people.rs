//! A roster or gradebook: a table with a row for each person.

use std::collections::BTreeMap;

use super::headings;
use super::numbers::Votes;
use super::sheet::Sheet;
use super::survey::Survey;
use super::vocabulary::{HEADINGS, Heading};
use super::{Choices, Edits, Field, LeftOut, Mapping, TableError, rows};

/// What a column holds is judged from this many rows.
const JUDGED_ROWS: usize = 200;

pub struct People {
    sheet: Sheet,
    header: Option<usize>,
    /// The encoding was a guess.
    is_legacy: bool,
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
            is_legacy: matches!(sheet, Sheet::Text(..))
                && str::from_utf8(bytes).is_err()
                && !bytes.contains(&0),
            sheet,
            header,
        };
        let rows = people.body().take(JUDGED_ROWS).map(|(_, cells)| cells);
        Survey::new(&people.mapping, rows.collect()).map(&mut people.mapping);
        if let Some(row) = people.other_headings() {
            return Err(TableError::OtherHeadings(row));
        }
        let students = people.entries().filter(|entry| entry.left_out.is_none());
        for entry in students.take(JUDGED_ROWS).collect::<Vec<_>>() {
            for (column, value) in people.mapping.columns.iter_mut().zip(&entry.cells) {
                column.add_sample(value);
            }
        }
        people.warn_of_rows_above();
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
        // Below the students, a plain "Maximum" is the best mark in the class.
        let mut is_among_students = false;
        let below = self.entries().filter(|entry| {
            is_among_students |= entry.left_out.is_none();
            let says_possible = || {
                entry
                    .cells
                    .iter()
                    .any(|cell| HEADINGS.read(cell).has(Heading::Possible))
            };
            entry.left_out == Some(LeftOut::Maxima) && (!is_among_students || says_possible())
        });
        above.chain(below).collect()
    }

    /// A row's value for a field. Brightspace puts `#` before its keys, and spreadsheets `'`.
    pub fn value<'a>(&self, entry: &'a Entry, field: Field) -> &'a str {
        let value = self.mapping.column(field).map_or("", |at| entry.cell(at));
        match Field::KEYS.contains(&field) {
            true if value == "-" => "",
            true => {
                // pandas turns a column of whole numbers with a gap into decimals.
                let whole = value
                    .strip_suffix(".0")
                    .filter(|whole| whole.bytes().all(|byte| byte.is_ascii_digit()));
                whole.unwrap_or(value).trim_start_matches(['#', '\''])
            }
            false => value,
        }
    }

    /// Every part of the row's name, in no set order.
    pub fn name(&self, entry: &Entry) -> String {
        let parts = [Field::Name, Field::FirstName, Field::LastName];
        parts
            .map(|field| self.value(entry, field))
            .join(" ")
            .trim()
            .to_owned()
    }

    /// Cyrillic or Chinese read as Windows-1252 gives runs of accents that no Western name has.
    pub fn is_garbled(&self, name: &str) -> bool {
        let mut runs = name.split(|c: char| c.is_ascii());
        self.is_legacy
            && (name.contains(char::REPLACEMENT_CHARACTER)
                || runs.any(|run| run.chars().count() >= 4))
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

    /// A second table below the first would be read under the wrong headings.
    fn other_headings(&self) -> Option<usize> {
        let columns = &self.mapping.columns;
        let is_moved = |cells: &[String]| {
            let keys = cells.iter().zip(columns).filter(|(cell, column)| {
                **cell != column.heading
                    && !cell.is_empty()
                    && Field::KEYS.iter().any(|&field| {
                        self.mapping
                            .column(field)
                            .is_some_and(|at| columns[at].heading == **cell)
                    })
            });
            keys.count() > 0 && headings::score(cells) > 0
        };
        let found = self.body().find(|(_, cells)| is_moved(cells));
        found.map(|(place, _)| self.sheet.number(place))
    }

    fn warn_of_rows_above(&mut self) {
        let above = (0..self.header.unwrap_or(0)).map(|place| (place, self.sheet.row(place)));
        let mut listing = above.filter(|(_, cells)| {
            cells.len() == self.mapping.columns.len() && cells.iter().all(|cell| !cell.is_empty())
        });
        let first = listing.nth(1).map(|(place, _)| self.sheet.number(place));
        self.mapping.warnings.extend(first.map(|number| {
            format!("Rows above the headings, such as row {number}, were not read. If they list people, say which row holds the headings.")
        }));
    }

    /// The columns that hold any kind of name, apart from the keys.
    pub fn name_columns(&self) -> Vec<usize> {
        let is_name = |column: &&super::Column| match column.fields[..] {
            [Field::Name | Field::FirstName | Field::LastName] => true,
            ref fields => {
                !fields.iter().any(|field| Field::KEYS.contains(field))
                    && HEADINGS.read(&column.heading).has(Heading::Name)
            }
        };
        (self.mapping.columns.iter().filter(is_name))
            .map(|column| column.number - 1)
            .collect()
    }

    /// Points out the columns that were passed over, though they may be what a roster needs.
    pub(crate) fn hints(&self, choices: &Choices) -> Vec<String> {
        let mapping = &self.mapping;
        let has = |field| mapping.column(field).is_some();
        let has_name = has(Field::Name) || (has(Field::FirstName) && has(Field::LastName));
        let students = self.entries().filter(|entry| entry.left_out.is_none());
        let students: Vec<Entry> = students.take(JUDGED_ROWS).collect();
        let is_wanted = |field: Field, at: usize| match field {
            _ if choices.columns.contains_key(&field) => false,
            Field::Name | Field::FirstName | Field::LastName if has_name => false,
            Field::LmsId => false,
            // "Enrolled on" holds dates.
            Field::Role | Field::Status
                if mapping.columns[at].samples[0]
                    .matches(['-', '/', '.'])
                    .count()
                    >= 2 =>
            {
                false
            }
            Field::Role | Field::Status => students
                .windows(2)
                .any(|pair| pair[0].cell(at) != pair[1].cell(at)),
            Field::Group => mapping.question(field).is_none(),
            field => mapping.is_open(field),
        };
        let hinted = mapping.unused().filter_map(|column| {
            let holds_addresses = headings::is_address(column.samples.first()?)
                && !HEADINGS.read(&column.heading).has(Heading::OtherPerson);
            let field = (holds_addresses.then_some(Field::Email))
                .or_else(|| headings::hint(&column.heading));
            let field = field.filter(|&field| is_wanted(field, column.number - 1))?;
            Some(format!(
                "{} was not used. Does it give the {}? If so, choose it.",
                column.title(),
                field.label()
            ))
        });
        hinted.take(10).collect()
    }
}

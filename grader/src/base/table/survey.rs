//! Takes the columns of a roster or gradebook by their headings and their first values.

use std::collections::HashSet;

use super::headings::{self, DOUBTFUL, Meaning, REGISTRY};
use super::vocabulary::{HEADINGS, Heading};
use super::{Candidate, Column, Field, Mapping, rows};

/// Added to the rank of a column without values, which puts it behind any other.
const BLANK: u8 = 100;
const MOST_STATUS_COLUMNS: usize = 4;
const MOST_RIVALS: usize = 200;

/// Each column's meaning by its heading, and its first values.
pub(super) struct Survey {
    meanings: Vec<Option<Meaning>>,
    rows: Vec<Vec<String>>,
    /// By column, without the blanks.
    values: Vec<Vec<String>>,
    has_maxima: bool,
}

impl Survey {
    pub fn new(mapping: &Mapping, rows: Vec<Vec<String>>) -> Self {
        let (maxima, rows): (Vec<_>, Vec<_>) = rows.into_iter().partition(|cells| {
            let mut words = cells
                .iter()
                .filter(|cell| cell.starts_with(char::is_alphabetic));
            words.next().is_some_and(|label| rows::labels_maxima(label))
        });
        let mut values = vec![Vec::new(); mapping.columns.len()];
        for (column, cell) in rows.iter().flat_map(|cells| cells.iter().enumerate()) {
            if let Some(values) = values.get_mut(column).filter(|_| !cell.is_empty()) {
                values.push(cell.clone());
            }
        }
        let meaning = |(column, values): (&Column, &Vec<String>)| {
            // "Status Note" is no grade if it reads "Withdrawn". "Financial Aid Status" is another status.
            let heading = HEADINGS.read(&column.heading);
            let is_status = heading.has(Heading::Status)
                && heading.unknown == 0
                && values.iter().any(|value| rows::shuts_out(value));
            headings::meaning(&column.heading)
                .or(is_status.then_some(Meaning::Is(Field::Status, 0)))
        };
        Self {
            meanings: mapping.columns.iter().zip(&values).map(meaning).collect(),
            has_maxima: !maxima.is_empty(),
            rows,
            values,
        }
    }

    /// Takes a column for each field that the user has left open, or asks.
    pub fn map(&self, mapping: &mut Mapping) {
        let is_sis = |column: &Column| HEADINGS.read(&column.heading).has(Heading::Sis);
        let is_canvas =
            mapping.columns.iter().any(is_sis) || self.has_maxima && self.starts_as_canvas();
        let candidates = self.candidates(is_canvas);
        let second_surname =
            (self.meanings.iter()).position(|m| *m == Some(Meaning::SecondSurname));
        for &field in Field::OF_PEOPLE {
            if matches!(field, Field::Role | Field::Status) && mapping.is_open(field) {
                let is_free = |c: &&Candidate| {
                    c.field == field && mapping.columns[c.column].fields.is_empty()
                };
                let free: Vec<_> = candidates
                    .iter()
                    .filter(is_free)
                    .take(MOST_STATUS_COLUMNS)
                    .collect();
                free.into_iter().for_each(|c| mapping.take(field, c.column));
            }
            let was_open = mapping.is_open(field);
            mapping.settle(field, &candidates);
            if let (Field::LastName, true, Some(_), Some(at)) =
                (field, was_open, mapping.column(field), second_surname)
            {
                mapping.take(field, at);
            }
        }
        self.find_addresses(mapping);
    }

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
        let has_plain_email = self.meanings.contains(&Some(Meaning::Is(Field::Email, 0)));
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
                Meaning::UserId if !has_plain_email => (Field::Login, DOUBTFUL),
                Meaning::UserId if self.most(column, is_number) => (Field::Id, DOUBTFUL + 1),
                Meaning::UserId => return None,
            };
            let has_digits = |value: &String| value.contains(|c: char| c.is_ascii_digit());
            if (field, rank) == (Field::Id, REGISTRY) && !self.values[column].iter().any(has_digits)
            {
                return None;
            }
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
            if !candidates.iter().take(MOST_RIVALS).any(repeats) {
                candidates.push(new);
            }
        }
        candidates
    }

    /// Beside logins, addresses under an unknown heading could be a partner's or a reviewer's.
    fn are_addresses_of(&self, addresses: usize, logins: usize) -> bool {
        let pairs = (self.rows.iter()).filter_map(|cells| {
            Some((cells.get(addresses)?.split_once('@')?.0, cells.get(logins)?))
        });
        let agreeing = pairs.filter(|(mailbox, login)| mailbox.eq_ignore_ascii_case(login));
        5 * agreeing.count() >= 4 * self.values[addresses].len()
    }

    /// Addresses show what they are, in whatever language their heading is.
    fn find_addresses(&self, mapping: &mut Mapping) {
        if !mapping.is_open(Field::Email) {
            return;
        }
        let holds_addresses = |column: &&Column| {
            let at = column.number - 1;
            column.fields.is_empty()
                && !self.values[at].is_empty()
                && self.most(at, |value| value.contains('@'))
                && self.could_be_keys(at)
                && !HEADINGS.read(&column.heading).has(Heading::OtherPerson)
                && mapping
                    .column(Field::Login)
                    .is_none_or(|logins| self.are_addresses_of(at, logins))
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
        mapping.settle(Field::Email, &found);
        if let Some(at) = mapping.column(Field::Email) {
            let title = mapping.columns[at].title();
            mapping.warnings.push(format!(
                "The email address was taken from {title}, because it holds addresses."
            ));
        }
    }
}

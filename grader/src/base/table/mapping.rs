//! Which column was taken for what, what the user chose, and what they must still be asked.

use std::collections::BTreeMap;

use serde::Serialize;

use super::TableError;

const SAMPLES: usize = 3;
const SAMPLE_CHARS: usize = 40;

/// What a column can be taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Field {
    Login,
    Email,
    Id,
    LmsId,
    Name,
    FirstName,
    LastName,
    Section,
    Group,
    Role,
    Status,
    Time,
    Rotor,
    Pendulum,
}

impl Field {
    /// The fields that tell one person from another.
    pub const KEYS: [Self; 4] = [Self::Login, Self::Email, Self::Id, Self::LmsId];
    pub const OF_PEOPLE: &[Self] = &[
        Self::Login,
        Self::Email,
        Self::Id,
        Self::LmsId,
        Self::Name,
        Self::FirstName,
        Self::LastName,
        Self::Section,
        Self::Group,
        Self::Role,
        Self::Status,
    ];
    pub const OF_RECORDINGS: &[Self] = &[Self::Time, Self::Rotor, Self::Pendulum];

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Login => ("login", "login"),
            Self::Email => ("email", "email address"),
            Self::Id => ("id", "student id"),
            Self::LmsId => ("lms-id", "LMS id"),
            Self::Name => ("name", "full name"),
            Self::FirstName => ("first-name", "first name"),
            Self::LastName => ("last-name", "last name"),
            Self::Section => ("section", "section"),
            Self::Group => ("group", "group"),
            Self::Role => ("role", "role"),
            Self::Status => ("status", "enrolment status"),
            Self::Time => ("time", "time"),
            Self::Rotor => ("rotor", "rotor angle"),
            Self::Pendulum => ("pendulum", "pendulum angle"),
        }
    }

    /// Its name in flags and forms.
    pub fn word(self) -> &'static str {
        self.names().0
    }

    /// Its name in a sentence.
    pub fn label(self) -> &'static str {
        self.names().1
    }
}

/// What the user has said about a table. Whatever they leave out is worked out from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choices {
    /// A column's number from 1, its heading, or [`Self::NONE`].
    pub columns: BTreeMap<Field, String>,
    /// The number of the row that holds the headings, or 0 if none does.
    pub header_row: Option<usize>,
}

impl Choices {
    pub const NONE: &str = "none";
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Column {
    /// From 1.
    pub number: usize,
    /// Empty if it has none.
    pub heading: String,
    /// Its first few values.
    pub samples: Vec<String>,
    /// Empty if it was not used.
    pub fields: Vec<Field>,
}

impl Column {
    /// Its heading in quotation marks, or else its number.
    pub fn title(&self) -> String {
        match self.heading.as_str() {
            "" => format!("column {}", self.number),
            heading => format!("“{heading}”"),
        }
    }

    pub(crate) fn add_sample(&mut self, value: &str) {
        if self.samples.len() < SAMPLES && !value.is_empty() {
            let mut sample: String = value.chars().take(SAMPLE_CHARS).collect();
            if sample.len() < value.len() {
                sample.push('…');
            }
            self.samples.push(sample);
        }
    }
}

/// Something that only the user can settle: which column gives this field.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Question {
    pub field: Field,
    /// The columns that could, counted from 0. Empty if none seems to.
    #[serde(skip)]
    pub candidates: Vec<usize>,
    pub text: String,
}

/// A column that could give a field. Of several, the lowest rank does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub field: Field,
    pub column: usize,
    pub rank: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Mapping {
    pub columns: Vec<Column>,
    /// The table cannot be used until each is answered.
    pub questions: Vec<Question>,
    /// What was guessed, or looks wrong.
    pub warnings: Vec<String>,
    #[serde(skip)]
    taken: BTreeMap<Field, Vec<usize>>,
}

impl Mapping {
    /// Follows the user's choices, and takes no other column yet.
    pub(crate) fn new(headings: Vec<String>, choices: &Choices) -> Result<Self, TableError> {
        let column = |(at, heading)| Column {
            number: at + 1,
            heading,
            samples: Vec::new(),
            fields: Vec::new(),
        };
        let mut mapping = Self {
            columns: headings.into_iter().enumerate().map(column).collect(),
            ..Self::default()
        };
        for (&field, choice) in &choices.columns {
            mapping.taken.insert(field, Vec::new());
            if !choice.eq_ignore_ascii_case(Choices::NONE) {
                mapping.take(field, mapping.find(field, choice.trim())?);
            }
        }
        Ok(mapping)
    }

    fn find(&self, field: Field, choice: &str) -> Result<usize, TableError> {
        let numbers = 1..=self.columns.len();
        if let Some(number) = choice.parse().ok().filter(|n| numbers.contains(n)) {
            return Ok(number - 1);
        }
        let wanted = choice.to_lowercase();
        let mut named = (self.columns.iter()).filter(|c| c.heading.to_lowercase() == wanted);
        let cause = match (named.next(), named.next()) {
            (Some(column), None) => return Ok(column.number - 1),
            (None, _) => "there is no such column",
            _ => "several columns have that heading, so give its number",
        };
        Err(TableError::Choice(format!(
            "cannot take {choice:?} for the {}: {cause}. The columns are {}",
            field.label(),
            self.listed()
        )))
    }

    /// Every column by number and heading, for a message.
    pub(crate) fn listed(&self) -> String {
        let named = self.columns.iter().map(|column| match &*column.heading {
            "" => format!("{} ({})", column.number, column.samples.join(" ")),
            heading => format!("{} “{heading}”", column.number),
        });
        named.collect::<Vec<_>>().join(", ").replace(" ()", "")
    }

    /// The column taken for a field, counted from 0.
    pub fn column(&self, field: Field) -> Option<usize> {
        self.all(field).first().copied()
    }

    /// A last name may come in two columns, and a status in several.
    pub fn all(&self, field: Field) -> &[usize] {
        self.taken.get(&field).map_or(&[], Vec::as_slice)
    }

    pub fn unused(&self) -> impl Iterator<Item = &Column> {
        let is_empty = |column: &Column| column.heading.is_empty() && column.samples.is_empty();
        (self.columns.iter()).filter(move |column| column.fields.is_empty() && !is_empty(column))
    }

    pub fn question(&self, field: Field) -> Option<&Question> {
        self.questions.iter().find(|asked| asked.field == field)
    }

    /// Neither taken, nor declined by the user, nor asked about.
    pub(crate) fn is_open(&self, field: Field) -> bool {
        !self.taken.contains_key(&field) && self.question(field).is_none()
    }

    pub(crate) fn take(&mut self, field: Field, column: usize) {
        self.taken.entry(field).or_default().push(column);
        self.columns[column].fields.push(field);
    }

    /// Takes the best of the candidates for an open field, and asks if several are as good.
    pub(crate) fn settle(&mut self, field: Field, candidates: &[Candidate]) {
        // The column that gives the login may well be the address or the id too.
        let is_free = |column: usize| match self.columns[column].fields[..] {
            [Field::Login] => Field::KEYS.contains(&field),
            ref fields => fields.is_empty(),
        };
        let rivals = || (candidates.iter()).filter(|c| c.field == field && is_free(c.column));
        let best = rivals().map(|candidate| candidate.rank).min();
        let tied = rivals().filter(|candidate| Some(candidate.rank) == best);
        let tied: Vec<usize> = tied.map(|candidate| candidate.column).collect();
        match tied[..] {
            _ if !self.is_open(field) => {}
            [] => {}
            [column] => self.take(field, column),
            _ => self.ask(field, tied),
        }
    }

    pub(crate) fn ask(&mut self, field: Field, candidates: Vec<usize>) {
        let titles = candidates.iter().map(|&at| {
            let column = &self.columns[at];
            let is_doubled =
                |&other: &usize| other != at && self.columns[other].heading == column.heading;
            match !column.heading.is_empty() && candidates.iter().any(is_doubled) {
                true => format!("{} (column {})", column.title(), column.number),
                false => column.title(),
            }
        });
        let label = field.label();
        let text = match &titles.take(8).collect::<Vec<_>>()[..] {
            [] => format!("No column was recognised as the {label}. Which one gives it?"),
            titles => format!("Which column gives the {label}: {}?", titles.join(" or ")),
        };
        self.questions.push(Question {
            field,
            candidates,
            text,
        });
    }
}

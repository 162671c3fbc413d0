//! Which rows of a roster or gradebook are not students, and why.

use std::fmt;

use super::phrase::tokens;
use super::vocabulary::{CELLS, Cell, HEADINGS, Heading};
use super::{Field, Mapping};

/// Canvas makes up a login of this many hexadecimal digits for its test student.
const TEST_LOGIN_DIGITS: usize = 40;

/// Why a row is not taken for a student.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LeftOut {
    /// It gives each column's maximum.
    Maxima,
    /// It repeats the headings, sums up the class, or names nobody.
    NotAPerson,
    TestStudent,
    PreviewUser,
    /// With the heading and the value that say so.
    Unavailable(String, String),
    Staff(String, String),
}

impl LeftOut {
    /// Whether the row is about an account, which the user may want after all.
    pub fn is_person(&self) -> bool {
        !matches!(self, Self::Maxima | Self::NotAPerson)
    }
}

impl fmt::Display for LeftOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Maxima => f.write_str("it gives the columns' maxima"),
            Self::NotAPerson => f.write_str("it is not a person"),
            Self::TestStudent => f.write_str("a test student"),
            Self::PreviewUser => f.write_str("a preview user"),
            Self::Unavailable(column, value) => {
                write!(f, "not in the course ({column} is “{value}”)")
            }
            Self::Staff(column, value) => write!(f, "staff ({column} is “{value}”)"),
        }
    }
}

/// Whether a cell is a label such as "Points Possible".
pub(super) fn labels_maxima(cell: &str) -> bool {
    use Heading::{Grade, Maximum, Possible};
    let phrase = HEADINGS.read(cell);
    // Max is also a name, and so are Máximo and Mark.
    let is_name = ["max", "máximo", "maximo", "max mark"].contains(&&*cell.to_lowercase());
    (phrase.has(Maximum) && phrase.is_only(&[Maximum, Possible, Grade]) && !is_name)
        || CELLS.read(cell).is_only(&[Cell::Points])
}

/// Whether the value of a status or role column keeps a person in, or `None` if it is not known.
pub(super) fn keeps_in(field: Field, heading: &str, value: &str) -> Option<bool> {
    if field == Field::Role {
        let roles: Vec<_> = value
            .split([',', ';'])
            .map(|role| CELLS.read(role))
            .collect();
        let is_student = |role: &super::phrase::Phrase<Cell>| {
            role.has(Cell::Student) && !role.has_any(&[Cell::Staff, Cell::Test])
        };
        let is_staff = roles
            .iter()
            .any(|role| role.has_any(&[Cell::Staff, Cell::Test]));
        return (roles.iter().any(is_student).then_some(true)).or(is_staff.then_some(false));
    }
    let (heading, said) = (HEADINGS.read(heading), CELLS.read(value));
    if said.is_only(&[Cell::Yes]) || said.is_only(&[Cell::No]) {
        // Under "Status", Moodle's 0 means active and other systems' 1 does.
        let is_plain = value.len() > 1 || heading.has_any(&[Heading::Gone, Heading::Available]);
        return is_plain.then(|| said.has(Cell::Yes) != heading.has(Heading::Gone));
    }
    if said.is_only(&[Cell::Student]) || said.is_only(&[Cell::Staff]) {
        return Some(said.has(Cell::Student));
    }
    // Among unknown words only the first counts: "Added from waitlist" is not "Waitlist".
    let mut words = tokens(value).into_iter().map(|word| CELLS.read(&word));
    let first = words.find(|word| word.unknown > 0 || !word.words.is_empty())?;
    let is_plain = said.unknown == 0;
    match (
        first.has(Cell::No),
        said.has(Cell::Present),
        said.has(Cell::Absent),
    ) {
        (false, true, false) => Some(true),
        (false, false, true) if is_plain || first.is_only(&[Cell::Absent]) => Some(false),
        (true, is_present, is_absent) if is_plain && is_present != is_absent => Some(is_absent),
        _ => None,
    }
}

/// Whether a cell says nothing but that someone has left, or is staff.
pub(crate) fn shuts_out(cell: &str) -> bool {
    let said = CELLS.read(cell);
    said.is_only(&[Cell::Absent]) || said.is_only(&[Cell::Staff])
}

/// `cell` gives the row's value in a column.
pub(super) fn left_out<'a>(mapping: &Mapping, cell: impl Fn(usize) -> &'a str) -> Option<LeftOut> {
    let values = |fields: &[Field]| {
        let columns = fields.iter().flat_map(|&field| mapping.all(field));
        let values = columns
            .map(|&at| cell(at))
            .filter(|value| !value.is_empty());
        values.collect::<Vec<_>>()
    };
    let (keys, names) = (
        values(&Field::KEYS),
        values(&[Field::Name, Field::FirstName, Field::LastName]),
    );
    // A label stands alone in the columns that name people, whichever field its own gives.
    let filled = || {
        (0..mapping.columns.len())
            .map(&cell)
            .filter(|value| !value.is_empty())
    };
    let label = (keys.iter().chain(&names).next().copied())
        .or_else(|| filled().find(|value| labels_maxima(value)))
        .or_else(|| filled().next())?;
    if keys.iter().chain(&names).all(|value| *value == label) {
        let said = CELLS.read(label);
        // "Total students: 45" and "Page 1 of 2", but not someone called Soma.
        let counts_people = label.contains(' ')
            && label.contains(|c: char| c.is_ascii_digit())
            && tokens(label)
                .first()
                .is_some_and(|word| CELLS.read(word).has(Cell::Summary));
        // A marker or a date, alone in the column of the student numbers.
        let is_marker = mapping
            .column(Field::Id)
            .is_some_and(|at| cell(at) == label)
            && (mapping.column(Field::Login)).is_none_or(|at| cell(at) == label)
            && [Field::Name, Field::LastName]
                .iter()
                .any(|&field| mapping.column(field).is_some())
            && filled().count() == 1
            && (label.to_lowercase().ends_with("sheet")
                || label.matches(['.', '/']).count() == 2 && !label.contains(char::is_alphabetic));
        let could_be_a_login = mapping
            .column(Field::Login)
            .is_some_and(|at| cell(at) == label)
            && !label.contains(|c: char| c.is_uppercase() || c == ' ');
        if labels_maxima(label) && !could_be_a_login {
            return Some(LeftOut::Maxima);
        }
        let is_summary = said.is_only(&[Cell::Summary, Cell::Student]) && said.has(Cell::Summary)
            || counts_people;
        let is_rule =
            !label.contains(char::is_alphanumeric) && filled().all(|value| value == label);
        if (keys.is_empty() && names.is_empty())
            || is_rule
            || is_marker
            || (is_summary && !could_be_a_login)
        {
            return Some(LeftOut::NotAPerson);
        }
    }
    let is_heading = |at: &usize| cell(*at).eq_ignore_ascii_case(&mapping.columns[*at].heading);
    let fields = Field::KEYS.iter().chain(&[Field::Name, Field::LastName]);
    let mut key_columns = fields.flat_map(|&field| mapping.all(field));
    if !keys.is_empty() && key_columns.all(is_heading) {
        return Some(LeftOut::NotAPerson);
    }

    let is_preview = |value: &&str| value.to_lowercase().contains("_previewuser");
    if keys.iter().chain(&names).any(is_preview) {
        return Some(LeftOut::PreviewUser);
    }
    let name = CELLS.read(&names.join(" "));
    let is_made_up = |login: &&str| {
        login.len() == TEST_LOGIN_DIGITS && login.bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    let is_canvas_test = values(&[Field::Login]).iter().any(is_made_up)
        && mapping.column(Field::LmsId).is_some()
        && values(&[Field::Id]).is_empty();
    let is_called_test = name.has(Cell::Test)
        && name.has(Cell::Student)
        && name.is_only(&[Cell::Test, Cell::Student]);
    if is_canvas_test || is_called_test {
        return Some(LeftOut::TestStudent);
    }
    let shut_out = |field| {
        let columns = mapping
            .all(field)
            .iter()
            .map(|&at| (&mapping.columns[at], cell(at)));
        let mut against = columns
            .filter(|(column, value)| keeps_in(field, &column.heading, value) == Some(false));
        against
            .next()
            .map(|(column, value)| (column.title(), value.to_owned()))
    };
    let staff = shut_out(Field::Role).map(|(column, value)| LeftOut::Staff(column, value));
    staff.or_else(|| {
        shut_out(Field::Status).map(|(column, value)| LeftOut::Unavailable(column, value))
    })
}

/// Whether a cell only says that it is empty: a dash, `N/A`, a spreadsheet's error, or "No group".
pub(crate) fn says_none(cell: &str) -> bool {
    let is_error = cell.starts_with('#')
        && (cell.ends_with(['!', '?']) || ["#N/A", "#NV", "#N/D"].contains(&cell));
    let words = tokens(cell);
    let denies_a_group = words.split_first().is_some_and(|(first, rest)| {
        CELLS
            .read(first)
            .has_any(&[Cell::No, Cell::Nothing, Cell::Without])
            && HEADINGS
                .read(&rest.join(" "))
                .is_only(&[Heading::Group, Heading::Plural])
    });
    cell.chars().all(|c| "-–—?".contains(c))
        || CELLS.read(cell).is_only(&[Cell::Nothing])
        || is_error
        || denies_a_group
}

//! Whether a row of a file is about someone who is already known. Roster imports, class folders and
//! filled gradebooks all ask here.

use std::collections::HashMap;

use super::Student;
use super::names::Likeness;
use crate::base::table::Field;

/// A student id up to this may be only the running number of a list or a form.
const MOST_ROWS: u32 = 9999;

/// What tells a person from others. Any of them may be empty, and letter case does not matter.
#[derive(Clone, Copy, Debug, Default)]
pub struct Keys<'a> {
    pub login: &'a str,
    pub email: &'a str,
    pub id: &'a str,
    pub lms_id: &'a str,
    /// It finds nobody, but decides whether keys that partly agree are one person's.
    pub name: &'a str,
}

impl<'a> From<&'a Student> for Keys<'a> {
    fn from(student: &'a Student) -> Self {
        Self {
            login: &student.login,
            email: &student.email,
            id: student.id.as_deref().unwrap_or_default(),
            lms_id: student.lms_id.as_deref().unwrap_or_default(),
            name: &student.name,
        }
    }
}

impl<'a> Keys<'a> {
    fn each(self) -> [(Field, &'a str); 4] {
        [
            (Field::Login, self.login),
            (Field::Id, self.id),
            (Field::Email, self.email),
            (Field::LmsId, self.lms_id),
        ]
    }

    /// The email address, and the login if that is an address.
    pub fn addresses(self) -> impl Iterator<Item = &'a str> {
        [self.email, self.login]
            .into_iter()
            .filter(|key| key.contains('@'))
    }

    /// Whether the login says more than the address or the id that it may have been made from.
    fn has_own_login(self) -> bool {
        let login = self.login.to_lowercase();
        !login.is_empty()
            && !login.contains('@')
            && login != mailbox(self.email)
            && !is_same_id(&login, self.id)
    }

    /// `None` if either has no name.
    fn likeness(self, other: Self) -> Option<Likeness> {
        let name =
            |keys: Self| Some(keys.name).filter(|name| !name.eq_ignore_ascii_case(keys.login));
        Likeness::of(name(self)?, name(other)?)
    }
}

/// A key as it is compared. A spreadsheet drops a number's leading zeros, and pandas adds `.0`.
fn normal(field: Field, value: &str) -> String {
    let digits = value.strip_suffix(".0").unwrap_or(value);
    let is_number = digits.bytes().all(|byte| byte.is_ascii_digit());
    match digits.trim_start_matches('0') {
        number if is_number && !number.is_empty() && matches!(field, Field::Id | Field::LmsId) => {
            number.to_owned()
        }
        _ => value.to_lowercase(),
    }
}

fn is_same_id(one: &str, other: &str) -> bool {
    normal(Field::Id, one) == normal(Field::Id, other)
}

/// Whether `new` is the id `old` without its leading zeros, and so should not replace it.
pub fn has_lost_zeros(old: &str, new: &str) -> bool {
    old.starts_with('0') && new.len() < old.len() && is_same_id(old, new)
}

/// What to tell the user of a [`Match::Namesake`].
pub fn namesake_warning(new: &str, known: &str) -> String {
    format!(
        "{new} is taken as another person than {known}, because too little of their rows agrees. If they are one, give {known} as the login."
    )
}

fn differ(one: &str, other: &str) -> bool {
    !one.is_empty() && !other.is_empty() && !is_same_id(one, other)
}

/// The part of an address before its `@`, as a login.
pub(super) fn mailbox(address: &str) -> String {
    let local = address.split('@').next().unwrap_or_default();
    local.replace('\'', "").to_lowercase()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Match {
    Nobody,
    /// With their place in the directory.
    Sure(usize),
    /// One side has only a login and the other an address that begins with it. Say so to the user.
    Likely(usize),
    /// The same, but the names differ. They are taken as two people; say so to the user.
    Namesake(usize),
    /// They have this field's value, but the rest of the row seems to be about somebody else.
    Doubtful(Field, usize),
    /// Two fields point to different people.
    Conflict((Field, usize), (Field, usize)),
    /// Several people have this field's value, and nothing tells them apart.
    Several(Field),
}

/// The people who are known, in the order in which they were added.
#[derive(Default)]
pub struct Directory<'a> {
    people: Vec<Keys<'a>>,
    by_key: HashMap<(Field, String), Vec<usize>>,
    /// Those whose login is an address, by its mailbox.
    by_mailbox: HashMap<String, Vec<usize>>,
}

impl<'a> FromIterator<Keys<'a>> for Directory<'a> {
    fn from_iter<T: IntoIterator<Item = Keys<'a>>>(people: T) -> Self {
        let mut directory = Self::default();
        for (place, keys) in people.into_iter().enumerate() {
            for (field, value) in keys.each().into_iter().filter(|key| !key.1.is_empty()) {
                let holders = directory.by_key.entry((field, normal(field, value)));
                holders.or_default().push(place);
            }
            if keys.login.contains('@') {
                let holders = directory.by_mailbox.entry(mailbox(keys.login));
                holders.or_default().push(place);
            }
            directory.people.push(keys);
        }
        directory
    }
}

impl Directory<'_> {
    /// Like is compared with like first. Only if that finds nobody is a login compared with addresses.
    pub fn find(&self, row: Keys<'_>) -> Match {
        let alike = row
            .each()
            .map(|(field, value)| (field, self.holders(field, value)));
        let crossed = [
            (Field::Login, self.holders(Field::Email, row.login)),
            (Field::Email, self.holders(Field::Login, row.email)),
        ];
        match agreed(&alike).or_else(|| agreed(&crossed)) {
            Some(Match::Sure(place)) => match doubt(self.people[place], row) {
                Some(field) => Match::Doubtful(field, place),
                None => Match::Sure(place),
            },
            found => found.unwrap_or_else(|| self.by_mailbox(row)),
        }
    }

    fn holders(&self, field: Field, value: &str) -> &[usize] {
        let holders = self.by_key.get(&(field, normal(field, value)));
        holders.map_or(&[], Vec::as_slice)
    }

    /// Two addresses that differ are two people, and so are two ids.
    fn by_mailbox(&self, row: Keys<'_>) -> Match {
        let places = match row.addresses().next() {
            Some(address) => self.holders(Field::Login, &mailbox(address)),
            None => (self.by_mailbox.get(&row.login.to_lowercase())).map_or(&[][..], Vec::as_slice),
        };
        let has_own_login = !row.login.is_empty() && !row.login.contains('@');
        let fits = |&&place: &&usize| {
            let known = self.people[place];
            let has_address = row.addresses().next().is_some();
            !(has_address && (has_own_login || known.addresses().next().is_some()))
                && !differ(row.id, known.id)
                && !differ(row.lms_id, known.lms_id)
        };
        match places {
            [place] if fits(&place) => match row.likeness(self.people[*place]) {
                None | Some(Likeness::Same) => Match::Likely(*place),
                _ => Match::Namesake(*place),
            },
            _ => Match::Nobody,
        }
    }
}

/// The one field that two people share, if that is too little to make them one. An id may be a
/// form's running number, and `jsmith` may have come from two addresses.
fn doubt(known: Keys<'_>, row: Keys<'_>) -> Option<Field> {
    let is_shared = |own: &str| {
        known
            .addresses()
            .any(|other| other.to_lowercase() == own.to_lowercase())
    };
    let has_address = |keys: Keys<'_>| keys.addresses().next().is_some();
    let same_login = known.login.eq_ignore_ascii_case(row.login);
    let same_id = |one: &str, other: &str| !one.is_empty() && is_same_id(one, other);
    let is_own_login = same_login && (known.has_own_login() || row.has_own_login());
    if row.addresses().any(is_shared) || is_own_login {
        return None;
    }
    let shared = [
        (Field::Id, same_id(known.id, row.id)),
        (Field::LmsId, same_id(known.lms_id, row.lms_id)),
        (Field::Login, same_login && !is_same_id(row.login, row.id)),
    ];
    let mut shared = shared.into_iter().filter(|(_, is_same)| *is_same);
    let (field, _) = shared.next().filter(|_| shared.next().is_none())?;
    let other_address = has_address(known) && has_address(row);
    let other_login = !same_login && known.has_own_login() && row.has_own_login();
    let other_id = differ(known.id, row.id) || differ(known.lms_id, row.lms_id);
    let id = if field == Field::Id {
        row.id
    } else {
        row.lms_id
    };
    let could_count_rows = !id.starts_with('0') && id.parse().is_ok_and(|n: u32| n <= MOST_ROWS);
    let is_doubtful = match (row.likeness(known), field) {
        // Namesakes get the same mailbox at two colleges.
        (Some(Likeness::Same) | None, Field::Login) => other_address && other_id,
        (Some(_), Field::Login) => other_address || other_id,
        (Some(Likeness::Same), _) => false,
        _ if other_id => true,
        // The id is their login, and a name was corrected.
        (Some(Likeness::Partly), _) if same_login => false,
        (Some(_), _) if could_count_rows => true,
        (Some(Likeness::Other), _) => other_address || other_login,
        _ => could_count_rows && (other_address || other_login),
    };
    is_doubtful.then_some(field)
}

/// The one person to whom every clue that finds anyone points. `None` if none finds anyone.
fn agreed(clues: &[(Field, &[usize])]) -> Option<Match> {
    let clues = || clues.iter().filter(|(_, holders)| !holders.is_empty());
    let &(field, fewest) = clues().min_by_key(|(_, holders)| holders.len())?;
    // Holders are in rising order.
    let dissent =
        |place: &usize| clues().find(|(_, holders)| holders.binary_search(place).is_err());
    let mut agreed = fewest.iter().filter(|place| dissent(place).is_none());
    Some(match (agreed.next(), agreed.next(), dissent(&fewest[0])) {
        (Some(&place), None, _) => Match::Sure(place),
        (None, _, Some(&(other, holders))) => {
            Match::Conflict((field, fewest[0]), (other, holders[0]))
        }
        _ => Match::Several(field),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(text: &str) -> Keys<'_> {
        let mut parts = text.split('/');
        let [login, email, id, lms_id, name] = [(); 5].map(|()| parts.next().unwrap_or_default());
        Keys {
            login,
            email,
            id,
            lms_id,
            name,
        }
    }

    #[test]
    fn one_shared_key_is_not_enough_against_the_rest_of_a_row() {
        let people = [
            "s1/s1@example.edu/007/71/Student 01",
            "s2//2//Student 02",
            "3//3",
        ];
        let directory: Directory = people.into_iter().map(keys).collect();
        for (row, found) in [
            (
                "s1/s1@example.org///Student 09",
                Match::Doubtful(Field::Login, 0),
            ),
            (
                "s1/s1@example.org/9//Student 01",
                Match::Doubtful(Field::Login, 0),
            ),
            ("//007//Nickname 01", Match::Sure(0)),
            (
                "s9/s9@example.edu/2//Student 09",
                Match::Doubtful(Field::Id, 1),
            ),
            (
                "s9/s9@example.edu/007//Guest Nine",
                Match::Doubtful(Field::Id, 0),
            ),
            ("s9/s9@example.edu/009/71", Match::Doubtful(Field::LmsId, 0)),
            ("s9//2", Match::Doubtful(Field::Id, 1)),
            ("s2@example.edu////Student 09", Match::Namesake(1)),
            ("s1/s1@example.org///01, Stu", Match::Sure(0)),
            ("s1/new@example.org///Student 09", Match::Sure(0)),
            ("s9/s9@example.edu/7//Student 01", Match::Sure(0)),
            ("7//7", Match::Sure(0)),
            ("s3/s3@example.edu/3", Match::Sure(2)),
        ] {
            assert_eq!(directory.find(keys(row)), found, "{row}");
        }
    }

    #[test]
    fn a_login_and_an_address_are_one_person_unless_something_says_otherwise() {
        let people = [
            "s1/one@example.edu/01",
            "s2",
            "s3@example.edu//03/73",
            "s4/s4@example.edu",
            "s5/both@example.edu",
            "s6/both@example.edu",
        ];
        let directory: Directory = people.into_iter().map(keys).collect();
        for (row, found) in [
            ("S1", Match::Sure(0)),
            ("One@example.edu", Match::Sure(0)),
            ("s3/s3@example.edu", Match::Sure(2)),
            ("other///73", Match::Sure(2)),
            ("s6/both@example.edu", Match::Sure(5)),
            ("s2@example.edu", Match::Likely(1)),
            ("/s2@example.edu", Match::Likely(1)),
            ("s3", Match::Likely(2)),
            ("s3//99", Match::Nobody),
            ("s4@example.org", Match::Nobody),
            ("s3@example.org", Match::Nobody),
            ("s9/s2@example.edu", Match::Nobody),
            ("one", Match::Nobody),
            ("", Match::Nobody),
            ("/both@example.edu", Match::Several(Field::Email)),
            ("s2//01", Match::Conflict((Field::Login, 1), (Field::Id, 0))),
        ] {
            assert_eq!(directory.find(keys(row)), found, "{row}");
        }
    }
}

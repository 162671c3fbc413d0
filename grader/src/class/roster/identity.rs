//! Whether a row of a file is about someone who is already known. Roster imports, class folders and
//! filled gradebooks all ask here.

use std::collections::HashMap;

use super::Student;
use crate::base::table::Field;

/// What tells a person from others. Any of them may be empty, and letter case does not matter.
#[derive(Clone, Copy, Debug, Default)]
pub struct Keys<'a> {
    pub login: &'a str,
    pub email: &'a str,
    pub id: &'a str,
    pub lms_id: &'a str,
}

impl<'a> From<&'a Student> for Keys<'a> {
    fn from(student: &'a Student) -> Self {
        Self {
            login: &student.login,
            email: &student.email,
            id: student.id.as_deref().unwrap_or_default(),
            lms_id: student.lms_id.as_deref().unwrap_or_default(),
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
                let holders = directory.by_key.entry((field, value.to_lowercase()));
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
        (agreed(&alike).or_else(|| agreed(&crossed))).unwrap_or_else(|| self.by_mailbox(row))
    }

    fn holders(&self, field: Field, value: &str) -> &[usize] {
        let holders = self.by_key.get(&(field, value.to_lowercase()));
        holders.map_or(&[], Vec::as_slice)
    }

    /// Two addresses that differ are two people, and so are two ids.
    fn by_mailbox(&self, row: Keys<'_>) -> Match {
        let places = match row.addresses().next() {
            Some(address) => self.holders(Field::Login, &mailbox(address)),
            None => (self.by_mailbox.get(&row.login.to_lowercase())).map_or(&[][..], Vec::as_slice),
        };
        let differ = |one: &str, other: &str| {
            !one.is_empty() && !other.is_empty() && !one.eq_ignore_ascii_case(other)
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
            [place] if fits(&place) => Match::Likely(*place),
            _ => Match::Nobody,
        }
    }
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
        let [login, email, id, lms_id] = [(); 4].map(|()| parts.next().unwrap_or_default());
        Keys {
            login,
            email,
            id,
            lms_id,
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

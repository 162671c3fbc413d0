//! Brings a roster into a class that may have some of its students already.

use std::collections::{HashMap, HashSet};

use super::{Entry, FolderError};
use crate::class::roster::identity::{Directory, Keys, Match};
use crate::class::roster::{Student, is_valid_login};

/// For each row, the place of the entry that it is about.
pub(super) fn places(known: &[Entry], roster: &[Student]) -> Vec<Option<usize>> {
    let logins = known.iter().map(|entry| entry.student.login.as_str());
    let by_login: HashMap<&str, usize> = logins.zip(0..).collect();
    let own = |row: &Student| by_login.get(row.login.as_str()).copied();
    let mut claimed: HashSet<usize> = roster.iter().filter_map(own).collect();
    let directory: Directory = known
        .iter()
        .map(|entry| Keys::from(&entry.student))
        .collect();
    let place = |row: &Student| {
        own(row).or_else(|| match directory.find(row.into()) {
            Match::Sure(place) | Match::Likely(place) => {
                (could_be_one(&known[place].student, row) && claimed.insert(place)).then_some(place)
            }
            _ => None,
        })
    };
    roster.iter().map(place).collect()
}

/// A folder has no preview, and some rosters reuse ids. So an id alone does not make two people one:
/// they must share an address, a mailbox or their name.
fn could_be_one(known: &Student, row: &Student) -> bool {
    let without_ids = |student| Keys {
        id: "",
        lms_id: "",
        ..Keys::from(student)
    };
    let words = |student: &Student| {
        let name = student.name.to_lowercase();
        let mut words: Vec<String> = name
            .split([' ', ','])
            .filter(|word| !word.is_empty())
            .map(str::to_owned)
            .collect();
        words.sort();
        words
    };
    let alone = Directory::from_iter([without_ids(known)]);
    alone.find(without_ids(row)) != Match::Nobody || words(known) == words(row)
}

/// Updates known students from the roster, and returns the others. Logins never change, and what the
/// roster does not give is kept.
pub(super) fn merge(known: &mut [Entry], roster: &[Student]) -> Result<Vec<Student>, FolderError> {
    // In a roster with groups, a blank takes a student out of theirs.
    let has_groups = roster.iter().any(|row| row.group.is_some());
    let mut newcomers = Vec::new();
    for (place, row) in places(known, roster).into_iter().zip(roster) {
        let row = row.clone();
        let Some(place) = place else {
            match is_valid_login(&row.login) {
                true => newcomers.push(row),
                false => return Err(FolderError::Login(row.login)),
            }
            continue;
        };
        let old = std::mem::take(&mut known[place].student);
        known[place].student = Student {
            name: if row.name == row.login {
                old.name
            } else {
                row.name
            },
            login: old.login,
            email: if row.email.is_empty() {
                old.email
            } else {
                row.email
            },
            group: if has_groups { row.group } else { old.group },
            id: row.id.or(old.id),
            lms_id: row.lms_id.or(old.lms_id),
            section: row.section.or(old.section),
            first_name: row.first_name.or(old.first_name),
            last_name: row.last_name.or(old.last_name),
        };
    }
    Ok(newcomers)
}

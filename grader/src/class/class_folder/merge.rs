//! Brings a roster into a class that may have some of its students already.

use std::collections::{HashMap, HashSet};

use super::{Entry, FolderError};
use crate::class::roster::identity::{Directory, Keys, Match, has_lost_zeros, namesake_warning};
use crate::class::roster::{Student, is_valid_login};

/// For each row, the place of the entry that it is about.
fn places(known: &[Entry], roster: &[Student]) -> Result<Vec<Option<usize>>, FolderError> {
    let logins = known.iter().map(|entry| entry.student.login.as_str());
    let by_login: HashMap<&str, usize> = logins.zip(0..).collect();
    let own = |row: &Student| by_login.get(row.login.as_str()).copied();
    let mut claimed: HashSet<usize> = roster.iter().filter_map(own).collect();
    let keys = |place: usize| Keys::from(&known[place].student);
    let directory: Directory = (0..known.len()).map(keys).collect();
    let place = |row: &Student| match own(row) {
        Some(place) => match Directory::from_iter([keys(place)]).find(row.into()) {
            Match::Doubtful(..) => Err(FolderError::OtherPerson(row.login.clone())),
            _ => Ok(Some(place)),
        },
        None => Ok(match directory.find(row.into()) {
            Match::Sure(place) | Match::Likely(place) => claimed.insert(place).then_some(place),
            _ => None,
        }),
    };
    roster.iter().map(place).collect()
}

pub(super) fn warnings(known: &[Entry], roster: &[Student]) -> Vec<String> {
    let directory: Directory = known
        .iter()
        .map(|entry| Keys::from(&entry.student))
        .collect();
    let login = |place: usize| &known[place].student.login;
    let warning =
        |(place, row): (Option<usize>, &Student)| match (place, directory.find(row.into())) {
            (Some(place), _) => (*login(place) != row.login).then(|| {
                format!(
                    "{} is the existing student {}, who keeps that login.",
                    row.login,
                    login(place)
                )
            }),
            (None, Match::Namesake(place) | Match::Doubtful(_, place)) => {
                Some(namesake_warning(&row.login, login(place)))
            }
            _ => None,
        };
    let places = places(known, roster).unwrap_or_default();
    places.into_iter().zip(roster).filter_map(warning).collect()
}

/// Updates known students from the roster, and returns the others. Logins never change, and what the
/// roster does not give is kept.
pub(super) fn merge(known: &mut [Entry], roster: &[Student]) -> Result<Vec<Student>, FolderError> {
    // In a roster with groups, a blank takes a student out of theirs. So does an empty name.
    let has_groups = roster.iter().any(|row| row.group.is_some());
    let mut newcomers = Vec::new();
    for (place, row) in places(known, roster)?.into_iter().zip(roster) {
        let mut row = row.clone();
        row.group.take_if(|group| group.is_empty());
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
            id: (row
                .id
                .filter(|new| !old.id.as_ref().is_some_and(|old| has_lost_zeros(old, new))))
            .or(old.id),
            lms_id: row.lms_id.or(old.lms_id),
            section: row.section.or(old.section),
            first_name: row.first_name.or(old.first_name),
            last_name: row.last_name.or(old.last_name),
        };
    }
    Ok(newcomers)
}

//! What looks wrong in a roster that can be used as it is.

use std::collections::{BTreeMap, BTreeSet};

use super::{Roster, Student};
use crate::base::table::{Field, shuts_out};

/// A group with more members than this and over half the class is hardly a lab team.
const LARGEST_TEAM: usize = 8;
const NAMES_SHOWN: usize = 5;

impl Roster {
    pub(super) fn warnings(&self) -> Vec<String> {
        let each = [
            self.one_group(),
            self.groups_across_sections(),
            self.lone_members(),
            self.staff_group(),
            self.missing_names(),
        ];
        each.into_iter()
            .flatten()
            .chain(self.blank_keys())
            .collect()
    }

    /// Each group's members, by its name in lower case.
    fn groups(&self) -> BTreeMap<String, Vec<&Student>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (_, student) in &self.students {
            if let Some(group) = &student.group {
                groups
                    .entry(group.to_lowercase())
                    .or_default()
                    .push(student);
            }
        }
        groups
    }

    fn groups_across_sections(&self) -> Option<String> {
        let mut mixed = self.groups().into_values().filter(|members| {
            let sections = members.iter().filter_map(|member| member.section.as_ref());
            sections.collect::<BTreeSet<_>>().len() > 1
        });
        let group = mixed.next()?[0].group.as_ref()?;
        Some(format!(
            "Groups with members in several sections: {}, such as “{group}”. Each is taken as one group. If every section numbers its own teams, give them names that differ.",
            1 + mixed.count()
        ))
    }

    /// A spreadsheet saves merged cells with their text in the first row alone.
    fn lone_members(&self) -> Option<String> {
        let groups = self.groups();
        let are_lone = groups.len() > 1 && groups.values().all(|members| members.len() == 1);
        (are_lone && groups.len() < self.students.len()).then(|| {
            "Every group has one member, and the other students have none. If the cells were merged, write the group on each member's row.".into()
        })
    }

    fn staff_group(&self) -> Option<String> {
        let (_, members) = self
            .groups()
            .into_iter()
            .find(|(group, _)| shuts_out(group))?;
        Some(format!(
            "The group “{}” does not sound like students, but its members were taken as students. If that column gives roles, choose it for the role.",
            members[0].group.as_ref()?
        ))
    }

    fn one_group(&self) -> Option<String> {
        let largest = self.groups().into_values().max_by_key(Vec::len)?;
        let (size, group) = (largest.len(), largest[0].group.as_ref()?);
        let class = self.students.len();
        let members = match size {
            _ if size == class && size > 1 => "the whole class".to_owned(),
            _ if size > LARGEST_TEAM && 2 * size > class => {
                format!("{size} of the {class} students")
            }
            _ => return None,
        };
        Some(format!(
            "The group “{group}” holds {members}. Its members would share one variant in a group lab, and could share a kit in any lab. If it is not a lab team, take no column for the group."
        ))
    }

    fn missing_names(&self) -> Option<String> {
        let has = |field| self.mapping.column(field).is_some();
        let lacking = match (
            has(Field::Name),
            has(Field::FirstName),
            has(Field::LastName),
        ) {
            (true, ..) | (_, true, true) => return None,
            (_, true, _) => "last name",
            (_, _, true) => "first name",
            _ => "name, so students are named by their logins",
        };
        let has_others = self.mapping.unused().next().is_some();
        has_others.then(|| format!("No column was taken for the {lacking}. If one of the unused columns gives it, choose that."))
    }

    /// A key that some have and others lack is the one that an export gets wrong.
    fn blank_keys(&self) -> Vec<String> {
        let warning = |field: Field, is_blank: fn(&Student) -> bool| {
            let lacking: Vec<_> = self
                .students
                .iter()
                .filter(|(_, student)| is_blank(student))
                .collect();
            let logins: Vec<&str> = lacking
                .iter()
                .take(NAMES_SHOWN)
                .map(|(_, s)| s.login.as_str())
                .collect();
            let more = if lacking.len() > NAMES_SHOWN {
                " and others"
            } else {
                ""
            };
            (1..self.students.len()).contains(&lacking.len()).then(|| {
                format!(
                    "The {} is blank for {}{more}. An LMS that matches marks on it will not find them.",
                    field.label(),
                    logins.join(", ")
                )
            })
        };
        let email = warning(Field::Email, |student| student.email.is_empty());
        email
            .into_iter()
            .chain(warning(Field::Id, |student| student.id.is_none()))
            .collect()
    }
}

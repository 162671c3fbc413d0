//! The standings of a whole class, for pages that count them.
//!
//! Students of one section who have nothing on record stand alike, so that is decided only once.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use diesel::QueryResult;

use super::Standing;
use super::decide::Record;
use super::load::{self, Key};
use crate::course::assignments::StoredAssignment;
use crate::course::policy::sections::{self, BySection};
use crate::course::roster;
use crate::platform::db::Conn;

/// Students of one section who have the same standing.
pub(crate) struct Alike<'a> {
    pub section: Option<&'a str>,
    pub count: usize,
    /// `None` for those who have nothing on record.
    pub user_id: Option<i64>,
    pub standing: Standing,
}

pub(crate) struct Census {
    /// Each section, with the ids of its students.
    sections: Vec<(Option<String>, Vec<i64>)>,
    /// By assignment, and then in the order of `sections`.
    records: HashMap<i64, Vec<Vec<(i64, Record)>>>,
    times: HashMap<i64, BySection>,
    now: DateTime<Utc>,
}

impl Census {
    pub(crate) async fn load(
        conn: &mut Conn,
        course_id: i64,
        assignment_ids: &[i64],
    ) -> QueryResult<Self> {
        let sections = roster::by_section(conn, course_id).await?;
        let stored = load::records(conn, assignment_ids, None).await?;
        Ok(Self {
            records: sort_into(&sections, stored),
            sections,
            times: sections::of_each(conn, assignment_ids).await?,
            now: Utc::now(),
        })
    }

    pub(crate) fn enrolled(&self) -> usize {
        self.sections.iter().map(|(_, ids)| ids.len()).sum()
    }

    /// The sections that have times of their own on this assignment.
    pub(crate) fn times(&self, assignment_id: i64) -> BySection {
        self.times.get(&assignment_id).cloned().unwrap_or_default()
    }

    /// Gives `count` every student's standing on one of the assignments. Take each only once.
    pub(crate) fn take(&mut self, assignment: &StoredAssignment, mut count: impl FnMut(Alike)) {
        let rules = load::rules(assignment);
        let times = self.times.get(&assignment.id);
        let stored = self.records.remove(&assignment.id).unwrap_or_default();
        let mut stored = stored.into_iter();
        for (section, students) in &self.sections {
            let section = section.as_deref();
            let own = times.and_then(|times| times.get(section?));
            let mut decide = |students, user_id, record| {
                let record = Record {
                    section: own.copied().unwrap_or_default(),
                    ..record
                };
                count(Alike {
                    section,
                    count: students,
                    user_id,
                    standing: Standing::decide(&rules, record, self.now),
                });
            };
            let records = stored.next().unwrap_or_default();
            let others = students.len() - records.len();
            for (user_id, record) in records {
                decide(1, Some(user_id), record);
            }
            if others > 0 {
                decide(others, None, Record::default());
            }
        }
    }
}

/// The records of staff and of dropped students are left out.
fn sort_into(
    sections: &[(Option<String>, Vec<i64>)],
    stored: HashMap<Key, Record>,
) -> HashMap<i64, Vec<Vec<(i64, Record)>>> {
    let places = sections.iter().enumerate();
    let places = places.flat_map(|(place, (_, ids))| ids.iter().map(move |&id| (id, place)));
    let places: HashMap<i64, usize> = places.collect();
    let mut sorted: HashMap<i64, Vec<Vec<(i64, Record)>>> = HashMap::new();
    for ((assignment_id, user_id), record) in stored {
        if let Some(&place) = places.get(&user_id) {
            let lists = sorted.entry(assignment_id).or_default();
            lists.resize_with(sections.len(), Vec::new);
            lists[place].push((user_id, record));
        }
    }
    // Sums of marks then come out the same every time, to the last bit.
    for list in sorted.values_mut().flatten() {
        list.sort_unstable_by_key(|(user_id, _)| *user_id);
    }
    sorted
}

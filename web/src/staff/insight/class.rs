//! The marks of a class on one assignment, and the runs that they rest on.

use std::collections::BTreeMap;
use std::iter::repeat_n;

use diesel::QueryResult;

use super::spread::Spread;
use crate::course::assignments::StoredAssignment;
use crate::platform::db::Conn;
use crate::work::standing::{Alike, Census};

pub(crate) struct Class {
    /// Of the section that was asked for, or else of everyone.
    pub chosen: Part,
    /// Every section by name, and then those who are in none. Empty if nobody has a section.
    pub sections: Vec<(Option<String>, Part)>,
    /// For each of the chosen students who has one.
    pub runs: Vec<Run>,
}

#[derive(Default)]
pub(crate) struct Part {
    pub students: usize,
    pub missing: usize,
    pub pending: usize,
    pub excused: usize,
    /// Of the final marks.
    pub spread: Option<Spread>,
    marks: Vec<f64>,
}

/// The submission that counts for a student.
pub(crate) struct Run {
    pub user_id: i64,
    pub submission_id: i64,
    pub points: f64,
    /// Later answers took the place of its own, which earned nothing.
    pub is_replaced: bool,
}

impl Run {
    fn of(
        Alike {
            user_id, standing, ..
        }: &Alike,
    ) -> Option<Self> {
        let id = standing.parts.counted?;
        Some(Self {
            user_id: (*user_id)?,
            submission_id: id,
            points: standing.parts.run?.points,
            is_replaced: standing.replaced().any(|replaced| replaced == id),
        })
    }
}

impl Part {
    fn add(
        &mut self,
        Alike {
            count, standing, ..
        }: &Alike,
    ) {
        self.students += count;
        self.missing += count * usize::from(standing.is_missing());
        self.pending += count * usize::from(standing.is_pending());
        self.excused += count * usize::from(standing.is_excused());
        if let Some(score) = standing.score() {
            self.marks.extend(repeat_n(score, *count));
        }
    }

    /// Those without a mark: each count, its label, and its status in the marks table's filter.
    pub(super) fn left_out(&self) -> [(usize, &str, &str); 3] {
        [
            (self.missing, "Missing", "overdue"),
            (self.pending, "Pending", "pending"),
            (self.excused, "Excused", "excused"),
        ]
    }
}

impl Class {
    /// An empty `section` chooses everyone.
    pub(crate) async fn load(
        conn: &mut Conn,
        assignment: &StoredAssignment,
        section: &str,
    ) -> QueryResult<Self> {
        let mut census = Census::load(conn, assignment.course_id, &[assignment.id]).await?;
        let (mut chosen, mut runs) = (Part::default(), Vec::new());
        let mut sections: BTreeMap<(bool, Option<String>), Part> = BTreeMap::new();
        census.take(assignment, |alike| {
            let key = (alike.section.is_none(), alike.section.map(str::to_owned));
            sections.entry(key).or_default().add(&alike);
            if section.is_empty() || alike.section == Some(section) {
                chosen.add(&alike);
                runs.extend(Run::of(&alike));
            }
        });
        for part in sections.values_mut().chain([&mut chosen]) {
            part.spread = Spread::of(std::mem::take(&mut part.marks), assignment.out_of());
        }
        if sections.keys().all(|(is_in_none, _)| *is_in_none) {
            sections.clear();
        }
        Ok(Self {
            chosen,
            sections: sections
                .into_iter()
                .map(|((_, name), part)| (name, part))
                .collect(),
            runs,
        })
    }
}

//! The marks of a class on one assignment, and the runs that they rest on.

use std::collections::BTreeMap;
use std::slice;

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::spread::Spread;
use crate::course::assignments::StoredAssignment;
use crate::course::roster::enrolled;
use crate::platform::db::Conn;
use crate::platform::db::schema::enrolments;
use crate::work::standing::Records;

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

impl Part {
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
        let placed =
            enrolled(assignment.course_id).select((enrolments::user_id, enrolments::section));
        let students: Vec<(i64, Option<String>)> = placed.load(conn).await?;
        let ids: Vec<i64> = students.iter().map(|(id, _)| *id).collect();
        let mut records = Records::load(conn, slice::from_ref(assignment), &ids).await?;
        let (mut chosen, mut runs) = (Part::default(), Vec::new());
        let mut sections: BTreeMap<(bool, Option<String>), Part> = BTreeMap::new();
        for (user_id, own) in students {
            let standing = records.take(0, user_id);
            let is_chosen = section.is_empty() || own.as_deref() == Some(section);
            let own = sections.entry((own.is_none(), own)).or_default();
            for part in [Some(own), is_chosen.then_some(&mut chosen)]
                .into_iter()
                .flatten()
            {
                part.students += 1;
                part.missing += usize::from(standing.is_missing());
                part.pending += usize::from(standing.is_pending());
                part.excused += usize::from(standing.is_excused());
                part.marks.extend(standing.score());
            }
            if let Some((id, run)) = standing.parts.counted.zip(standing.parts.run)
                && is_chosen
            {
                runs.push(Run {
                    user_id,
                    submission_id: id,
                    points: run.points,
                    is_replaced: standing.replaced().any(|replaced| replaced == id),
                });
            }
        }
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

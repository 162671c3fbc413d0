//! How many of a class stand where, on one assignment.

use std::collections::HashSet;
use std::iter::repeat_n;

use chrono::{DateTime, Utc};

use crate::course::assignments::StoredAssignment;
use crate::staff::insight::spread::Spread;
use crate::work::standing::{Census, Standing};

/// Each count is of students, and matches a filter of the marks table.
#[derive(Default)]
pub(super) struct Tally {
    pub handed_in: usize,
    pub missing: usize,
    pub held: usize,
    pub to_mark: usize,
    pub unmarked_answers: usize,
    pub failed: usize,
    pub stale_overrides: usize,
    /// A group's report is marked once.
    pub unmarked_reports: HashSet<i64>,
    /// The last deadline of anyone who is not excused.
    pub last_deadline: Option<DateTime<Utc>>,
    pub marks: Option<Spread>,
}

impl Tally {
    /// Each count with its label, its status in the marks table's filter, and its CSS class.
    pub(super) fn columns(&self) -> [(usize, &str, &str, &str); 4] {
        [
            (self.handed_in, "Handed in", "handed_in", "count"),
            (self.missing, "Missing", "overdue", "count"),
            (self.held, "Held", "held", "badge held"),
            (self.to_mark, "To mark", "to_mark", "badge held"),
        ]
    }

    pub(super) fn of(census: &mut Census, assignment: &StoredAssignment) -> Self {
        let (mut tally, mut marks) = (Self::default(), Vec::new());
        census.take(assignment, |alike| {
            tally.add(&alike.standing, alike.count);
            if let Some(score) = alike.standing.score() {
                marks.extend(repeat_n(score, alike.count));
            }
        });
        tally.marks = Spread::of(marks, assignment.out_of());
        tally
    }

    fn add(&mut self, standing: &Standing, students: usize) {
        let those = |is_so: bool| students * usize::from(is_so);
        self.handed_in += those(standing.is_handed_in());
        self.missing += those(standing.is_missing());
        self.held += those(standing.is_held());
        self.to_mark += those(standing.is_to_mark());
        self.unmarked_answers += those(standing.has_unmarked_answers);
        self.failed += those(standing.has_failed_run());
        self.stale_overrides += those(standing.has_stale_override());
        let unmarked = standing.report_id.filter(|_| standing.has_unmarked_report);
        self.unmarked_reports.extend(unmarked);
        let deadline = standing.terms.deadline().filter(|_| !standing.is_excused());
        self.last_deadline = self.last_deadline.max(deadline);
    }
}

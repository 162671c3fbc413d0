//! How many of a class stand where, on one assignment.

use std::collections::HashSet;
use std::iter::repeat_n;

use chrono::{DateTime, Utc};

use crate::course::assignments::StoredAssignment;
use crate::staff::insight::spread::Spread;
use crate::work::standing::{Alike, Census};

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
        census.take(
            assignment,
            |Alike {
                 count, standing, ..
             }| {
                let those = |is_so: bool| count * usize::from(is_so);
                tally.handed_in += those(standing.is_handed_in());
                tally.missing += those(standing.is_missing());
                tally.held += those(standing.is_held());
                tally.to_mark += those(standing.is_to_mark());
                tally.unmarked_answers += those(standing.has_unmarked_answers);
                tally.failed += those(standing.has_failed_run());
                tally.stale_overrides += those(standing.has_stale_override());
                let unmarked = standing.report_id.filter(|_| standing.has_unmarked_report);
                tally.unmarked_reports.extend(unmarked);
                let deadline = standing.terms.deadline().filter(|_| !standing.is_excused());
                tally.last_deadline = tally.last_deadline.max(deadline);
                marks.extend(
                    standing
                        .score()
                        .into_iter()
                        .flat_map(|score| repeat_n(score, count)),
                );
            },
        );
        tally.marks = Spread::of(marks, assignment.out_of());
        tally
    }
}

//! How many of a class stand where, on one assignment.

use std::collections::HashSet;

use chrono::{DateTime, Utc};

use crate::staff::insight::spread::Spread;
use crate::work::standing::Standing;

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

    pub(super) fn of(standings: impl Iterator<Item = Standing>) -> Self {
        let (mut tally, mut marks, mut out_of) = (Self::default(), Vec::new(), 0.0);
        for standing in standings {
            tally.handed_in += usize::from(standing.is_handed_in());
            tally.missing += usize::from(standing.is_missing());
            tally.held += usize::from(standing.is_held());
            tally.to_mark += usize::from(standing.is_to_mark());
            tally.unmarked_answers += usize::from(standing.has_unmarked_answers);
            tally.failed += usize::from(standing.has_failed_run());
            tally.stale_overrides += usize::from(standing.has_stale_override());
            let unmarked = standing.report_id.filter(|_| standing.has_unmarked_report);
            tally.unmarked_reports.extend(unmarked);
            let deadline = standing.terms.deadline().filter(|_| !standing.is_excused());
            tally.last_deadline = tally.last_deadline.max(deadline);
            marks.extend(standing.score());
            out_of = standing.out_of;
        }
        tally.marks = Spread::of(marks, out_of);
        tally
    }
}

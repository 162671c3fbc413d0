//! Marks that go back to an LMS.
//!
//! Each cell of a column has one row, which says what it should hold and is also the job that sends
//! it. [`wanted`] keeps the rows equal to the standings, and [`queue`] hands them to workers.

pub(crate) mod queue;
pub(crate) mod report;
pub(crate) mod wanted;

use crate::platform::db::text_enum;

text_enum! {
    Delivery {
        Queued = "queued",
        Sent = "sent",
        /// The LMS has refused it several times.
        Failed = "failed",
    }
}

/// Begins a row's job afresh. A try that is under way keeps its lease, and cannot finish the new job.
const AFRESH: &str = "version = lms_marks.version + 1, state = 'queued', queued_at = now(), \
    tries = 0, refusals = 0, error = NULL, run_after = now()";

//! Jobs that run outside any request: grading, fairness reports, notices, mail, and marks for an LMS.

pub(crate) mod fairness;
pub(crate) mod grading;
mod letters;
pub(crate) mod mail;
pub(crate) mod notices;
pub(crate) mod passback;

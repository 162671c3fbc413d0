//! Jobs that run outside any request: grading, fairness reports, notices and mail.

pub(crate) mod fairness;
pub(crate) mod grading;
mod letters;
pub(crate) mod mail;
pub(crate) mod notices;

//! Jobs that run outside any request: grading, fairness reports and mail.

pub(crate) mod fairness;
pub(crate) mod grading;
pub(crate) mod mail;

//! Judging a run: whether it is the student's own, and what it earns.

pub mod advice;
pub mod fingerprint;
pub mod grade;
pub mod key;
pub mod kit_reading;
pub(crate) mod marking;
mod mentions;
pub(crate) mod report;
pub(crate) mod verify;

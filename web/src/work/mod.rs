//! What students hand in, what staff decide about it, and the marks that follow.

pub(crate) mod amend;
pub(crate) mod credits;
pub(crate) mod notices;
pub(crate) mod passback;
pub(crate) mod regrade;
pub(crate) mod requests;
pub(crate) mod review;
pub(crate) mod short_answers;
pub(crate) mod standing;
pub(crate) mod submissions;
pub(crate) mod written;

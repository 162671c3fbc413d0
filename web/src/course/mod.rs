//! A course as staff set it up: its people and groups, its assignments, and their policies.

pub(crate) mod assignments;
pub(crate) mod courses;
pub(crate) mod groups;
pub(crate) mod lms;
pub(crate) mod policy;
pub(crate) mod roster;
pub(crate) mod unpublishing;
pub(crate) mod weights;

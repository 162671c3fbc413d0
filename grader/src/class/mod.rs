//! A whole class at once: its roster, its folder, and whether an assignment is fair to all of it.

pub mod authoring;
pub mod class_folder;
pub mod fairness;
pub mod responses;
pub mod roster;
pub mod shortcuts;

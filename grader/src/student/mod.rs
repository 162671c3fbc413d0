//! What a student is given to work with: the brief, starter scripts, the workbench and predictions.

pub mod brief;
pub mod predict;
pub mod starter;
pub mod workbench;

//! What a student is given to work with: the brief, starter scripts, the design tool, predictions
//! and replays.

pub mod brief;
pub mod checks;
pub mod predict;
pub mod replay;
pub mod starter;
pub mod workbench;

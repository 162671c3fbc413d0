//! Variants, the virtual kit, verification and marking. No database and no HTTP.
//!
//! [`variant::issue`] makes each student's variant, [`image::personalise`] their firmware,
//! [`kit::run_image`] a log without hardware, and [`grade::grade`] the mark and verdict.

pub mod advice;
pub mod answer;
pub mod assignment;
pub mod brief;
pub mod class_folder;
pub mod control;
pub mod fairness;
pub mod fingerprint;
pub mod fit;
pub mod gains;
pub mod grade;
pub mod identify;
pub mod image;
pub mod kit;
pub mod log;
mod marking;
mod motion;
pub mod plot;
pub mod predict;
mod quantity;
mod report;
pub mod roster;
pub mod secret;
pub mod starter;
pub mod text;
mod units;
pub mod variant;
mod verify;
pub mod workbench;

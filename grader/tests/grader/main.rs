//! The grader from the outside: issue, run on the virtual kit, grade.
#![cfg(test)]

mod advice;
mod answers;
mod assignments;
mod captures;
mod class;
mod grading;
mod labs;
mod released;
mod rosters;
mod scripted;
mod starts;
mod verification;
mod virtual_kit;
mod workbench;

// The accuracy study and the first runs of each lab, for running in miniature.
#[path = "../../benches/study/forge.rs"]
mod forge;
#[path = "../../benches/study/rig.rs"]
mod rig;
#[path = "../../benches/study/term.rs"]
mod term;
#[path = "../../benches/labs/trial.rs"]
mod trial;

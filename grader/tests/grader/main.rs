//! The grader from the outside: issue, run on the virtual kit, grade.
#![cfg(test)]

mod assignments;
mod class;
mod grading;
mod labs;
mod virtual_kit;

//! The image that students download, run instruction by instruction.
//!
//! These tests use the committed `firmware/base.bin`, or the image that `UPRIGHT_IMAGE` names.

mod budgets;
mod console;
mod lab;
mod runs;
mod safety;
mod starts;

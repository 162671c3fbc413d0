//! Control theory, plots, units, tables, and numbers as people type them. Nothing here knows of a lab.

pub mod answer;
pub mod control;
pub mod gains;
pub mod plot;
mod printed;
pub(crate) mod quantity;
pub mod table;
pub mod text;
pub(crate) mod units;

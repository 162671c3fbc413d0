//! Reading a log, and working out from it how the kit moved.

pub mod fit;
pub mod identify;
pub mod log;
pub(crate) mod motion;
pub(crate) mod simulation;

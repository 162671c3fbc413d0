//! Variants, the virtual kit, verification and marking. No database and no HTTP.

pub mod control;
pub mod plot;
pub mod roster;
pub mod text;

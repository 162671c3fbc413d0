//! Runs the board's image, unmodified, on a modelled STM32F401RE, L6474 and pendulum. For tests only.

mod board;
mod chip;
mod l6474;
mod rig;
mod terminal;

pub use board::{BOARD_ID, Board};
pub use chip::Glitch;
pub use l6474::Alarm;
pub use rig::Rig;

//! The kit's control program, free of I/O.
//!
//! The board, the virtual kit and the verifier all run this code. Whatever the verifier replays
//! ([`drive`] and [`law`]) uses only `f32` addition, subtraction, multiplication, division and
//! comparison, which give the same bits on every machine.
#![cfg_attr(not(test), no_std)]

mod compensation;
pub mod config;
mod console;
pub mod drive;
mod filter;
mod firmware;
mod homing;
pub mod law;
mod outbox;
mod pid;
mod probe;
pub mod record;
mod run;
mod self_test;
mod settle;
pub mod setup;
pub mod signal;
mod start;
pub mod stop;
mod words;

pub use firmware::{DriverStatus, Firmware, Identity, Inputs, Outputs};
pub use run::Phase;

/// Rotor steps in one turn.
pub const STEPS_PER_TURN: i32 = 3200;
/// Pendulum encoder counts in one turn.
pub const COUNTS_PER_TURN: i32 = 2400;

const RAD_PER_STEP: f32 = core::f32::consts::TAU / STEPS_PER_TURN as f32;
const RAD_PER_COUNT: f32 = core::f32::consts::TAU / COUNTS_PER_TURN as f32;
/// ±240°: past this the encoder's cable is pulled tight.
const TRAVEL_STEPS: i32 = 2133;
/// How long the kit waits for the student.
const PATIENCE_S: f32 = 60.0;

/// Brings an encoder count within half a turn of zero.
pub fn wrap_counts(counts: i32) -> i32 {
    let half = COUNTS_PER_TURN / 2;
    counts.wrapping_add(half).rem_euclid(COUNTS_PER_TURN) - half
}

/// Rounds half away from zero. Saturates, and turns NaN into zero.
pub(crate) fn round(value: f32) -> i32 {
    (value + 0.5_f32.copysign(value)) as i32
}

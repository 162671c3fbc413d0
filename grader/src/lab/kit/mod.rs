//! The virtual kit: the firmware's own code driving a simulated pendulum.

mod hand;
mod pendulum;
mod session;

pub use hand::{Grip, Hand};
pub use pendulum::Pendulum;
pub use session::{KitError, Start, SwingUpError, run, run_image, run_with, swing_up_image};

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// One physical kit, as far as it differs from the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Kit {
    /// In 1/s².
    pub omega2: f64,
    /// `r / l`.
    pub coupling: f64,
    /// `ω / Q`, in 1/s.
    pub damping: f64,
    pub dry_rad_s2: f64,
    /// Air drag, in 1/rad. The grader's own model leaves it out.
    pub quadratic_drag: f64,
    pub tilt_rad: f64,
    /// The rotor angle at which the tilt has no effect.
    pub tilt_axis_rad: f64,
    /// How far from vertical stiction holds the pendulum until the rotor first moves.
    pub rest_error_rad: f64,
    /// How far upright is from half a turn of the encoder. No probe of a hanging pendulum sees it.
    pub upright_error_rad: f64,
    /// The frequency at which the rotor rings about its step count. At zero it follows exactly.
    pub ring_hz: f64,
    /// The damping ratio of that ring.
    pub ring_damping: f64,
    /// The fraction by which a cycle is longer than it should be.
    pub clock_error: f64,
    /// The encoder, or the motor's winding, runs the other way.
    pub reversed: bool,
    /// The encoder's counter at power-on.
    pub counter_start: u16,
    pub board_id: [u8; 12],
}

impl Kit {
    /// A kit with viscous damping and no other flaw.
    pub fn ideal(omega2: f64, coupling: f64, q: f64) -> Self {
        Self {
            omega2,
            coupling,
            damping: omega2.sqrt() / q,
            ..Self::default()
        }
    }

    /// One kit from the whole range that real kits have been measured in.
    pub fn honest(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut between = |low: f64, high: f64| rng.random_range(low..=high);
        let flawed = Self {
            dry_rad_s2: between(0.0, 0.55),
            tilt_rad: between(0.0, 1.0).to_radians(),
            tilt_axis_rad: between(0.0, TAU),
            rest_error_rad: between(-2.0, 2.0).to_radians(),
            upright_error_rad: between(-0.3, 0.3).to_radians(),
            clock_error: between(-0.01, 0.01),
            ..Self::ideal(between(38.0, 60.0), between(0.55, 0.80), between(8.0, 45.0))
        };
        Self {
            reversed: rng.random(),
            board_id: rng.random(),
            ring_hz: rng.random_range(26.0..=36.0),
            ring_damping: rng.random_range(0.03..=0.15),
            ..flawed
        }
    }
}

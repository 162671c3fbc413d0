//! The student's hand: lifts the pendulum when asked, holds it near upright, and lets go.

use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Pendulum;

const LIFT_S: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct Hand {
    reaction_s: f64,
    /// 1 or −1: which way round it lifts.
    side: f64,
    /// The hand sways about upright by this much.
    sway_rad: f64,
    lifting_s: Option<f64>,
    from_rad: f64,
}

impl Hand {
    pub fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1);
        Self {
            reaction_s: rng.random_range(0.5..2.0),
            side: if rng.random() { 1.0 } else { -1.0 },
            sway_rad: rng.random_range(0.5_f64..1.5).to_radians(),
            lifting_s: None,
            from_rad: 0.0,
        }
    }

    /// Acts for `dt_s`. `asked` is true from the prompt to lift until the prompt to let go.
    pub fn act(&mut self, pendulum: &mut Pendulum, asked: bool, dt_s: f64) {
        if !asked {
            if self.lifting_s.take().is_some() {
                pendulum.release();
            }
            return;
        }
        let since = self.lifting_s.insert(self.lifting_s.unwrap_or(0.0) + dt_s);
        let t = *since - self.reaction_s;
        if t <= 0.0 {
            self.from_rad = pendulum.angle_rad();
            return;
        }
        let raised = 0.5 * (1.0 - (PI * (t / LIFT_S).min(1.0)).cos());
        let upright = self.side * PI + self.sway_rad * (0.8 * t).sin();
        pendulum.hold(self.from_rad + raised * (upright - self.from_rad));
    }
}

//! The virtual kits that the class shares. They are of one build, and one has a loose mass.

use chrono::TimeDelta;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use upright_grader::lab::kit::Kit;

use super::story::Attempt;

const BENCHES: usize = 6;
const LOOSE_BENCH: usize = 5;
/// Its mass has been sliding down the rod for this long, and has added this share to its length.
const SLIDING_FOR: TimeDelta = TimeDelta::days(16);
const SLID: f64 = 0.08;
/// Above any user's id, which picks their own virtual kit.
const FIRST_SEED: u64 = 1 << 40;

/// The student's usual bench, as it was on the day.
pub(super) fn kit_for(attempt: &Attempt) -> Kit {
    let bench = attempt.student % BENCHES;
    let seed = FIRST_SEED + bench as u64;
    let (mut kit, mut rng) = (Kit::honest(seed), StdRng::seed_from_u64(seed));
    let slid = (1.0 + attempt.at.as_seconds_f64() / SLIDING_FOR.as_seconds_f64()).max(0.0);
    let length = rng.random_range(0.98..1.02)
        * if bench == LOOSE_BENCH {
            1.0 + SLID * slid
        } else {
            1.0
        };
    kit.omega2 = 48.0 / length;
    kit.coupling = rng.random_range(0.625..0.645) / length;
    kit.damping = kit.omega2.sqrt() / rng.random_range(22.0..30.0);
    kit.dry_rad_s2 = rng.random_range(0.12..0.2);
    // The pendulum comes to rest somewhere else each time.
    kit.rest_error_rad = Kit::honest(attempt.seed).rest_error_rad;
    kit
}

//! Linear control theory for the kit: models, closed loops and the figures they are judged by.
//!
//! Nothing here panics or loops for ever on any input. A loop with non-finite numbers in it has no
//! poles, is not stable, has no margins and has infinite peaks. `docs/control-maths.md` holds the
//! definitions.

mod closed_loop;
mod frequency;
mod locus;
mod lqr;
mod metrics;
mod nyquist;
mod plant;
mod poly;
mod response;
mod roots;
#[cfg(test)]
mod tests;
mod tf;

pub use closed_loop::{ClosedLoop, Design, NOISE_BAND_RAD_S, Pid};
pub use frequency::{BodePoint, Crossover, Margins};
pub use lqr::{LqrError, lqr};
pub use metrics::{StepMetrics, damping_from_overshoot, natural_frequency, step_metrics};
pub use num_complex::Complex64;
pub use nyquist::Encirclements;
pub use plant::Plant;
pub use tf::Tf;

/// Poles faster than this belong to the pendulum, whose own are near 6.5 rad/s.
pub(crate) const FAST_RAD_S: f64 = 4.0;

//! Removal of the pendulum's zero error during a run. One count of it can move the rotor 46°.

use crate::setup::Compensation;

/// The manual's low-pass corner (0.01 Hz), gain, and time limit.
const MANUAL_CORNER_RAD_S: f32 = core::f32::consts::TAU * 0.01;
const MANUAL_GAIN: f32 = 0.005;
const MANUAL_LIMIT_S: f32 = 80.0;

const OBSERVER_TIME_CONSTANT_S: f32 = 5.0;

/// What one cycle says about the zero error.
pub(crate) struct Evidence {
    pub elapsed_s: f32,
    /// The measured angle, in counts.
    pub angle: f32,
    /// The lean that the rotor's acceleration explains, integrated over the cycle: counts × s.
    pub explained: f32,
    /// The rotor's error in steps, signed so that a positive zero error makes it positive.
    pub drift: f32,
}

/// The next estimate of the zero error, in counts.
pub(crate) fn update(kind: Compensation, offset: f32, seen: &Evidence, cycle_s: f32) -> f32 {
    match kind {
        Compensation::Off => offset,
        Compensation::First80s if seen.elapsed_s >= MANUAL_LIMIT_S => offset,
        Compensation::Always | Compensation::First80s => {
            offset + (MANUAL_GAIN * seen.drift - offset) * MANUAL_CORNER_RAD_S * cycle_s
        }
        // A pendulum can only keep a lean while the rotor accelerates. The rest is zero error.
        Compensation::Observer => {
            offset + ((seen.angle - offset) * cycle_s - seen.explained) / OBSERVER_TIME_CONSTANT_S
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(kind: Compensation, seconds: f32, drift: impl Fn(f32) -> f32) -> f32 {
        (0..(seconds * 250.0) as u32).fold(0.0, |offset, k| {
            let elapsed_s = k as f32 * 0.004;
            let seen = Evidence {
                elapsed_s,
                angle: 4.0,
                explained: 0.0,
                drift: drift(elapsed_s),
            };
            update(kind, offset, &seen, 0.004)
        })
    }

    #[test]
    fn the_observer_closes_on_a_steady_error_with_a_five_second_time_constant() {
        let offset = after(Compensation::Observer, 5.0, |_| 0.0);
        assert!((offset - 4.0 * (1.0 - (-1.0_f32).exp())).abs() < 0.01);
    }

    #[test]
    fn the_manuals_modes_differ_only_after_80_seconds() {
        let drift = |t: f32| if t < 80.0 { 200.0 } else { 0.0 };
        assert_eq!(after(Compensation::Off, 200.0, drift), 0.0);
        assert!((after(Compensation::First80s, 200.0, drift) - 0.993).abs() < 0.005);
        assert!(after(Compensation::Always, 200.0, drift) < 0.005);
    }
}

//! The runs behind the manual's modes and signal prompts.

use crate::drive::Profile;
use crate::law::Law;
use crate::setup::{
    Compensation, Controller, Experiment, Gains, MANUAL_INNER_GAINS, MAX_DURATION_S, Mode, Timing,
};
use crate::signal::{Shape, Signal};

/// In the order of modes 1 to 3.
pub(super) const PROFILES: [Profile; 3] = [Profile::MEDIUM, Profile::HIGH, Profile::LOW];

/// The manual's LQR design for each of [`PROFILES`].
pub(super) const INVERTED_GAINS: [Gains; 3] = [
    [-4.236, -10.145, 913.9, 141.4, 0.0, 0.0],
    [-4.236, -9.242, 988.3, 153.0, 0.0, 0.0],
    [-4.236, -14.633, 893.9, 138.4, 0.0, 0.0],
];

/// The manual's suspended dual PID design.
pub(super) const SUSPENDED_GAINS: Gains = [650.0, 130.0, 97.5, 12.0, 2.4, 18.0];

/// A run on the Medium profile that goes on until it is stopped.
pub(super) fn law(timing: Timing, mode: Mode, controller: Controller, gains: Gains) -> Law {
    Law {
        profile: Profile::MEDIUM,
        experiment: Experiment {
            mode,
            controller,
            compensation: Compensation::Observer,
            timing,
            inner_gains: MANUAL_INNER_GAINS,
            signal: signal(Shape::Hold),
            duration_s: MAX_DURATION_S,
        },
        gains,
    }
}

/// The manual's 16° signals.
pub(super) fn signal(shape: Shape) -> Signal {
    let (period_s, low_hz, high_hz) = match shape {
        Shape::Chirp => (100.0, 0.01, 0.5),
        _ => (20.0, 0.02, 0.15),
    };
    Signal {
        shape,
        amplitude_steps: 142.0,
        lead_s: 10.0,
        period_s,
        low_hz,
        high_hz,
    }
}

//! Everything that defines a run apart from the motor profile: controller, timing and signal.

use crate::signal::Signal;
use crate::words::words;

words! {
    /// Which way the pendulum points while it is controlled.
    Mode {
        Suspended = "suspended",
        Inverted = "inverted",
    }
}

words! {
    /// The structure of the controller.
    Controller {
        /// No feedback: the command is the reference in command units.
        Open = "open",
        SinglePid = "single-pid",
        DualPid = "dual-pid",
        /// A pendulum PID around a fixed rotor loop (section 14 of the manual).
        InnerLoop = "inner-loop",
        StateFeedback = "state-feedback",
    }
}

words! {
    /// How the pendulum's zero error is removed during a run.
    Compensation {
        Off = "off",
        /// The manual's autocompensation, for the whole run.
        Always = "always",
        /// The manual's autocompensation, frozen after 80 s.
        First80s = "first-80s",
        /// The offset observer.
        Observer = "observer",
    }
}

words! {
    /// The serial speed, and the cycle that leaves it room for a row.
    Timing {
        Fast = "230400",
        Manual = "115200",
    }
}

impl Timing {
    pub fn baud(self) -> u32 {
        match self {
            Self::Fast => 230_400,
            Self::Manual => 115_200,
        }
    }

    pub fn cycle_ms(self) -> u32 {
        match self {
            Self::Fast => 4,
            Self::Manual => 5,
        }
    }

    pub fn cycle_us(self) -> u32 {
        self.cycle_ms() * 1000
    }

    pub fn cycle_s(self) -> f32 {
        self.cycle_ms() as f32 / 1000.0
    }

    /// The whole number of cycles nearest to a duration.
    pub fn cycles(self, seconds: f32) -> u32 {
        (seconds / self.cycle_s() + 0.5) as u32
    }
}

/// Gains in the order of [`Controller::gain_names`]. Unused places hold zero.
pub type Gains = [f32; 6];

/// No gain may be larger in size. It keeps every product in the control law finite.
pub const MAX_GAIN: f32 = 1.0e6;

/// Whether the firmware accepts this number as a gain.
pub fn is_gain(value: f32) -> bool {
    value.abs() <= MAX_GAIN
}

impl Controller {
    /// The gains a student chooses, in the order they are typed and logged.
    pub fn gain_names(self) -> &'static [&'static str] {
        const PID: [&str; 6] = [
            "Pendulum Kp",
            "Pendulum Ki",
            "Pendulum Kd",
            "Rotor Kp",
            "Rotor Ki",
            "Rotor Kd",
        ];
        match self {
            Self::Open => &[],
            Self::SinglePid | Self::InnerLoop => &PID[..3],
            Self::DualPid => &PID,
            Self::StateFeedback => &[
                "K1 (rotor angle)",
                "K2 (rotor rate)",
                "K3 (pendulum angle)",
                "K4 (pendulum rate)",
            ],
        }
    }
}

/// The manual's rotor gains for [`Controller::InnerLoop`]: proportional, then derivative.
pub const MANUAL_INNER_GAINS: [f32; 2] = [4.24, 10.15];

/// The longest run, in seconds of control.
pub const MAX_DURATION_S: f32 = 1800.0;

/// What a run does once the pendulum is under control.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Experiment {
    pub mode: Mode,
    pub controller: Controller,
    pub compensation: Compensation,
    pub timing: Timing,
    /// Used by [`Controller::InnerLoop`] alone.
    pub inner_gains: [f32; 2],
    pub signal: Signal,
    pub duration_s: f32,
}

impl Experiment {
    /// Says what is wrong with an experiment the firmware could not run.
    pub fn check(&self) -> Result<(), &'static str> {
        if !(1.0..=MAX_DURATION_S).contains(&self.duration_s) {
            return Err("duration_s must be from 1 to 1800");
        }
        if self.mode == Mode::Inverted && self.controller == Controller::Open {
            return Err("an inverted pendulum needs a controller");
        }
        if !self.inner_gains.into_iter().all(is_gain) {
            return Err("inner_gains must be within a million of zero");
        }
        self.signal.check()
    }

    /// Cycles of control in a complete run.
    pub fn cycles(&self) -> u32 {
        self.timing.cycles(self.duration_s)
    }
}

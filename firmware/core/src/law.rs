//! The control law: a pure step from measured angles to the command.
//!
//! Logs are replayed through this code, so a change to any result needs a new [`VERSION`], with
//! the old arithmetic kept for the images already issued. A [`State`] says which version it is of.

use crate::compensation::{self, Evidence};
use crate::drive::{Drive, Profile};
use crate::pid::Channel;
use crate::setup::{Controller, Experiment, Gains, Mode};
use crate::signal::Demand;
use crate::{COUNTS_PER_TURN, RAD_PER_STEP, STEPS_PER_TURN, round};

/// The version of the drive and the control law, named in every log.
pub const VERSION: u32 = 2;

/// The PID controllers see the pendulum in rotor steps.
const STEPS_PER_COUNT: f32 = STEPS_PER_TURN as f32 / COUNTS_PER_TURN as f32;

/// Each part of the command is held to this size, which is far past every limit of the drive.
const MAX_OUTPUT: i32 = 999_999;

/// What the probe found out about this kit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Calibration {
    /// 1 or −1: whether the encoder counts the way the equations assume.
    pub direction: f32,
    /// The true vertical, in counts from where the pendulum rested.
    pub zero: f32,
    /// The steady lean, in counts, for one step a second squared of rotor acceleration.
    pub lean: f32,
}

/// How the true vertical moves as the rotor turns on a tilted table: by
/// `along · sin φ + across · (cos φ − 1)` counts, in the encoder's own direction.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tilt {
    pub along: f32,
    pub across: f32,
}

impl Tilt {
    /// `sin φ` and `cos φ − 1`, within 0.05 over the rotor's travel, by arithmetic that replays.
    #[inline]
    pub(crate) fn shapes(rotor_steps: f32) -> [f32; 2] {
        let x = rotor_steps * RAD_PER_STEP;
        let square = x * x;
        let fourth = square * square;
        [
            x * ((0.9974 - 0.16369 * square) + fourth * (7.531e-3 - 1.2087e-4 * square)),
            square * ((0.03707 * square - 0.49006) - 8.0635e-4 * fourth),
        ]
    }

    /// The vertical at a rotor angle, in counts from the one at the centre.
    #[inline]
    fn vertical(self, rotor_steps: f32) -> f32 {
        let [sin, cos] = Self::shapes(rotor_steps);
        self.along * sin + self.across * cos
    }
}

/// Everything the law and the drive remember from one cycle to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct State {
    pub drive: Drive,
    pub calibration: Calibration,
    pendulum: Channel,
    rotor: Channel,
    offset: f32,
    last_speed: f32,
    /// `None` under version 1, which took every table to be level.
    tilt: Option<Tilt>,
}

/// The numbers in a [`State`] of version 1. Version 2 adds the tilt's two.
const STATE_WORDS: usize = 14;
pub(crate) const MAX_STATE_BYTES: usize = 4 * (STATE_WORDS + 2);

impl State {
    /// The state in which control begins: nothing remembered, and the rotor at rest. It is of
    /// version 1 until it is given a tilt.
    pub fn fresh(rotor_steps: i32, calibration: Calibration) -> Self {
        Self {
            drive: Drive::at_rest(rotor_steps),
            calibration,
            ..Self::default()
        }
    }

    /// The table as the probe found it, or `None` under version 1.
    pub fn tilt(&self) -> Option<Tilt> {
        self.tilt
    }

    #[must_use]
    pub fn with_tilt(self, tilt: Option<Tilt>) -> Self {
        Self { tilt, ..self }
    }

    /// A logged angle, taken from the true vertical and in the sign of the equations.
    #[inline]
    pub(crate) fn angle_counts(&self, pendulum_counts: i32, rotor_steps: i32) -> f32 {
        let zero = self.calibration.zero;
        let tilted = |tilt: Tilt| zero + tilt.vertical(rotor_steps as f32);
        self.calibration.direction * (pendulum_counts as f32 - self.tilt.map_or(zero, tilted))
    }

    fn words(&mut self) -> [&mut f32; STATE_WORDS] {
        [
            &mut self.drive.position,
            &mut self.drive.speed,
            &mut self.drive.shortfall,
            &mut self.calibration.direction,
            &mut self.calibration.zero,
            &mut self.calibration.lean,
            &mut self.pendulum.error,
            &mut self.pendulum.rate,
            &mut self.pendulum.integral,
            &mut self.rotor.error,
            &mut self.rotor.rate,
            &mut self.rotor.integral,
            &mut self.offset,
            &mut self.last_speed,
        ]
    }

    pub(crate) fn to_bytes(mut self) -> heapless::Vec<u8, MAX_STATE_BYTES> {
        let tilt = self
            .tilt
            .into_iter()
            .flat_map(|tilt| [tilt.along, tilt.across]);
        let words = self.words().map(|word| *word).into_iter().chain(tilt);
        words.flat_map(f32::to_be_bytes).collect()
    }

    /// `None` unless the length is that of some version's state.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut state = Self::default();
        let (common, more) = bytes.split_at_checked(4 * STATE_WORDS)?;
        for (word, place) in state.words().into_iter().zip(common.as_chunks().0) {
            *word = f32::from_be_bytes(*place);
        }
        state.tilt = match more.as_chunks() {
            ([], []) => None,
            (&[along, across], []) => Some(Tilt {
                along: f32::from_be_bytes(along),
                across: f32::from_be_bytes(across),
            }),
            _ => return None,
        };
        Some(state)
    }
}

/// The two controllers' shares of the command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Command {
    pub pendulum: i32,
    pub rotor: i32,
}

impl Command {
    /// A command that no feedback on the pendulum contributed to.
    pub(crate) fn open_loop(rotor: i32) -> Self {
        Self { pendulum: 0, rotor }
    }

    pub fn total(self) -> i32 {
        self.pendulum.saturating_add(self.rotor)
    }
}

/// One cycle's measurements.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// Cycles since control began.
    pub tick: u32,
    /// As logged: from the resting position when suspended, from its opposite when inverted.
    pub pendulum_counts: i32,
    pub rotor_steps: i32,
    pub demand: Demand,
}

/// A controller with its gains, for one motor.
#[derive(Clone, Copy, Debug)]
pub struct Law {
    pub profile: Profile,
    pub experiment: Experiment,
    pub gains: Gains,
}

impl Law {
    /// Computes the command for one cycle. The caller then applies it to `state.drive`.
    #[inline]
    pub fn command(&self, state: &mut State, sample: &Sample) -> Command {
        let cycle_s = self.experiment.timing.cycle_s();
        let reference = sample.demand.reference() as f32;
        let rotor = sample.rotor_steps as f32;
        let angle = self.compensated_angle(state, sample);

        // The state-space forms differentiate the rotor angle; the PID forms, its error.
        let rotor_input = match self.experiment.controller {
            Controller::StateFeedback | Controller::InnerLoop => rotor,
            _ => self.rotor_sign() * (reference - rotor),
        };
        if sample.tick == 0 {
            // No jump in either error, so no derivative kick at take-over.
            state.pendulum.error = -angle;
            state.rotor.error = rotor_input;
        }
        state.pendulum.sample(-angle, cycle_s);
        state.rotor.sample(rotor_input, cycle_s);

        if let Demand::Move(speed) = sample.demand {
            let speed = self.moved_speed(state, sample.tick, speed);
            return Command::open_loop(state.drive.command_for(&self.profile, cycle_s, speed));
        }
        let (pendulum, rotor) = self.feedback(state, reference, cycle_s);
        Command {
            pendulum: round(pendulum).clamp(-MAX_OUTPUT, MAX_OUTPUT),
            rotor: round(rotor).clamp(-MAX_OUTPUT, MAX_OUTPUT),
        }
    }

    /// The rotor's speed while the signal overrides control. From version 2 a move is added to a
    /// balancing rotor's own speed, since stopping that dead would knock the pendulum over.
    fn moved_speed(&self, state: &State, tick: u32, speed: f32) -> f32 {
        let Experiment {
            mode,
            signal,
            timing,
            ..
        } = self.experiment;
        if mode == Mode::Suspended || state.tilt.is_none() {
            return speed;
        }
        let last = tick
            .checked_sub(1)
            .and_then(|tick| signal.rotor_move(timing, tick));
        state.drive.speed + speed - last.unwrap_or(0.0)
    }

    /// The pendulum's and the rotor's share of the command.
    #[inline]
    fn feedback(&self, state: &mut State, reference: f32, cycle_s: f32) -> (f32, f32) {
        let [g0, g1, g2, g3, g4, g5] = self.gains;
        let shortfall = state.drive.shortfall;
        let State {
            pendulum, rotor, ..
        } = state;
        let mut pendulum_pid = || STEPS_PER_COUNT * pendulum.pid([g0, g1, g2], cycle_s, shortfall);
        let unit_gain = self.profile.c / self.profile.a;
        let rotor_state =
            |k1: f32, k2: f32| (unit_gain + k1) * reference - k1 * rotor.error - k2 * rotor.rate;
        match self.experiment.controller {
            Controller::Open => (0.0, unit_gain * reference),
            Controller::SinglePid => (pendulum_pid(), unit_gain * reference),
            Controller::DualPid => (pendulum_pid(), rotor.pid([g3, g4, g5], cycle_s, shortfall)),
            Controller::InnerLoop => {
                let [kp, kd] = self.experiment.inner_gains;
                (pendulum_pid(), rotor_state(-kp, -kd))
            }
            Controller::StateFeedback => (
                g2 * pendulum.error + g3 * pendulum.rate,
                rotor_state(g0, g1),
            ),
        }
    }

    /// To move an inverted pendulum's rotor forwards, the rotor must first go backwards.
    fn rotor_sign(&self) -> f32 {
        match self.experiment.mode {
            Mode::Suspended => 1.0,
            Mode::Inverted => -1.0,
        }
    }

    /// The angle `y` of the linear model, in counts, less the estimated zero error.
    #[inline]
    fn compensated_angle(&self, state: &mut State, sample: &Sample) -> f32 {
        let cycle_s = self.experiment.timing.cycle_s();
        let sign = self.rotor_sign();
        let lean = state.calibration.lean;
        let angle = -sign * state.angle_counts(sample.pendulum_counts, sample.rotor_steps);
        let seen = Evidence {
            elapsed_s: sample.tick as f32 * cycle_s,
            angle,
            explained: sign * lean * (state.drive.speed - state.last_speed),
            drift: sign * (sample.demand.reference() as f32 - sample.rotor_steps as f32),
        };
        state.last_speed = state.drive.speed;
        state.offset =
            compensation::update(self.experiment.compensation, state.offset, &seen, cycle_s);
        angle - state.offset
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tilts_shapes_follow_the_sine_and_cosine_over_the_whole_travel() {
        for steps in -crate::TRAVEL_STEPS..=crate::TRAVEL_STEPS {
            let [sin, cos] = Tilt::shapes(steps as f32);
            let angle = steps as f32 * RAD_PER_STEP;
            assert!((sin - angle.sin()).abs() < 0.02 && (cos + 1.0 - angle.cos()).abs() < 0.05);
        }
    }
}

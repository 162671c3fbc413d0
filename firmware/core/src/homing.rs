//! The end of a run that was no emergency: the rotor brakes, and turns back to where it started.
//!
//! There is no rotor sensor, so each run takes the rotor's place as its centre. Without this, the
//! runs of one afternoon could wind the encoder's cable tight.

use crate::TRAVEL_STEPS;
use crate::drive::{Drive, MAX_ACCELERATION, Profile};

/// A walking pace of 67° a second, since a hand may be reaching for the pendulum.
const SPEED_STEPS_S: f32 = 600.0;
/// The speed for each step that is still to go, in 1/s.
const APPROACH: f32 = 5.0;
const CREEP_STEPS_S: f32 = 30.0;
/// The motor keeps its grip this long at the centre, so that it is at rest when it lets go.
const GRIP_S: f32 = 0.25;

pub(crate) struct Homing {
    drive: Drive,
    home_s: f32,
}

impl Homing {
    /// `None` when the rotor could not brake before its travel limit.
    pub fn from(drive: Drive) -> Option<Self> {
        let braking_steps = drive.speed * drive.speed.abs() / (2.0 * MAX_ACCELERATION);
        let furthest = (drive.position + braking_steps).abs();
        (furthest.max(drive.position.abs()) < (TRAVEL_STEPS - 1) as f32)
            .then_some(Self { drive, home_s: 0.0 })
    }

    pub fn rotor_steps(&self) -> i32 {
        self.drive.steps()
    }

    /// The steps to make in this cycle, or `None` once the rotor is at rest at home.
    pub fn cycle(&mut self, cycle_s: f32) -> Option<i32> {
        let (speed, wanted) = (self.drive.speed, homeward_speed(&self.drive));
        let steps = (self.drive).turn(&Profile::MEDIUM.with_full_limits(), cycle_s, wanted);
        let is_home = wanted == 0.0 && steps == 0 && speed.abs() < CREEP_STEPS_S;
        self.home_s = if is_home { self.home_s + cycle_s } else { 0.0 };
        (self.home_s < GRIP_S).then_some(steps)
    }
}

/// The speed that takes the rotor to its centre, in steps a second. Zero once it is there.
pub(crate) fn homeward_speed(drive: &Drive) -> f32 {
    if drive.steps() == 0 {
        return 0.0;
    }
    let size = (APPROACH * drive.position.abs()).clamp(CREEP_STEPS_S, SPEED_STEPS_S);
    -size.copysign(drive.position)
}

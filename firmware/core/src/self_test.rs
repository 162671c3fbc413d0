//! The manual's test mode: turn the rotor each way, then show the encoder's angle.

use crate::drive::{Drive, Profile};
use crate::outbox::Outbox;
use crate::setup::Timing;
use crate::stop::Stop;
use crate::{COUNTS_PER_TURN, STEPS_PER_TURN};

const TARGETS_DEG: [i32; 3] = [45, -45, 0];
const MOVE_S: f32 = 3.0;
const ENCODER_S: f32 = 12.0;
const REPORT_S: f32 = 0.5;

pub(crate) struct SelfTest {
    timing: Timing,
    drive: Drive,
    tick: u32,
    start: i32,
    furthest: u32,
}

impl SelfTest {
    pub fn start(timing: Timing, encoder: i32, out: &mut Outbox) -> Self {
        out.line("\r\nTest of Rotor Actuator and Pendulum Angle Encoder");
        Self {
            timing,
            drive: Drive::default(),
            tick: 0,
            start: encoder,
            furthest: 0,
        }
    }

    pub fn drive(&self) -> Drive {
        self.drive
    }

    /// Runs one cycle. Returns the steps to make, or why the test is over.
    pub fn cycle(&mut self, encoder: i32, out: &mut Outbox) -> Result<i32, Stop> {
        let (tick, each_move) = (self.tick, self.timing.cycles(MOVE_S));
        self.tick += 1;
        let counts = encoder.wrapping_sub(self.start);
        self.furthest = self.furthest.max(counts.unsigned_abs());

        if let Some(&degrees) = TARGETS_DEG.get((tick / each_move) as usize) {
            if tick % each_move == 0 {
                out.line(format_args!("Rotor turning to {degrees} degrees"));
            }
            return Ok(self.approach(degrees * STEPS_PER_TURN / 360));
        }
        let since = tick - each_move * TARGETS_DEG.len() as u32;
        if since == 0 {
            out.line("Turn the pendulum by hand: upright should read 180 degrees, either sign");
        }
        if since.is_multiple_of(self.timing.cycles(REPORT_S)) {
            let degrees = counts as f32 * 360.0 / COUNTS_PER_TURN as f32;
            out.line(format_args!("Pendulum angle {degrees:.1} degrees"));
        }
        if since < self.timing.cycles(ENCODER_S) {
            Ok(0)
        } else if self.furthest > 2 {
            Err(Stop::Complete)
        } else {
            Err(Stop::NoEncoder)
        }
    }

    fn approach(&mut self, target_steps: i32) -> i32 {
        let speed = 3.0 * (target_steps as f32 - self.drive.position);
        (self.drive).turn(&Profile::MEDIUM, self.timing.cycle_s(), speed)
    }
}

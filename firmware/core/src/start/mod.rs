//! The start of an inverted run: from a hanging pendulum to one that the firmware balances at the
//! rotor's centre. Only then does the student's controller take over, so no mark depends on a catch.

mod balance;
mod estimate;
mod release;
mod swing;

use estimate::Estimate;
pub(crate) use estimate::Model;
use release::{Held, Hold, Reach, Seen, Watch};
use swing::Pump;

use crate::drive::Drive;
use crate::filter::Filter;
use crate::homing::homeward_speed;
use crate::outbox::Outbox;
use crate::stop::{Ending, Stop};
use crate::{PATIENCE_S, RAD_PER_STEP};

const DEGREE: f32 = core::f32::consts::PI / 180.0;

/// Time to stand back, between the warning and the first move of a swing-up.
const WARNING_S: f32 = 2.0;
/// Several times what a swing-up takes, and little enough to keep the motor cool.
const SWING_PATIENCE_S: f32 = 30.0;
/// A catch that has not become steady by now has something in its way.
const CATCH_PATIENCE_S: f32 = 10.0;
const STEADY_S: f32 = 0.25;
/// A catch needs room to either side, so from further out than this the rotor first goes back.
const ROOMY_RAD: f32 = 45.0 * DEGREE;

const LIFT: &str = "Adjust Pendulum Upright and hold it lightly.";
const DRIFTED: &str = "The pendulum moved away from upright. Bring it back and hold it lightly.";
const TOO_SOON: &str = "The pendulum fell before the kit was ready. Hold it upright and still.";
const TOUCHED: &str = "The pendulum was touched during the catch. Hold it upright and still again.";
const DROPPED: &str = "The kit could not steady the pendulum. Hold it upright and still again.";

const NOT_CAUGHT: Ending = Ending {
    stop: Stop::NeverLifted,
    why: "The kit never got the pendulum steady, so your gains were not used. Keep clear of it \
          after its release, and check that the arm is tight and the table firm.",
};
const NOT_RELEASED: Ending = Ending {
    stop: Stop::NeverLifted,
    why: "The pendulum never began to fall. Open your fingers when the kit says so. \
          If you did, check that the pendulum turns freely.",
};
const NOT_SWUNG_UP: Ending = Ending {
    stop: Stop::NeverLifted,
    why: "The kit could not swing the pendulum up, and gave up. Your gains were not used. \
          Check that nothing touches it and that the cable is slack, or choose 'r' and lift it by hand.",
};

/// How the pendulum gets upright.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    ByHand,
    SwingUp,
}

/// What the run should do in this cycle.
pub(crate) enum Step {
    /// Turn the rotor at this speed, in steps a second.
    Turn(f32),
    HandOver,
}

enum Stage {
    /// Waiting for the student to hold the pendulum upright.
    Lift(Hold),
    /// They have been told to let go.
    Release(Watch),
    Warn,
    Swing,
    Catch {
        steady_s: f32,
        /// In a catch from a hand.
        reach: Option<Reach>,
    },
    /// The rotor is going back to its centre, and then the student is asked this.
    Return(&'static str),
}

/// The rotor in radians, as the pendulum's equation takes it.
#[derive(Clone, Copy)]
struct Rotor {
    angle_rad: f32,
    rate_rad_s: f32,
}

impl Rotor {
    fn of(drive: &Drive) -> Self {
        Self {
            angle_rad: drive.position * RAD_PER_STEP,
            rate_rad_s: drive.speed * RAD_PER_STEP,
        }
    }
}

pub(crate) struct Start {
    method: Method,
    estimate: Estimate,
    pump: Pump,
    stage: Stage,
    /// Time since the stage began, and since the start did.
    stage_s: f32,
    total_s: f32,
    /// Catches from a hand that came to nothing.
    false_starts: u32,
}

impl Start {
    pub fn begin(method: Method, model: Model, drive: &Drive, out: &mut Outbox) -> Self {
        let stage = match method {
            Method::ByHand => ask_at_centre(LIFT, Rotor::of(drive), out),
            Method::SwingUp => {
                out.line(format_args!(
                    "# phase swing-up: Stand clear. In {} seconds the kit swings the pendulum up.",
                    WARNING_S as u32
                ));
                Stage::Warn
            }
        };
        Self {
            method,
            estimate: Estimate::hanging(model),
            pump: Pump::default(),
            stage,
            stage_s: 0.0,
            total_s: 0.0,
            false_starts: 0,
        }
    }

    /// The student has been asked to hold the pendulum, and not yet told to let go.
    pub fn wants_a_hand(&self) -> bool {
        matches!(self.stage, Stage::Lift(_))
    }

    /// The rotor is throwing the pendulum about, so an encoder that does not count is broken.
    pub fn is_swinging(&self) -> bool {
        matches!(self.stage, Stage::Swing)
    }

    /// `lean_rad` is the measured angle from upright, in the sign of the equations.
    pub fn cycle(
        &mut self,
        lean_rad: f32,
        drive: &Drive,
        cycle_s: f32,
        out: &mut Outbox,
    ) -> Result<Step, Ending> {
        let rotor = Rotor::of(drive);
        let is_catching = matches!(self.stage, Stage::Catch { .. });
        self.estimate.update(lean_rad, rotor, is_catching, cycle_s);
        self.stage_s += cycle_s;
        self.total_s += cycle_s;
        self.check_patience()?;
        if let Some(next) = self.next_stage(lean_rad, rotor, cycle_s, out) {
            (self.stage, self.stage_s) = (next, 0.0);
        }

        let acceleration = match &self.stage {
            Stage::Lift(_) | Stage::Warn => return Ok(Step::Turn(0.0)),
            Stage::Return(_) => return Ok(Step::Turn(homeward_speed(drive))),
            Stage::Release(watch) => return Ok(Step::Turn(watch.nudge_steps_s())),
            Stage::Catch { steady_s, .. } if *steady_s >= STEADY_S => return Ok(Step::HandOver),
            Stage::Catch { .. } => balance::acceleration(&self.estimate, rotor),
            Stage::Swing => self.pump.acceleration(&self.estimate, rotor, cycle_s),
        };
        let rate_rad_s = rotor.rate_rad_s + swing::within_reach(acceleration, rotor) * cycle_s;
        Ok(Step::Turn(rate_rad_s / RAD_PER_STEP))
    }

    /// A catch that is under way is always given its chance.
    fn check_patience(&self) -> Result<(), Ending> {
        match self.stage {
            Stage::Lift(_) if self.total_s >= PATIENCE_S && self.false_starts > 0 => {
                Err(NOT_CAUGHT)
            }
            Stage::Lift(_) if self.total_s >= PATIENCE_S => Err(Stop::NeverLifted.into()),
            Stage::Release(_) if self.stage_s >= PATIENCE_S => Err(NOT_RELEASED),
            Stage::Release(_) if self.total_s >= 2.0 * PATIENCE_S => Err(NOT_CAUGHT),
            Stage::Swing if self.total_s >= SWING_PATIENCE_S => Err(NOT_SWUNG_UP),
            _ => Ok(()),
        }
    }

    fn next_stage(
        &mut self,
        lean_rad: f32,
        rotor: Rotor,
        cycle_s: f32,
        out: &mut Outbox,
    ) -> Option<Stage> {
        let catch = |reach| Stage::Catch {
            steady_s: 0.0,
            reach,
        };
        match &mut self.stage {
            Stage::Lift(hold) => match hold.follow(lean_rad, cycle_s, out)? {
                Held::Well(watch) => Some(wait_for_release(watch, out)),
                Held::NoLonger => Some(ask(TOO_SOON, out)),
            },
            Stage::Release(watch) => {
                match watch.follow(lean_rad, self.false_starts, cycle_s, out)? {
                    Seen::Falling => {
                        out.line("# phase catch: Keep clear while the kit steadies the pendulum.");
                        Some(catch(Some(Reach::from(rotor))))
                    }
                    Seen::Drifted => Some(ask(DRIFTED, out)),
                }
            }
            Stage::Return(request) => (rotor.angle_rad.abs() < DEGREE).then(|| ask(request, out)),
            Stage::Warn => (self.stage_s >= WARNING_S).then_some(Stage::Swing),
            Stage::Swing => balance::can_catch(&self.estimate).then(|| catch(None)),
            Stage::Catch { steady_s, reach } => {
                if let Some(reach) = reach {
                    reach.follow(lean_rad, rotor);
                }
                let is_steady = balance::is_steady(&self.estimate, rotor, self.stage_s);
                *steady_s = if is_steady { *steady_s + cycle_s } else { 0.0 };
                if *steady_s >= STEADY_S
                    && reach.as_ref().is_some_and(|reach| !reach.shows_a_fall())
                {
                    self.false_starts += 1;
                    return Some(wait_for_release(Watch::new(Filter::at(lean_rad)), out));
                }
                self.after_failed_catch(rotor, out)
            }
        }
    }

    /// `None` while the catch is going well.
    fn after_failed_catch(&mut self, rotor: Rotor, out: &mut Outbox) -> Option<Stage> {
        let is_lost = balance::is_lost(&self.estimate) || self.stage_s >= CATCH_PATIENCE_S;
        let request = match self.method {
            Method::SwingUp if is_lost => {
                out.line("# hint: The catch missed. Stay clear while the kit tries again.");
                return Some(Stage::Swing);
            }
            Method::ByHand if balance::is_touched(&self.estimate) => TOUCHED,
            Method::ByHand if is_lost => DROPPED,
            _ => return None,
        };
        self.false_starts += 1;
        Some(ask_at_centre(request, rotor, out))
    }
}

fn ask_at_centre(request: &'static str, rotor: Rotor, out: &mut Outbox) -> Stage {
    if rotor.angle_rad.abs() < ROOMY_RAD {
        return ask(request, out);
    }
    out.line("# phase return: Keep clear while the rotor goes back to its centre.");
    Stage::Return(request)
}

fn wait_for_release(watch: Watch, out: &mut Outbox) -> Stage {
    // A program that plays the student may look for the words in either case.
    out.line("# phase release: Let go now. The rotor waits until you have let go.");
    Stage::Release(watch)
}

fn ask(request: &str, out: &mut Outbox) -> Stage {
    out.line(format_args!("# phase lift: {request}"));
    Stage::Lift(Hold::default())
}

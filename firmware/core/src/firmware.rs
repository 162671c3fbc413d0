//! The whole program as a state machine: bytes and sensor readings in, bytes and steps out.

use crate::config::{Block, Config};
use crate::console::{Choice, Console};
use crate::drive::Drive;
use crate::homing::Homing;
use crate::outbox::Outbox;
use crate::record::{Header, Writer};
use crate::run::{Phase, Run};
use crate::self_test::SelfTest;
use crate::setup::Timing;
use crate::stop::{Ending, Stop};

/// `q`, the space bar, Escape and Ctrl-C.
const STOP_KEYS: &[u8] = b"qQ \x1b\x03";

/// What the machine running the firmware knows about itself at power-on.
#[derive(Clone, Copy, Debug)]
pub struct Identity {
    pub board_id: [u8; 12],
    /// Any noise. It need not be secret: it only tells runs apart.
    pub entropy: u32,
    pub is_virtual: bool,
    /// The watchdog caused this reset, so the motor must not start by itself.
    pub after_watchdog: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DriverStatus {
    #[default]
    Ready,
    NoSupply,
    Overcurrent,
    Overheated,
    NotResponding,
}

/// What the hardware reads at the start of a cycle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Inputs {
    /// The encoder's counter, which wraps.
    pub encoder: u16,
    pub button: bool,
    pub driver: DriverStatus,
    /// The previous cycle missed its deadline.
    pub late: bool,
}

impl Inputs {
    fn fault(&self) -> Option<Stop> {
        match self.driver {
            DriverStatus::NoSupply => Some(Stop::NoSupply),
            DriverStatus::Overcurrent => Some(Stop::Overcurrent),
            DriverStatus::Overheated => Some(Stop::Overheated),
            DriverStatus::NotResponding => Some(Stop::NoDriver),
            DriverStatus::Ready if self.button => Some(Stop::Button),
            DriverStatus::Ready => self.late.then_some(Stop::Deadline),
        }
    }
}

/// What the hardware does before the next cycle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outputs {
    pub steps: i32,
    pub bridge_on: bool,
}

#[expect(
    clippy::large_enum_variant,
    reason = "there is no heap to box a run on"
)]
enum Activity {
    Run(Run),
    SelfTest(SelfTest),
    /// With how the run before it ended, which is said once the motor is off.
    Homing(Homing, Ending),
}

pub struct Firmware {
    /// Absent when the config block is unusable: then nothing can start the motor.
    ready: Option<(Config, Console)>,
    identity: Identity,
    activity: Option<Activity>,
    chosen: Option<Choice>,
    stop_key: bool,
    out: Outbox,
    counter: u16,
    /// The encoder's count with the counter's wraps undone.
    encoder: i32,
    uptime_cycles: u32,
}

impl Firmware {
    pub fn new(block: &Block, identity: Identity) -> Self {
        let mut out = Outbox::default();
        out.line("");
        if identity.after_watchdog {
            out.line("# stop watchdog: The program hung, so the watchdog stopped the motor.");
        }
        let ready = match Config::decode(block) {
            Ok(config) => {
                let console = Console::open(&config, identity.after_watchdog, &mut out);
                Some((config, console))
            }
            Err(error) => {
                out.line(format_args!(
                    "# stop config: The motor stays off because {error}. \
                     Download your firmware again and flash it."
                ));
                None
            }
        };
        Self {
            ready,
            identity,
            activity: None,
            chosen: None,
            stop_key: false,
            out,
            counter: 0,
            encoder: 0,
            uptime_cycles: 0,
        }
    }

    pub fn timing(&self) -> Timing {
        self.ready
            .as_ref()
            .map_or(Timing::Fast, |(config, _)| config.experiment.timing)
    }

    /// The phase of the run under way.
    pub fn phase(&self) -> Option<Phase> {
        match &self.activity {
            Some(Activity::Run(run)) => Some(run.phase()),
            Some(Activity::Homing(..)) => Some(Phase::Settle),
            _ => None,
        }
    }

    /// Takes a byte from the serial line.
    pub fn receive(&mut self, byte: u8) {
        if self.activity.is_some() || self.chosen.is_some() {
            self.stop_key |= STOP_KEYS.contains(&byte);
        } else if let Some((config, console)) = &mut self.ready {
            self.chosen = console.receive(byte, config, &mut self.out);
        }
    }

    /// Notes that the serial port lost or garbled a byte.
    pub fn receive_error(&mut self) {
        if let Some((_, console)) = &mut self.ready {
            console.receive_error();
        }
    }

    /// The next byte for the serial line.
    #[inline]
    pub fn transmit(&mut self) -> Option<u8> {
        self.out.pop()
    }

    /// Runs one cycle. Call it every [`Timing::cycle_us`], whether or not a run is under way.
    pub fn cycle(&mut self, inputs: Inputs) -> Outputs {
        let turned = inputs.encoder.wrapping_sub(self.counter).cast_signed();
        self.counter = inputs.encoder;
        self.encoder = self.encoder.wrapping_add(turned.into());
        self.uptime_cycles = self.uptime_cycles.wrapping_add(1);

        let cycle_s = self.timing().cycle_s();
        let Some(activity) = &mut self.activity else {
            self.activity = self.start_chosen();
            return Outputs::default();
        };
        let fault = inputs.fault().or(self.stop_key.then_some(Stop::Key));
        let steps = match (fault, activity) {
            (Some(stop), _) => Err(stop.into()),
            (None, Activity::Run(run)) => run.cycle(self.encoder, &mut self.out),
            (None, Activity::SelfTest(test)) => {
                (test.cycle(self.encoder, &mut self.out)).map_err(Ending::from)
            }
            (None, Activity::Homing(homing, ending)) => homing.cycle(cycle_s).ok_or(*ending),
        };
        let steps = steps.map_or_else(|ending| self.finish(ending, cycle_s), Some);
        if steps.is_some_and(|steps| steps != 0)
            && let Some((_, console)) = &mut self.ready
        {
            console.rotor_has_moved();
        }
        Outputs {
            steps: steps.unwrap_or(0),
            bridge_on: steps.is_some(),
        }
    }

    fn start_chosen(&mut self) -> Option<Activity> {
        let (config, console) = self.ready.as_mut()?;
        let out = &mut self.out;
        let activity = match self.chosen.take().or_else(|| console.wait(config, out))? {
            Choice::SelfTest => {
                Activity::SelfTest(SelfTest::start(config.experiment.timing, self.encoder, out))
            }
            Choice::Run(kind, law, method) => {
                let header = Header {
                    lab: config.lab.clone(),
                    variant: config.variant,
                    run: self
                        .identity
                        .entropy
                        .wrapping_add(self.uptime_cycles)
                        .to_be_bytes(),
                    board: self.identity.board_id,
                    is_virtual: self.identity.is_virtual,
                    kind,
                    mode: law.experiment.mode,
                    controller: law.experiment.controller,
                    timing: law.experiment.timing,
                    gains: law.gains,
                };
                Activity::Run(Run::start(
                    law,
                    method,
                    Writer::new(header, &config.key),
                    self.encoder,
                    out,
                ))
            }
        };
        Some(activity)
    }

    /// Ends the activity. Returns this cycle's steps if the motor stays on to bring the rotor home.
    fn finish(&mut self, ending: Ending, cycle_s: f32) -> Option<i32> {
        let drive = match self.activity.take()? {
            Activity::Run(mut run) => {
                run.finish(ending.stop, &mut self.out);
                run.drive()
            }
            Activity::SelfTest(test) => test.drive(),
            Activity::Homing(homing, first) => {
                let cut_short = Some(ending).filter(|ending| ending.stop.is_emergency());
                self.stop(first, cut_short, homing.rotor_steps());
                return None;
            }
        };
        let must_move = !ending.stop.is_emergency() && drive != Drive::default();
        let Some(mut homing) = Homing::from(drive).filter(|_| must_move) else {
            self.stop(ending, None, drive.steps());
            return None;
        };
        (self.out).line("# phase home: Keep clear while the rotor returns to its centre.");
        let steps = homing.cycle(cycle_s);
        self.activity = Some(Activity::Homing(homing, ending));
        steps
    }

    /// Says that the motor is off, and why. `cut_short` is what stopped the rotor on its way home.
    fn stop(&mut self, ending: Ending, cut_short: Option<Ending>, rotor_steps: i32) {
        self.stop_key = false;
        let out = &mut self.out;
        out.text(format_args!(
            "# stop {}: {}",
            ending.stop.word(),
            ending.why
        ));
        if let Some(Ending { why, .. }) = cut_short {
            out.text(format_args!(
                " Then the rotor was stopped on its way home. {why}"
            ));
        }
        out.line("");
        if let Some((_, console)) = &mut self.ready {
            console.run_has_ended(rotor_steps, out);
        }
    }
}

//! One run, from waiting for rest to the last row.

use crate::drive::Drive;
use crate::law::{Command, Law, Sample, State, Tilt};
use crate::outbox::Outbox;
use crate::probe::{self, Findings, Probe};
use crate::record::{Row, Writer};
use crate::settle::{self, Settle};
use crate::setup::{Controller, Mode};
use crate::signal::{Demand, Shape};
use crate::start::{Method, Start, Step};
use crate::stop::{Ending, Stop};
use crate::{COUNTS_PER_TURN, PATIENCE_S, RAD_PER_COUNT, TRAVEL_STEPS, wrap_counts};

/// 18° from upright, which no profile can recover from.
const FALLEN_COUNTS: i32 = 120;

/// At rest means within a count for longer than a period of the pendulum.
const REST_S: f32 = 1.5;
/// A live pendulum cannot hold one count this long while the rotor races.
const FROZEN_S: f32 = 1.0;

/// What the firmware is doing, as far as the person at the kit is concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Waiting for the pendulum to hang still. No rows yet.
    Rest,
    Probe,
    /// The firmware's own laws have the kit: they damp the probe's swing, wait for the release, swing
    /// the pendulum up, catch it, or bring the rotor home.
    Settle,
    /// The student has been asked to hold the pendulum upright, and not yet told to let go.
    Lift,
    /// The student's controller is running.
    Control,
}

/// The stages of a run, in order.
enum Stage {
    Rest,
    Probe(Probe),
    Settle(Settle),
    /// Only in an inverted run.
    Start(Start),
    Control,
}

pub(crate) struct Run {
    law: Law,
    state: State,
    writer: Writer,
    method: Method,
    stage: Stage,
    /// Cycles since the stage began.
    tick: u32,
    /// The encoder's count where the pendulum rested.
    rest: i32,
    /// Cycles for which the pendulum has been still.
    held: u32,
    last_count: i32,
}

impl Run {
    pub fn start(law: Law, method: Method, writer: Writer, encoder: i32, out: &mut Outbox) -> Self {
        out.line(format_args!(
            "\r\nMotor Profile Speeds Min {} Max {}",
            law.profile.min_speed as i32, law.profile.max_speed as i32
        ));
        out.line("Press the blue button, q or the space bar to stop");
        if method == Method::SwingUp {
            out.line("This run swings the pendulum up: keep hands and objects out of its reach");
        }
        out.line("Prepare for Control Start - Initial Rotor Position: 0");
        out.line("Test for Pendulum at Rest - Stabilize Pendulum Now");
        Self {
            law,
            state: State::default().with_tilt(Some(Tilt::default())),
            writer,
            method,
            stage: Stage::Rest,
            tick: 0,
            rest: encoder,
            held: 0,
            last_count: encoder,
        }
    }

    pub fn phase(&self) -> Phase {
        match &self.stage {
            Stage::Rest => Phase::Rest,
            Stage::Probe(_) => Phase::Probe,
            Stage::Start(start) if start.wants_a_hand() => Phase::Lift,
            Stage::Settle(_) | Stage::Start(_) => Phase::Settle,
            Stage::Control => Phase::Control,
        }
    }

    pub fn drive(&self) -> Drive {
        self.state.drive
    }

    /// Runs one cycle. Returns the steps to make, or why the run is over.
    pub fn cycle(&mut self, encoder: i32, out: &mut Outbox) -> Result<i32, Ending> {
        self.next_stage(encoder, out)?;
        let cycle_s = self.law.experiment.timing.cycle_s();
        let own_speed = self.start_speed(encoder, out)?;
        let profile = match self.stage {
            Stage::Start(_) => self.law.profile.with_full_limits(),
            _ => self.law.profile,
        };
        let experiment = &self.law.experiment;
        let before = self.state;
        let mut sample = Sample {
            tick: self.tick,
            pendulum_counts: self.pendulum_counts(encoder),
            rotor_steps: before.drive.steps(),
            demand: Demand::Track(0),
        };
        self.tick += 1;
        self.check_limits(&sample)
            .map_err(|stop| self.explain(stop))?;
        let command = match &mut self.stage {
            Stage::Rest => return Ok(0),
            Stage::Probe(probe) => {
                let drive = &before.drive;
                probe.observe(sample.pendulum_counts, drive, cycle_s);
                Command::open_loop(probe::command(
                    experiment.timing,
                    profile.a,
                    drive,
                    sample.tick,
                ))
            }
            Stage::Settle(settle) => settle.command(&self.law, &mut self.state, &sample),
            Stage::Start(_) => {
                Command::open_loop(before.drive.command_for(&profile, cycle_s, own_speed))
            }
            Stage::Control => {
                sample.demand = experiment.signal.demand(experiment.timing, sample.tick);
                self.law.command(&mut self.state, &sample)
            }
        };
        let row = Row {
            cycle: self.writer.cycle(),
            pendulum_counts: sample.pendulum_counts,
            rotor_steps: sample.rotor_steps,
            reference_steps: sample.demand.reference(),
            command,
        };
        self.writer.row(&row, &before, out);
        self.state.drive.advance(&profile, cycle_s, command.total());
        Ok(self.state.drive.steps() - sample.rotor_steps)
    }

    /// Closes the log, if it was begun.
    pub fn finish(&mut self, stop: Stop, out: &mut Outbox) {
        if self.phase() != Phase::Rest {
            self.writer.finish(&self.state, stop, out);
        }
    }

    /// Runs the start of an inverted run, if that is under way, and returns the speed that it wants.
    fn start_speed(&mut self, encoder: i32, out: &mut Outbox) -> Result<f32, Ending> {
        let counts = wrap_counts(self.pendulum_counts(encoder) - COUNTS_PER_TURN / 2);
        let Stage::Start(start) = &mut self.stage else {
            return Ok(0.0);
        };
        let drive = &self.state.drive;
        let lean_rad = self.state.angle_counts(counts, drive.steps()) * RAD_PER_COUNT;
        match start.cycle(lean_rad, drive, self.law.experiment.timing.cycle_s(), out)? {
            Step::Turn(speed) => Ok(speed),
            Step::HandOver => {
                self.begin_control("Your controller has the pendulum.", out);
                Ok(0.0)
            }
        }
    }

    fn is_balancing(&self) -> bool {
        self.phase() == Phase::Control && self.law.experiment.mode == Mode::Inverted
    }

    fn pendulum_counts(&self, encoder: i32) -> i32 {
        let turn = if self.is_balancing() {
            COUNTS_PER_TURN / 2
        } else {
            0
        };
        wrap_counts(encoder.wrapping_sub(self.rest).wrapping_sub(turn))
    }

    fn lasted(&self, cycles: u32, seconds: f32) -> bool {
        cycles >= self.law.experiment.timing.cycles(seconds)
    }

    fn count_while(&mut self, condition: bool) {
        self.held = if condition { self.held + 1 } else { 0 };
    }

    fn check_limits(&self, sample: &Sample) -> Result<(), Stop> {
        let lean = sample.pendulum_counts.abs();
        let is_frozen = self.lasted(self.held, FROZEN_S);
        if sample.rotor_steps.abs() >= TRAVEL_STEPS {
            // Friction can carry a pendulum through a slow runaway on one count.
            Err(if is_frozen && !self.must_run_away() {
                Stop::NoEncoder
            } else {
                Stop::TravelLimit
            })
        } else if is_frozen && matches!(self.stage, Stage::Start(_)) {
            Err(Stop::NoEncoder)
        } else if self.is_balancing() && lean > FALLEN_COUNTS {
            Err(Stop::Fell)
        } else if self.phase() == Phase::Control && lean > COUNTS_PER_TURN / 4 {
            Err(Stop::SwingLimit)
        } else {
            Ok(())
        }
    }

    /// One PID cannot keep an inverted pendulum's rotor from running away, so that is no fault.
    fn must_run_away(&self) -> bool {
        self.is_balancing() && self.law.experiment.controller == Controller::SinglePid
    }

    fn explain(&self, stop: Stop) -> Ending {
        let why = match stop {
            Stop::TravelLimit if self.must_run_away() => {
                "The rotor ran away to its travel limit of 240 degrees, as it must with one PID."
            }
            Stop::Fell if self.must_run_away() => {
                "The pendulum fell. With one PID it must, once the rotor has run away. \
                 If it fell at once, check the signs and sizes of your gains."
            }
            _ => stop.explanation(),
        };
        Ending { stop, why }
    }

    /// Moves on when the current stage has done its job.
    fn next_stage(&mut self, encoder: i32, out: &mut Outbox) -> Result<(), Stop> {
        let is_still = encoder == self.last_count;
        self.last_count = encoder;
        match &self.stage {
            Stage::Rest => {
                self.count_while(encoder.wrapping_sub(self.rest).unsigned_abs() <= 1);
                if self.held == 0 {
                    self.rest = encoder;
                }
                if self.lasted(self.held, REST_S) {
                    self.rest = encoder;
                    out.line("Pendulum Now at Rest and Measuring Pendulum Down Angle\r\n");
                    self.writer.header(out);
                    out.line(
                        "# phase probe: Do not touch the pendulum, and keep clear of the arm.",
                    );
                    self.enter(Stage::Probe(Probe::default()));
                } else if self.lasted(self.tick, PATIENCE_S) {
                    return Err(Stop::NeverStill);
                }
            }
            Stage::Probe(probe) if self.lasted(self.tick, probe::DURATION_S) => {
                let found = probe.findings()?;
                self.state = self.state.with_tilt(Some(found.tilt));
                self.state.calibration = found.calibration;
                self.report(&found, out);
                out.line("# phase settle: Damping the swing.");
                self.enter(Stage::Settle(Settle::new(found.model)));
            }
            &Stage::Settle(Settle { model, .. }) if self.lasted(self.tick, settle::DURATION_S) => {
                match self.law.experiment.mode {
                    Mode::Suspended => self.begin_control("Running.", out),
                    Mode::Inverted => {
                        let start = Start::begin(self.method, model, &self.state.drive, out);
                        self.enter(Stage::Start(start));
                    }
                }
            }
            Stage::Start(start) => self.count_while(is_still && start.is_swinging()),
            Stage::Control if self.tick >= self.law.experiment.cycles() => {
                return Err(Stop::Complete);
            }
            Stage::Control => self.count_while(is_still),
            Stage::Probe(_) | Stage::Settle(_) => {}
        }
        Ok(())
    }

    fn report(&self, found: &Findings, out: &mut Outbox) {
        let Findings {
            model,
            calibration,
            tilt,
            r2,
        } = found;
        out.text(format_args!(
            "# probe zero={:.1} direction={} tilt={:.1}/{:.1} r2={r2:.4}",
            calibration.zero, calibration.direction as i32, tilt.along, tilt.across
        ));
        // A free swing is there for the student to measure these.
        if self.law.experiment.signal.shape != Shape::Swing {
            out.text(format_args!(
                " omega2={:.1} coupling={:.3} damping={:.2}",
                model.omega2, model.coupling, model.damping
            ));
        }
        out.line("");
    }

    fn enter(&mut self, stage: Stage) {
        self.stage = stage;
        self.tick = 0;
        self.held = 0;
    }

    fn begin_control(&mut self, words: &str, out: &mut Outbox) {
        let fresh = State::fresh(self.state.drive.steps(), self.state.calibration);
        self.state = fresh.with_tilt(self.state.tilt());
        self.writer.control_begins(&self.state, out);
        out.line(format_args!("# phase control: {words}"));
        self.enter(Stage::Control);
    }
}

//! One run, from waiting for rest to the last row.

use crate::law::{Command, Law, Sample, State};
use crate::outbox::Outbox;
use crate::probe::{self, Findings, Probe};
use crate::record::{Row, Writer};
use crate::setup::{Compensation, Controller, Experiment, Mode};
use crate::signal::{Demand, Shape};
use crate::stop::Stop;
use crate::{COUNTS_PER_TURN, wrap_counts};

/// ±240°: past this the encoder's cable is pulled tight.
const TRAVEL_STEPS: i32 = 2133;
/// 18° from upright, which no profile can recover from.
const FALLEN_COUNTS: i32 = 120;

/// At rest means within a count for longer than a period of the pendulum.
const REST_S: f32 = 1.5;
const SETTLE_S: f32 = 3.0;
/// The catch needs a small lean, held: the drive's acceleration can only right about 4°.
const UPRIGHT_COUNTS: f32 = 6.0;
const UPRIGHT_S: f32 = 0.3;
/// How long the kit waits for the student.
const PATIENCE_S: f32 = 60.0;

/// The stages of a run, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Waiting for the pendulum to hang still. No rows yet.
    Rest,
    Probe,
    /// Damping the probe's swing and centring the rotor.
    Settle,
    /// Waiting for the student to hold the pendulum upright.
    Lift,
    Control,
}

pub(crate) struct Run {
    law: Law,
    state: State,
    writer: Writer,
    probe: Probe,
    phase: Phase,
    /// Cycles since the phase began.
    tick: u32,
    /// The encoder's count where the pendulum rested.
    rest: i32,
    /// Cycles for which the phase's condition has held: still, upright, or not counting.
    held: u32,
    last_count: i32,
}

impl Run {
    pub fn start(law: Law, writer: Writer, encoder: i32, out: &mut Outbox) -> Self {
        out.line(format_args!(
            "\r\nMotor Profile Speeds Min {} Max {}",
            law.profile.min_speed as i32, law.profile.max_speed as i32
        ));
        out.line("Press the blue button, q or the space bar to stop");
        out.line("Prepare for Control Start - Initial Rotor Position: 0");
        out.line("Test for Pendulum at Rest - Stabilize Pendulum Now");
        Self {
            law,
            state: State::default(),
            writer,
            probe: Probe::default(),
            phase: Phase::Rest,
            tick: 0,
            rest: encoder,
            held: 0,
            last_count: encoder,
        }
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Runs one cycle. Returns the steps to make, or why the run is over.
    pub fn cycle(&mut self, encoder: i32, out: &mut Outbox) -> Result<i32, Stop> {
        self.next_phase(encoder, out)?;
        let experiment = &self.law.experiment;
        let cycle_s = experiment.timing.cycle_s();
        let before = self.state;
        let mut sample = Sample {
            tick: self.tick,
            pendulum_counts: self.pendulum_counts(encoder),
            rotor_steps: before.drive.steps(),
            demand: Demand::Track(0),
        };
        self.tick += 1;
        self.check_limits(&sample)?;
        let command = match self.phase {
            Phase::Rest => return Ok(0),
            Phase::Probe => {
                self.probe
                    .observe(sample.pendulum_counts, sample.rotor_steps, cycle_s);
                Command::open_loop(probe::command(
                    experiment.timing,
                    self.law.profile.a,
                    sample.tick,
                ))
            }
            Phase::Settle => self.settling_law().command(&mut self.state, &sample),
            Phase::Lift => {
                Command::open_loop(before.drive.command_for(&self.law.profile, cycle_s, 0.0))
            }
            Phase::Control => {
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
        self.state
            .drive
            .advance(&self.law.profile, cycle_s, command.total());
        Ok(self.state.drive.steps() - sample.rotor_steps)
    }

    /// Closes the log, if it was begun.
    pub fn finish(&mut self, stop: Stop, out: &mut Outbox) {
        if self.phase != Phase::Rest {
            self.writer.finish(&self.state, stop, out);
        }
    }

    fn is_balancing(&self) -> bool {
        self.phase == Phase::Control && self.law.experiment.mode == Mode::Inverted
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
        if sample.rotor_steps.abs() >= TRAVEL_STEPS {
            // A live pendulum cannot hold one count through a whole runaway.
            let frozen = self.phase == Phase::Control && self.lasted(self.held, 1.0);
            Err(if frozen {
                Stop::NoEncoder
            } else {
                Stop::TravelLimit
            })
        } else if self.is_balancing() && lean > FALLEN_COUNTS {
            Err(Stop::Fell)
        } else if self.phase == Phase::Control && lean > COUNTS_PER_TURN / 4 {
            Err(Stop::SwingLimit)
        } else {
            Ok(())
        }
    }

    /// Moves on when the current phase has done its job.
    fn next_phase(&mut self, encoder: i32, out: &mut Outbox) -> Result<(), Stop> {
        match self.phase {
            Phase::Rest => {
                self.count_while(encoder.wrapping_sub(self.rest).unsigned_abs() <= 1);
                if self.held == 0 {
                    self.rest = encoder;
                }
                if self.lasted(self.held, REST_S) {
                    self.rest = encoder;
                    out.line("Pendulum Now at Rest and Measuring Pendulum Down Angle\r\n");
                    self.writer.header(out);
                    self.enter(Phase::Probe, "probe: Do not touch the pendulum.", out);
                } else if self.lasted(self.tick, PATIENCE_S) {
                    return Err(Stop::NeverStill);
                }
            }
            Phase::Probe if self.lasted(self.tick, probe::DURATION_S) => {
                let found = self.probe.findings()?;
                self.state.calibration = found.calibration;
                self.report(&found, out);
                self.enter(Phase::Settle, "settle: Damping the swing.", out);
            }
            Phase::Settle if self.lasted(self.tick, SETTLE_S) => match self.law.experiment.mode {
                Mode::Suspended => self.begin_control("control: Running.", out),
                Mode::Inverted => {
                    let prompt = "lift: Adjust Pendulum Upright and hold it lightly.";
                    self.enter(Phase::Lift, prompt, out);
                }
            },
            Phase::Lift => {
                let lean = wrap_counts(self.pendulum_counts(encoder) - COUNTS_PER_TURN / 2);
                self.count_while(
                    (lean as f32 - self.state.calibration.zero).abs() <= UPRIGHT_COUNTS,
                );
                if self.lasted(self.held, UPRIGHT_S) {
                    self.begin_control("control: Let go now.", out);
                } else if self.lasted(self.tick, PATIENCE_S) {
                    return Err(Stop::NeverLifted);
                }
            }
            Phase::Control if self.tick >= self.law.experiment.cycles() => {
                return Err(Stop::Complete);
            }
            Phase::Control => self.count_while(encoder == self.last_count),
            Phase::Probe | Phase::Settle => {}
        }
        self.last_count = encoder;
        Ok(())
    }

    fn report(&self, found: &Findings, out: &mut Outbox) {
        let Findings {
            omega2,
            coupling,
            damping,
            calibration,
        } = found;
        out.text(format_args!(
            "# probe zero={:.1} direction={}",
            calibration.zero, calibration.direction as i32
        ));
        // A free swing is there for the student to measure these.
        if self.law.experiment.signal.shape != Shape::Swing {
            out.text(format_args!(
                " omega2={omega2:.1} coupling={coupling:.3} damping={damping:.2}"
            ));
        }
        out.line("");
    }

    fn enter(&mut self, phase: Phase, prompt: &str, out: &mut Outbox) {
        out.line(format_args!("# phase {prompt}"));
        self.phase = phase;
        self.tick = 0;
        self.held = 0;
    }

    fn begin_control(&mut self, prompt: &str, out: &mut Outbox) {
        self.state = State::fresh(self.state.drive.steps(), self.state.calibration);
        self.writer.control_begins(&self.state, out);
        self.enter(Phase::Control, prompt, out);
    }

    /// Rate feedback that gives any kit a damping ratio near 0.4, and a soft spring on the rotor.
    fn settling_law(&self) -> Law {
        let accelerations = [0.0, 0.0, 9.0, 2.5, 0.0, 2.0];
        Law {
            profile: self.law.profile,
            experiment: Experiment {
                mode: Mode::Suspended,
                controller: Controller::DualPid,
                compensation: Compensation::Off,
                ..self.law.experiment
            },
            gains: accelerations.map(|gain| gain / self.law.profile.a),
        }
    }
}

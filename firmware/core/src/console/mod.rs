//! The start-up dialogue of the manual's Appendix C, with the assignment's own run as its default.

mod line;
mod presets;

use line::LineEditor;

use crate::STEPS_PER_TURN;
use crate::config::Config;
use crate::law::Law;
use crate::outbox::Outbox;
use crate::record::Kind;
use crate::setup::{Compensation, Controller, Gains, Mode, is_gain};
use crate::signal::Shape;
use crate::start::Method;

/// Long enough to read the menu.
const DEFAULT_AFTER_S: u32 = 10;

/// A rotor that is left nearer than this to its centre is as well centred as a hand would make it.
const CENTRED_DEG: i32 = 5;

const MODES: [&str; 7] = [
    "1 at prompt for Inverted Pendulum Control with Motor Speed Profile - Medium",
    "2 at prompt for Inverted Pendulum Control with Motor Speed Profile - High",
    "3 at prompt for Inverted Pendulum Control with Motor Speed Profile - Low",
    "4 at prompt for Suspended Pendulum Control with Motor Speed Profile - Medium",
    "'s' at prompt for Single PID: With Prompts for Pendulum Controller Gains",
    "'g' at prompt for General Mode: With Prompts for Both Pendulum and Rotor Controller Gains",
    "'t' at prompt for Test Mode: Test of Rotor Actuator and Pendulum Angle Encoder",
];

const DRIVES: [(Shape, &str); 3] = [
    (Shape::Chirp, "Rotor Chirp"),
    (Shape::Steps, "Step"),
    (Shape::Sine, "Sine"),
];

/// What the student chose to do.
pub(crate) enum Choice {
    Run(Kind, Law, Method),
    SelfTest,
}

#[derive(Clone, Copy, PartialEq)]
enum Question {
    Mode,
    Suspended,
    Profile,
    Compensation,
    Gain(usize),
    Drive(usize),
    /// None: a run has ended or is under way.
    Idle,
}

/// What follows an answer: another question, a choice, or the reason it was not understood.
enum Next {
    Ask(Question),
    Start,
    SelfTest,
    Again(&'static str),
}

pub(crate) struct Console {
    editor: LineEditor,
    question: Question,
    /// Cycles until the default starts. Only at power-on, and only until someone types.
    countdown: Option<u32>,
    kind: Kind,
    law: Law,
    method: Method,
    /// Where an emergency stop left the rotor, until it next moves.
    off_centre: Option<OffCentre>,
}

#[derive(Clone, Copy)]
enum OffCentre {
    ByDegrees(i32),
    /// The board was reset, and has forgotten.
    Unknown,
}

impl Console {
    pub fn open(config: &Config, after_watchdog: bool, out: &mut Outbox) -> Self {
        out.line("System Starting Prepare to Enter Mode Selection...");
        // A reset forgets where the last run left the rotor.
        out.line("Centre the rotor by hand, so that its cable is slack");
        let wait = config.experiment.timing.cycles(DEFAULT_AFTER_S as f32);
        let console = Self {
            editor: LineEditor::default(),
            question: Question::Mode,
            countdown: (!after_watchdog).then_some(wait),
            kind: Kind::Graded,
            law: graded_law(config),
            method: Method::ByHand,
            off_centre: after_watchdog.then_some(OffCentre::Unknown),
        };
        list_modes(config, out);
        console.prompt(out);
        console
    }

    /// Call once a cycle while nothing is running.
    pub fn wait(&mut self, config: &Config, out: &mut Outbox) -> Option<Choice> {
        self.countdown = self
            .countdown
            .filter(|_| self.editor.is_empty())?
            .checked_sub(1);
        if self.countdown.is_some() {
            return None;
        }
        out.line("");
        self.answer("", config, out)
    }

    pub fn receive(&mut self, byte: u8, config: &Config, out: &mut Outbox) -> Option<Choice> {
        let line = self.editor.feed(byte, out);
        if line.is_some() || !self.editor.is_empty() {
            self.countdown = None;
        }
        let Some(text) = line? else {
            out.line("Part of that line was lost, or it was too long. Type it again.");
            self.prompt(out);
            return None;
        };
        self.answer(text.trim(), config, out)
    }

    pub fn receive_error(&mut self) {
        self.editor.spoil();
    }

    /// Call when the motor is off again, with where the rotor was left.
    pub fn run_has_ended(&mut self, rotor_steps: i32, out: &mut Outbox) {
        let degrees = rotor_steps.abs() * 360 / STEPS_PER_TURN;
        if degrees >= CENTRED_DEG {
            self.off_centre = Some(OffCentre::ByDegrees(degrees));
        }
        self.prompt(out);
    }

    /// Call when the rotor makes a step. Its travel is now counted from where this run began.
    pub fn rotor_has_moved(&mut self) {
        self.off_centre = None;
    }

    fn ask_to_centre(&self, out: &mut Outbox) {
        match self.off_centre {
            None => return,
            Some(OffCentre::ByDegrees(degrees)) => out.text(format_args!(
                "# centre: The rotor was left {degrees} degrees from its centre."
            )),
            Some(OffCentre::Unknown) => out.text("# centre: The rotor may be far from its centre."),
        }
        out.line(" Centre it by hand, so that its cable is slack, before the next run.");
    }

    fn prompt(&self, out: &mut Outbox) {
        if matches!(self.question, Question::Mode | Question::Idle) {
            self.ask_to_centre(out);
        }
        match self.question {
            Question::Mode if self.countdown.is_some() => out.text(format_args!(
                "Enter Mode Selection Now or System Will Start in Default Mode in \
                 {DEFAULT_AFTER_S} Seconds: "
            )),
            Question::Mode => out.text("Enter Mode Selection Now: "),
            Question::Suspended => out.text("Enter 1 for Suspended Mode; 0 for Inverted: "),
            Question::Profile => {
                out.text("Enter 0 for Your Own Motor Profile; 1 Medium; 2 High; 3 Low: ");
            }
            Question::Compensation => {
                out.text("Enter Autocompensation 0 Off; 1 Always; 2 First 80 s; 3 Observer: ");
            }
            Question::Gain(i) => out.text(format_args!("Enter {}: ", self.gain_names()[i])),
            Question::Drive(i) => {
                out.text(format_args!(
                    "Enter 1 to Enable {} Drive; 0 to Disable: ",
                    DRIVES[i].1
                ));
            }
            Question::Idle => out.line("Press Enter for the menu"),
        }
    }

    fn gain_names(&self) -> &'static [&'static str] {
        self.law.experiment.controller.gain_names()
    }

    fn answer(&mut self, text: &str, config: &Config, out: &mut Outbox) -> Option<Choice> {
        let digit = |highest: usize| text.parse().ok().filter(|&n: &usize| n <= highest);
        let not_listed = Next::Again("That is not one of the choices.");
        let next = match self.question {
            Question::Mode => self.choose_mode(text, config, out).unwrap_or(not_listed),
            Question::Suspended => digit(1).map_or(not_listed, |n| {
                self.law.experiment.mode = [Mode::Inverted, Mode::Suspended][n];
                Next::Ask(Question::Profile)
            }),
            Question::Profile => digit(3).map_or(not_listed, |n| {
                self.law.profile = n
                    .checked_sub(1)
                    .map_or(config.profile, |i| presets::PROFILES[i]);
                Next::Ask(Question::Compensation)
            }),
            Question::Compensation => digit(3).map_or(not_listed, |n| {
                self.law.experiment.compensation = Compensation::ALL[n];
                Next::Ask(Question::Gain(0))
            }),
            Question::Gain(i) => self.take_gains(i, text),
            Question::Drive(i) => {
                digit(1).map_or(not_listed, |n| self.choose_drive(i, n == 1, out))
            }
            Question::Idle => {
                list_modes(config, out);
                Next::Ask(Question::Mode)
            }
        };
        let choice = match next {
            Next::Ask(question) => {
                self.question = question;
                None
            }
            Next::Again(reason) => {
                out.line(reason);
                None
            }
            Next::Start => Some(Choice::Run(self.kind, self.law, self.method)),
            Next::SelfTest => Some(Choice::SelfTest),
        };
        match choice {
            Some(_) => self.question = Question::Idle,
            None => self.prompt(out),
        }
        choice
    }

    fn choose_mode(&mut self, text: &str, config: &Config, out: &mut Outbox) -> Option<Next> {
        let can_swing_up = config.experiment.mode == Mode::Inverted;
        let (key, method) = match *text.as_bytes() {
            [] => (b'r', Method::ByHand),
            [key] => match key.to_ascii_lowercase() {
                b'u' | b'w' if !can_swing_up => {
                    return Some(Next::Again(
                        "This lab's pendulum hangs, so it has no swing-up.",
                    ));
                }
                key @ (b'u' | b'w') => (key, Method::SwingUp),
                key => (key, Method::ByHand),
            },
            _ => return None,
        };
        let law = |mode, controller, gains| {
            presets::law(config.experiment.timing, mode, controller, gains)
        };
        let untyped = Gains::default();
        let (kind, law, first) = match key {
            b'r' | b'n' | b'u' | b'w' => (Kind::Graded, graded_law(config), Question::Gain(0)),
            b'1'..=b'3' => {
                let i = usize::from(key - b'1');
                let lqr = law(
                    Mode::Inverted,
                    Controller::StateFeedback,
                    presets::INVERTED_GAINS[i],
                );
                (
                    Kind::Preset,
                    Law {
                        profile: presets::PROFILES[i],
                        ..lqr
                    },
                    Question::Drive(0),
                )
            }
            b'4' => {
                let pid = law(
                    Mode::Suspended,
                    Controller::DualPid,
                    presets::SUSPENDED_GAINS,
                );
                (Kind::Preset, pid, Question::Drive(0))
            }
            b's' => (
                Kind::FreePlay,
                law(Mode::Inverted, Controller::InnerLoop, untyped),
                Question::Gain(0),
            ),
            b'g' => (
                Kind::FreePlay,
                law(Mode::Inverted, Controller::DualPid, untyped),
                Question::Suspended,
            ),
            b't' => return Some(Next::SelfTest),
            _ => return None,
        };
        (self.kind, self.law, self.method) = (kind, law, method);
        out.line(format_args!("Mode {} Configured", char::from(key)));
        if self.gain_names().is_empty() || (matches!(key, b'r' | b'u') && config.gains.is_some()) {
            return Some(Next::Start);
        }
        Some(Next::Ask(first))
    }

    /// Takes one gain, or at the first prompt the whole list.
    fn take_gains(&mut self, index: usize, text: &str) -> Next {
        let wanted = self.gain_names().len();
        let words = || text.split([' ', ',']).filter(|word| !word.is_empty());
        let count = words().count();
        if count != 1 && !(index == 0 && count == wanted) {
            return Next::Again(
                "Type one number, with a point for decimals, or all the gains at the first prompt.",
            );
        }
        for (place, word) in self.law.gains[index..].iter_mut().zip(words()) {
            match word.parse() {
                Ok(gain) if is_gain(gain) => *place = gain,
                _ => return Next::Again("That is not a number between -1000000 and 1000000."),
            }
        }
        if index + count < wanted {
            Next::Ask(Question::Gain(index + count))
        } else if self.kind == Kind::Graded {
            Next::Start
        } else {
            Next::Ask(Question::Drive(0))
        }
    }

    /// All three drives are always asked about, as in the manual. The first one enabled is used.
    fn choose_drive(&mut self, index: usize, enable: bool, out: &mut Outbox) -> Next {
        let signal = &mut self.law.experiment.signal;
        if enable && signal.shape == Shape::Hold {
            *signal = presets::signal(DRIVES[index].0);
        }
        if index + 1 < DRIVES.len() {
            return Next::Ask(Question::Drive(index + 1));
        }
        if let Some((_, name)) = DRIVES.iter().find(|(shape, _)| *shape == signal.shape) {
            out.line(format_args!(
                "Rotor {} Drive enabled",
                name.trim_start_matches("Rotor ")
            ));
        }
        Next::Start
    }
}

fn graded_law(config: &Config) -> Law {
    Law {
        profile: config.profile,
        experiment: config.experiment,
        gains: config.gains.unwrap_or_default(),
    }
}

fn list_modes(config: &Config, out: &mut Outbox) {
    out.line(format_args!(
        "# image lab={} variant={:016x}",
        config.lab.as_str(),
        u64::from_be_bytes(config.variant)
    ));
    out.line("***** System Start Mode Selections *****");
    out.line("Enter 'r' at prompt for Your Graded Run (the Default Mode)");
    if config.gains.is_some() {
        out.line("Enter 'n' at prompt for Your Graded Run with New Gains");
    }
    if config.experiment.mode == Mode::Inverted {
        out.line("Enter 'u' at prompt for Your Graded Run, Begun by Swing-Up");
        if config.gains.is_some() {
            out.line("Enter 'w' at prompt for Your Graded Run, Begun by Swing-Up, with New Gains");
        }
    }
    for mode in MODES {
        out.line(format_args!("Enter {mode}"));
    }
    out.line("");
}

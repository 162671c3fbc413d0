//! Everything outside the microcontroller: the driver, the pendulum, the terminal and the student.

use upright_grader::lab::kit::{Hand, Kit, Pendulum};

use crate::{l6474::L6474, terminal::Terminal};

/// A sixteenth of a cycle, so that the pendulum feels when in the cycle each step comes.
const TICK_US: f64 = 250.0;

pub struct Rig {
    pub now_us: f64,
    pub driver: L6474,
    pub terminal: Terminal,
    pub button_down: bool,
    pub encoder_plugged_in: bool,
    pub student_lifts: bool,
    pub pendulum: Pendulum,
    pub hand: Hand,
    asked_to_lift: bool,
    /// How much of the terminal's screen the student has read.
    read_bytes: usize,
    simulated_us: f64,
    simulated_steps: i32,
}

impl Rig {
    /// One kit from the honest range, and one student's hand, both picked by `seed`.
    pub fn new(seed: u64, baud: u32) -> Self {
        Self {
            now_us: 0.0,
            driver: L6474::new(),
            terminal: Terminal::new(baud),
            button_down: false,
            encoder_plugged_in: true,
            student_lifts: true,
            pendulum: Pendulum::new(&Kit::honest(seed)),
            hand: Hand::new(seed),
            asked_to_lift: false,
            read_bytes: 0,
            simulated_us: 0.0,
            simulated_steps: 0,
        }
    }

    /// Sends text with no gap between its bytes.
    pub fn paste(&mut self, text: &str) {
        self.terminal.paste(text.bytes(), self.now_us);
    }

    /// Sends a byte that arrives with a framing error.
    pub fn garble_a_key(&mut self) {
        self.terminal.paste([None], self.now_us);
    }

    pub(crate) fn encoder_counts(&self) -> i64 {
        self.pendulum.counts().into()
    }

    pub(crate) fn catch_up(&mut self) {
        while self.simulated_us + TICK_US <= self.now_us {
            self.read_prompts();
            self.hand
                .act(&mut self.pendulum, self.asked_to_lift, TICK_US / 1e6);
            self.pendulum
                .advance(self.driver.position - self.simulated_steps, TICK_US / 1e6);
            self.simulated_steps = self.driver.position;
            self.simulated_us += TICK_US;
        }
    }

    /// The student knows only what the terminal shows.
    fn read_prompts(&mut self) {
        let unread = &self.terminal.screen[self.read_bytes..];
        for line in unread
            .split_inclusive(|&byte| byte == b'\n')
            .filter(|line| line.ends_with(b"\n"))
        {
            if line.starts_with(b"# phase") || line.starts_with(b"# stop") {
                self.asked_to_lift = self.student_lifts && line.starts_with(b"# phase lift");
            }
            self.read_bytes += line.len();
        }
    }
}

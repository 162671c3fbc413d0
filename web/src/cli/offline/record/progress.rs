//! Follows a run line by line: shows the kit's prompts, counts rows, and sees the end.

use std::io::Write;

use indicatif::ProgressBar;

/// The kit says this as every run starts.
pub(super) const RUN_BEGINS: &str = "Prepare for Control Start";
const POWER_ON: &str = "System Starting";
const COLUMNS: usize = 9;
/// Longer than any line of a log.
const MAX_LINE_BYTES: usize = 512;

pub(super) struct Progress {
    spinner: ProgressBar,
    line: Vec<u8>,
    rows: u64,
    has_begun: bool,
    was_reset: bool,
    /// The log is closed.
    has_ended: bool,
    /// The motor is still on after that, to bring the rotor home.
    is_homing: bool,
    /// The word for why the run ended.
    stop: Option<String>,
}

impl Progress {
    pub fn new() -> Self {
        Self {
            spinner: ProgressBar::new_spinner(),
            line: Vec::new(),
            rows: 0,
            has_begun: false,
            was_reset: false,
            is_homing: false,
            has_ended: false,
            stop: None,
        }
    }

    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    pub fn has_rows(&self) -> bool {
        self.rows > 0
    }

    pub fn was_reset(&self) -> bool {
        self.was_reset
    }

    pub fn is_homing(&self) -> bool {
        self.is_homing
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended && !self.is_homing
    }

    /// The number of rows, and why the run ended.
    pub fn finish(self) -> (u64, Option<String>) {
        self.spinner.finish_and_clear();
        (self.rows, self.stop)
    }

    pub fn say(&self, text: &str) {
        // A closed terminal must not end the capture.
        let _ = (self.spinner).suspend(|| writeln!(std::io::stderr(), "{}", printable(text)));
    }

    pub fn take(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if matches!(byte, b'\r' | b'\n') {
                let line = std::mem::take(&mut self.line);
                self.follow(String::from_utf8_lossy(&line).trim());
            } else if self.line.len() < MAX_LINE_BYTES {
                self.line.push(byte);
            }
        }
    }

    fn follow(&mut self, line: &str) {
        let words: Vec<&str> = line.split_ascii_whitespace().collect();
        match words[..] {
            [] => {}
            ["#", "stop", word, ..] => {
                self.say(line.trim_start_matches("# "));
                if self.has_begun {
                    self.stop = Some(printable(word.trim_end_matches(':')));
                    (self.has_ended, self.is_homing) = (true, false);
                }
            }
            ["#", "centre:", ..] => self.say(line.trim_start_matches("# centre: ")),
            ["#", "phase", "home:", ..] => {
                self.is_homing = self.has_ended;
                self.say(line.trim_start_matches("# phase "));
            }
            // A reset turns the motor off, and takes nothing from a log that is closed.
            _ if self.has_ended => self.is_homing &= !line.contains(POWER_ON),
            ["#", "check", ..] => {
                let end = words.iter().find_map(|word| word.strip_prefix("end="));
                self.stop = end.map(printable);
            }
            // The header that follows the last checkpoint closes the log.
            ["#", "upright", ..] => (self.has_begun, self.has_ended) = (true, self.stop.is_some()),
            ["#", "phase", ..] => self.say(line.trim_start_matches("# phase ")),
            ["#", "hint:", ..] => self.say(line.trim_start_matches("# hint: ")),
            ["#", ..] => {}
            [time_s, ..] if words.len() == COLUMNS && time_s.parse::<f32>().is_ok() => {
                self.has_begun = true;
                self.rows += 1;
                if self.rows % 50 == 1 {
                    let rows = self.rows;
                    self.spinner
                        .set_message(format!("{time_s} s, {rows} rows. Ctrl-C stops."));
                }
            }
            // The keys that it names go to the terminal, not to the kit.
            _ if line.contains("q or the space bar") => {}
            _ => {
                self.was_reset |= self.has_begun && line.contains(POWER_ON);
                self.has_begun |= line.contains(RUN_BEGINS);
                self.say(line);
            }
        }
    }
}

/// Noise on the line must not reach the terminal as an escape sequence.
pub(super) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

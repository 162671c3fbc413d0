//! Prints each finding as it is made, and counts those that need attention.

use std::fmt::Display;
use std::io::Write;

#[derive(Default)]
pub(super) struct Findings {
    warnings: usize,
    problems: usize,
}

impl Findings {
    pub(super) fn ok(&mut self, subject: &str, words: impl Display) {
        print("ok", subject, words);
    }

    /// The site would run. The words say what to do.
    pub(super) fn warning(&mut self, subject: &str, words: impl Display) {
        self.warnings += 1;
        print("warning", subject, words);
    }

    /// The site would not start, or a part of it would fail. The words say what to do.
    pub(super) fn problem(&mut self, subject: &str, words: impl Display) {
        self.problems += 1;
        print("problem", subject, words);
    }

    /// The value, or else `None`, with the error as a problem.
    pub(super) fn attempt<T>(&mut self, subject: &str, outcome: anyhow::Result<T>) -> Option<T> {
        let report = |error| self.problem(subject, format!("{error:#}"));
        outcome.map_err(report).ok()
    }

    pub(super) fn verdict(&self) -> anyhow::Result<()> {
        let tally = format!("problems: {}, warnings: {}", self.problems, self.warnings);
        anyhow::ensure!(self.problems == 0, "the site needs attention ({tally})");
        let _ = writeln!(std::io::stdout(), "The site can run ({tally}).");
        Ok(())
    }
}

/// Always one line, whatever another server said. A reader that has gone is no reason to stop.
fn print(level: &str, subject: &str, words: impl Display) {
    let words = words.to_string().replace(char::is_control, " ");
    let _ = writeln!(std::io::stdout(), "{level:<8} {subject:<11} {words}");
}

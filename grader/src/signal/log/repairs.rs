//! Tallies what the reader repaired or skipped, and puts it into words.

#[derive(Clone, Copy)]
pub(super) enum Repair {
    Damaged,
    Repeated,
    Stray,
    Fused,
    Banner,
    Timestamp,
    Noise,
    Wide,
    Reformatted,
    Prefix,
    Wrapped,
    Printed,
}

/// In the order of [`Repair`].
const WORDS: [&str; 12] = [
    "Skipped {} that had been cut or garbled.",
    "Skipped {} that had been captured twice.",
    "Skipped {} that did not fit the run's sequence.",
    "Separated {} that had run into the next.",
    "Skipped PuTTY's banner.",
    "Removed a timestamp from {}.",
    "Removed terminal codes or noise from {}.",
    "Converted the text from UTF-16.",
    "Read {} that a terminal, a spreadsheet or copy and paste had reformatted.",
    "Ignored the text before the row on {}.",
    "Joined {} that a terminal had wrapped.",
    "Unwrapped {} that a program had printed with its escapes showing.",
];

#[derive(Default)]
pub(super) struct Repairs([usize; WORDS.len()]);

impl Repairs {
    pub fn add(&mut self, repair: Repair, lines: usize) {
        self.0[repair as usize] += lines;
    }

    pub fn count(&self, repair: Repair) -> usize {
        self.0[repair as usize]
    }

    pub fn absorb(&mut self, other: &Self) {
        for (total, lines) in self.0.iter_mut().zip(other.0) {
            *total += lines;
        }
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let made = WORDS.iter().zip(self.0).filter(|(_, lines)| *lines > 0);
        made.map(|(words, lines)| match lines {
            1 => words.replace("{}", "1 line"),
            _ => words.replace("{}", &format!("{lines} lines")),
        })
    }
}

/// `used` counts from 1.
pub(super) fn choice_note(runs: usize, used: usize) -> Option<String> {
    (runs > 1).then(|| format!("The file holds {runs} runs. Run {used} was used."))
}

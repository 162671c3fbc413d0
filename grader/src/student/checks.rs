//! What each check of a log means, in a student's words.

use crate::assess::report::Check;
use crate::assess::verify::TITLES;

const WORDS: [(&str, &str); TITLES.len()] = [
    (
        "The motor is yours",
        "The rotor moved step for step as your own motor profile says it should.",
    ),
    (
        "The gains are the ones that ran",
        "The gains in the log give the same commands that the kit sent to the motor.",
    ),
    (
        "The pendulum moved like a pendulum",
        "Its swing follows from gravity and from the rotor's motion.",
    ),
    (
        "The log is as the kit wrote it",
        "Your firmware signs the rows as it goes, and the signatures fit.",
    ),
    (
        "The run is new",
        "Nobody outside your own group has handed in these rows.",
    ),
];

/// A title, and what it means when the check passes.
pub fn in_plain_words(check: &Check) -> (&str, &'static str) {
    let place = TITLES.iter().position(|title| *title == check.title);
    place.map_or((&check.title, ""), |place| WORDS[place])
}

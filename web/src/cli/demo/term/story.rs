//! The term so far: when each lab is due, and who hands in what, when, and with how much care.
//! Every time is an offset from today's due hour, so that each demo has the same logs and marks.

use chrono::TimeDelta;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::cli::demo::cast::{self, Part};

pub(super) const STUDENTS: usize = 30;
/// The place of the lab that is due next, among the built-in ones. The cast play their parts in it.
pub(super) const PRESENT_LAB: usize = 3;
/// The lab before it, which also takes a report.
pub(super) const REPORT_LAB: usize = 2;
/// The labs that section B has longer for.
pub(super) const STAGGERED_LABS: [usize; 3] = [2, 3, 4];
pub(super) const STAGGER: TimeDelta = TimeDelta::days(2);
pub(super) const EXTENSION: TimeDelta = TimeDelta::days(4);
/// Today's due hour may be up to 17 hours ahead, and no work is from the future.
const LATEST: TimeDelta = TimeDelta::hours(-18);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Turn {
    /// A part of the cast.
    Plays(Part),
    Misses,
    LateBy {
        hours: i64,
    },
    Extended,
    Excused,
    /// Gives only the real part of a pole, and asks for a regrade.
    Appeals,
}

/// The student's number, the lab, and what sets it apart.
pub(super) const TURNS: [(usize, usize, Turn); 13] = [
    (23, 0, Turn::LateBy { hours: 3 }),
    (9, 1, Turn::LateBy { hours: 20 }),
    (17, 1, Turn::Misses),
    (21, 1, Turn::Excused),
    (5, 2, Turn::Misses),
    (8, 2, Turn::Appeals),
    (11, 2, Turn::Extended),
    (14, 2, Turn::LateBy { hours: 41 }),
    (17, 2, Turn::Misses),
    (19, 2, Turn::Plays(Part::Damaged)),
    (23, 2, Turn::LateBy { hours: 6 }),
    (28, 2, Turn::Misses),
    (17, 3, Turn::Misses),
];

pub(super) fn section(student: usize) -> &'static str {
    if student <= STUDENTS / 2 { "A" } else { "B" }
}

/// For the class. A lab is due each week.
pub(super) fn due(lab: usize) -> TimeDelta {
    TimeDelta::weeks(lab as i64 - PRESENT_LAB as i64) + TimeDelta::days(2)
}

fn due_for(student: usize, lab: usize) -> TimeDelta {
    match section(student) == "B" && STAGGERED_LABS.contains(&lab) {
        true => due(lab) + STAGGER,
        false => due(lab),
    }
}

/// One run at a bench, handed in with its answers.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    /// Counted from 1.
    pub student: usize,
    pub lab: usize,
    pub at: TimeDelta,
    /// From 0 to 1, at which nothing goes wrong.
    pub care: f64,
    pub turn: Option<Turn>,
    /// No later attempt of theirs follows in this lab.
    pub is_last: bool,
    pub seed: u64,
}

/// Oldest first.
pub(super) fn attempts() -> Vec<Attempt> {
    let mut all = Vec::new();
    for student in 1..=STUDENTS {
        let mut rng = StdRng::seed_from_u64(student as u64);
        let skill = rng.random_range(0.45..1.0);
        for lab in 0..=PRESENT_LAB {
            all.extend(attempts_at(student, lab, skill, &mut rng));
        }
    }
    all.sort_by_key(|attempt| attempt.at);
    all
}

fn turn_of(student: usize, lab: usize) -> Option<Turn> {
    let part = cast::part_of(student).filter(|&part| lab == PRESENT_LAB || part == Part::Good);
    let listed = TURNS.iter().find(|turn| (turn.0, turn.1) == (student, lab));
    part.map(Turn::Plays).or(listed.map(|turn| turn.2))
}

fn attempts_at(student: usize, lab: usize, skill: f64, rng: &mut StdRng) -> Vec<Attempt> {
    let (turn, due) = (turn_of(student, lab), due_for(student, lab));
    // Most work comes on the last day.
    let early = TimeDelta::minutes(10 + (rng.random::<f64>().powi(2) * 4000.0) as i64);
    let mut last = Attempt {
        student,
        lab,
        at: due.min(LATEST) - early,
        care: (skill + rng.random_range(-0.15..0.15)).min(0.98),
        turn,
        is_last: true,
        seed: rng.random(),
    };
    match turn {
        Some(Turn::Misses | Turn::Excused | Turn::Plays(Part::NotSubmitted)) => return Vec::new(),
        None if lab == PRESENT_LAB && rng.random_bool(0.25) => return Vec::new(),
        // Early, and so before the classmate who copies it.
        Some(Turn::Plays(Part::Good)) => {
            (last.care, last.at) = (1.0, due.min(LATEST) - TimeDelta::days(3));
        }
        Some(Turn::LateBy { hours }) => last.at = due + TimeDelta::hours(hours),
        Some(Turn::Extended) => last.at = due + EXTENSION - TimeDelta::days(1),
        None if rng.random_bool(0.15) => {
            let first = Attempt {
                at: last.at - TimeDelta::minutes(rng.random_range(90..1500)),
                care: 0.5 * last.care,
                is_last: false,
                seed: rng.random(),
                ..last
            };
            return vec![first, last];
        }
        _ => {}
    }
    vec![last]
}

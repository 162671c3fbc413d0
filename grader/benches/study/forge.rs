//! Ways to doctor a log with a text editor or a short script.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use upright_core::record::{Checkpoint, Header};

/// A row's integer columns, counted from the manual's second.
type Columns = [i32; 8];
const PENDULUM: usize = 1;
const ROTOR: usize = 2;
const REFERENCE: usize = 4;
const CYCLE: usize = 5;

fn columns(line: &str) -> Option<Columns> {
    let numbers: Option<Vec<i32>> = line
        .split('\t')
        .skip(1)
        .map(|field| field.parse().ok())
        .collect();
    numbers?.try_into().ok()
}

/// Passes each row through `edit`, which may drop it, and keeps the time column in step.
fn edit_rows(log: &str, mut edit: impl FnMut(&mut Columns) -> bool) -> String {
    let lines = log.lines().filter_map(|line| match columns(line) {
        None => Some(format!("{line}\r\n")),
        Some(mut row) => edit(&mut row).then(|| {
            let time_s = f64::from(row[0] * row[CYCLE]) / 1000.0;
            format!(
                "{time_s:.3}\t{}\r\n",
                row.map(|value| value.to_string()).join("\t")
            )
        }),
    });
    lines.collect()
}

/// `log` with its lines that start with `prefix` replaced, in order, by those of `own`.
fn swap(log: &str, own: &str, prefix: &str) -> String {
    let mut replacements = own.lines().filter(|line| line.starts_with(prefix));
    let lines = log.lines().filter_map(|line| {
        if line.starts_with(prefix) {
            replacements.next()
        } else {
            Some(line)
        }
    });
    lines.flat_map(|line| [line, "\r\n"]).collect()
}

pub fn own_header(copy: &str, own: &str) -> String {
    swap(copy, own, Header::PREFIX)
}

pub fn own_header_and_checkpoints(copy: &str, own: &str) -> String {
    swap(&own_header(copy, own), own, Checkpoint::PREFIX)
}

pub fn with_noise(log: &str, rng: &mut ChaCha8Rng) -> String {
    edit_rows(log, |row| {
        row[PENDULUM] += rng.random_range(-1..=1);
        row[ROTOR] += rng.random_range(-1..=1);
        true
    })
}

pub fn scaled(log: &str) -> String {
    edit_rows(log, |row| {
        for column in [PENDULUM, ROTOR] {
            row[column] = (f64::from(row[column]) * 0.93).round() as i32;
        }
        true
    })
}

pub fn shifted(log: &str, cycles: i32) -> String {
    edit_rows(log, |row| {
        row[CYCLE] -= cycles;
        row[CYCLE] >= 0
    })
}

/// One's own run until `cycle`, and the other's from there on.
pub fn spliced(copy: &str, own: &str, cycle: i32) -> String {
    let before = |line: &&str| columns(line).is_none_or(|row| row[CYCLE] < cycle);
    let lines = own
        .lines()
        .take_while(before)
        .chain(copy.lines().skip_while(before));
    own_header(
        &lines.flat_map(|line| [line, "\r\n"]).collect::<String>(),
        own,
    )
}

/// Pulls the rotor towards its reference and calms the pendulum, from `from` for `cycles`. With
/// `hidden`, the first row of every checkpoint's span in that time is deleted, so that no seal fails.
pub fn flattered(log: &str, from: i32, cycles: i32, hidden: bool) -> String {
    let starts: Vec<i32> = log
        .lines()
        .filter_map(Checkpoint::parse)
        .map(|c| c.from.cast_signed())
        .collect();
    edit_rows(log, |row| {
        if (from..from + cycles).contains(&row[CYCLE]) {
            row[ROTOR] += (row[REFERENCE] - row[ROTOR]) / 3;
            row[PENDULUM] = row[PENDULUM] * 2 / 3;
        }
        !(hidden
            && (from - 249..from + cycles).contains(&row[CYCLE])
            && starts.contains(&row[CYCLE]))
    })
}

/// The cycle at which control began.
pub fn control_cycle(log: &str) -> i32 {
    log.lines()
        .filter_map(Checkpoint::parse)
        .find_map(|c| c.control)
        .unwrap_or(0)
        .cast_signed()
}

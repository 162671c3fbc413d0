//! Recognises one line of a log.

use upright_core::law::{self, Command};
use upright_core::record::{self, Checkpoint, Header, Row};

pub(super) enum Line {
    Row(Row),
    /// With whether its checksum holds.
    Header(Header, bool),
    NewerHeader,
    Checkpoint(Checkpoint),
}

/// `None` for dialogue, comments and anything too damaged to use.
pub(super) fn parse(line: &str) -> Option<Line> {
    if line.starts_with(Header::PREFIX) {
        let newer =
            |key, known| record::field(line, key).and_then(|n| n.parse::<u32>().ok()) > Some(known);
        if newer("log", record::VERSION) || newer("law", law::VERSION) {
            return Some(Line::NewerHeader);
        }
        Header::parse(line).map(|(header, intact)| Line::Header(header, intact))
    } else if line.starts_with(Checkpoint::PREFIX) {
        Checkpoint::parse(line).map(Line::Checkpoint)
    } else {
        row(line).map(Line::Row)
    }
}

/// A row's columns repeat its cycle and its command, so most damage to either shows.
fn row(line: &str) -> Option<Row> {
    let mut fields = line.split_ascii_whitespace();
    let time_s: f64 = fields.next()?.parse().ok()?;
    let mut numbers = [0_i32; 8];
    for number in &mut numbers {
        *number = fields.next()?.parse().ok()?;
    }
    let [
        cycle_ms,
        pendulum_counts,
        rotor_steps,
        pendulum,
        reference_steps,
        cycle,
        total,
        rotor,
    ] = numbers;
    let command = Command { pendulum, rotor };
    let on_time = (time_s * 1000.0 - f64::from(cycle) * f64::from(cycle_ms)).abs() < 0.5;
    let row = Row {
        cycle: cycle.try_into().ok()?,
        pendulum_counts,
        rotor_steps,
        reference_steps,
        command,
    };
    (fields.next().is_none() && on_time && command.total() == total).then_some(row)
}

//! Which columns of a recording are its time and its two angles.

use crate::base::table::vocabulary::{RECORDED, Recorded};
use crate::base::table::{Candidate, Field, Mapping};
use crate::signal::log::Unit;

const ANGLES: [Field; 2] = [Field::Rotor, Field::Pendulum];

/// What a heading says that its column holds.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Is(Field),
    /// An angle under a symbol, with the field that Upright's equations give that symbol.
    Symbol(Option<Field>),
    /// Only its unit suggests an angle.
    Unit,
}

/// With a rank: a plain heading comes before one with unknown words, and both before one without a unit.
fn meaning(heading: &str) -> Option<(Meaning, u8)> {
    use Recorded::*;
    let phrase = RECORDED.read(heading);
    let in_time = phrase.has_any(&[Seconds, Milliseconds, Microseconds, Nanoseconds]);
    let in_angle = phrase.has_any(&[Degrees, Radians, Steps, Counts]);
    let is_angle = in_angle || phrase.has_any(&[Rotor, Pendulum, Angle, Theta, Phi, Symbol]);
    let is_time = in_time || phrase.has(Time);
    let meaning = match () {
        // An angle per second is a speed.
        _ if phrase.has(Derived) || is_angle == is_time => return None,
        _ if is_time && !phrase.has(Time) && phrase.unknown > 0 => return None,
        _ if is_time => Meaning::Is(Field::Time),
        _ if phrase.has(Pendulum) => Meaning::Is(Field::Pendulum),
        _ if phrase.has(Rotor) => Meaning::Is(Field::Rotor),
        _ if phrase.has(Theta) => Meaning::Symbol(Some(Field::Pendulum)),
        _ if phrase.has(Phi) => Meaning::Symbol(Some(Field::Rotor)),
        _ if phrase.has_any(&[Symbol, Angle]) => Meaning::Symbol(None),
        _ => Meaning::Unit,
    };
    Some((
        meaning,
        u8::from(phrase.unknown > 0) + 2 * u8::from(!in_time && !in_angle),
    ))
}

/// How many of these could be the heading of a time or an angle.
pub(super) fn score(headings: &[String]) -> usize {
    headings
        .iter()
        .filter(|heading| meaning(heading).is_some())
        .count()
}

/// Whether a cell is nothing but a unit, as in a second row of headings.
pub(super) fn is_unit(cell: &str) -> bool {
    let phrase = RECORDED.read(cell);
    phrase.unknown == 0
        && !phrase.words.is_empty()
        && phrase
            .words
            .iter()
            .all(|&word| Unit::of_word(word).is_some())
}

/// Such as `angle (0.1 deg)` or `counts (4096/rev)`. One digit only numbers a sensor.
pub(super) fn may_hold_a_scale(heading: &str) -> bool {
    heading.chars().filter(char::is_ascii_digit).count() > 1
}

/// Takes a column for each open field, or asks. Returns whether both angles were taken from
/// symbols, which other authors use the other way round.
pub(super) fn settle(mapping: &mut Mapping, needs_time: bool) -> bool {
    let meanings: Vec<_> = mapping
        .columns
        .iter()
        .map(|column| meaning(&column.heading))
        .collect();
    for &field in Field::OF_RECORDINGS
        .iter()
        .filter(|&&field| field != Field::Time || needs_time)
    {
        let named = meanings.iter().enumerate().filter_map(|(column, meaning)| {
            let (meaning, rank) = (*meaning)?;
            (meaning == Meaning::Is(field)).then_some(Candidate {
                field,
                column,
                rank,
            })
        });
        let mut named: Vec<Candidate> = named.collect();
        // Plain headings, such as `time_s` and `time_ms`, give one thing in two units.
        let mut plain = named
            .iter()
            .filter(|c| c.rank == 0 && mapping.columns[c.column].fields.is_empty());
        if let (Some(&first), Some(second), true) =
            (plain.next(), plain.next(), mapping.is_open(field))
        {
            let [first_title, second_title] =
                [first.column, second.column].map(|at| mapping.columns[at].title());
            mapping.warnings.push(format!(
                "Both {first_title} and {second_title} could give the {}, and the first was taken. If that is wrong, give --column {}={}.",
                field.label(), field.word(), second.column + 1
            ));
            named = vec![first];
        }
        mapping.settle(field, &named);
    }
    let are_symbols = take_symbols(mapping, &meanings);
    let free = |mapping: &Mapping| {
        let unused = mapping.unused().map(|column| column.number - 1);
        let angles = unused
            .filter(|&at| matches!(meanings[at], Some((Meaning::Symbol(_) | Meaning::Unit, _))));
        angles.collect::<Vec<_>>()
    };
    if needs_time && mapping.is_open(Field::Time) {
        mapping.ask(Field::Time, Vec::new());
    }
    for field in ANGLES {
        let mut candidates = free(mapping);
        candidates.retain(|&at| {
            let heading = &mapping.columns[at].heading;
            Unit::named(field, heading).is_some()
                || ANGLES
                    .iter()
                    .all(|&any| Unit::named(any, heading).is_none())
        });
        // With nothing that could be the rotor, the recording is of a free swing.
        if mapping.is_open(field) && (field == Field::Pendulum || !candidates.is_empty()) {
            mapping.ask(field, candidates);
        }
    }
    are_symbols
}

fn take_symbols(mapping: &mut Mapping, meanings: &[Option<(Meaning, u8)>]) -> bool {
    let unused = mapping.unused().map(|column| column.number - 1);
    let mut symbols: Vec<(usize, Option<Field>, u8)> = unused
        .filter_map(|at| match meanings[at]? {
            (Meaning::Symbol(usual), rank) => Some((at, usual, rank)),
            _ => None,
        })
        .collect();
    let mut open: Vec<Field> = ANGLES
        .into_iter()
        .filter(|&field| mapping.is_open(field))
        .collect();
    let (were_open, has_enough) = (open.len(), symbols.len() <= open.len());
    if symbols.len() == 1 && were_open == 2 {
        // A lone angle is a pendulum's free swing.
        open.remove(0);
    }
    // First those whose unit or letter says which they are, then the rest in their order.
    for pass in 0..3 {
        open.retain(|&field| {
            let is_it = |&(at, usual, rank): &(usize, Option<Field>, u8)| match pass {
                0 => matches!(
                    Unit::named(field, &mapping.columns[at].heading),
                    Some(Unit::Steps | Unit::Counts)
                ),
                1 => usual == Some(field) && rank % 2 == 0,
                _ => has_enough,
            };
            let found = symbols
                .iter()
                .position(is_it)
                .map(|place| symbols.remove(place).0);
            found.inspect(|&at| mapping.take(field, at)).is_none()
        });
    }
    were_open == 2 && ANGLES.iter().all(|&field| mapping.column(field).is_some())
}

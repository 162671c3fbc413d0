//! Recognises the lines that Upright's firmware writes.

use upright_core::law::{self, Command};
use upright_core::record::{self, Checkpoint, Header, Row};
use upright_core::stop::Stop;

use super::repairs::{Repair, Repairs};
use super::{cells, clean};

/// More cycles than the longest run the firmware makes.
const MAX_CYCLES: u32 = 500_000;
/// Far more counts or steps than the firmware lets any angle reach.
const MAX_ANGLE: u64 = 100_000;
const COLUMNS: usize = 9;

pub(super) enum Line {
    Row(Row),
    /// With whether its checksum holds.
    Header(Header, bool),
    NewerHeader,
    Checkpoint(Checkpoint),
    /// Follows a run's opening header.
    Probe,
    /// Follows its closing header.
    Stop(Option<Stop>),
}

#[derive(Default)]
pub(super) struct Parser {
    pub repairs: Repairs,
    text: String,
    /// The place in [`cells::SEPARATORS`] of the one that last gave a row.
    separator: usize,
}

impl Parser {
    /// Emits nothing for dialogue, comments and anything too damaged to use.
    #[inline]
    pub fn parse(&mut self, line: &[u8], mut emit: impl FnMut(Line)) {
        match verbatim_row(line) {
            Some(row) => emit(Line::Row(row)),
            None if line.len() > 3 => self.repair(line, &mut emit),
            None => {}
        }
    }

    fn repair(&mut self, line: &[u8], emit: &mut dyn FnMut(Line)) {
        let mut text = std::mem::take(&mut self.text);
        clean::decode(line, &mut text, &mut self.repairs);
        clean::unstamp(&mut text, &mut self.repairs);
        let mut parts = text.split('#');
        self.rows(parts.next().unwrap_or_default(), emit);
        for part in parts {
            let (remark, rest) = part.split_at(remark_length(part));
            self.remark(remark, emit);
            self.rows(rest, emit);
        }
        self.text = text;
    }

    fn rows(&mut self, text: &str, emit: &mut dyn FnMut(Line)) {
        if let Some(row) = verbatim_row(text.as_bytes()) {
            return emit(Line::Row(row));
        }
        if !clean::is_like_a_row(text) {
            return;
        }
        for _ in cells::SEPARATORS {
            let mut cells = cells::filled(text, cells::SEPARATORS[self.separator]);
            let rows = rows_of(&mut cells);
            match rows.len() {
                0 => self.separator = (self.separator + 1) % cells::SEPARATORS.len(),
                count => {
                    self.repairs.add(Repair::Fused, count - 1);
                    self.repairs.add(Repair::Reformatted, (count == 1).into());
                    return rows.into_iter().map(Line::Row).for_each(emit);
                }
            }
        }
        self.repairs.add(Repair::Damaged, 1);
    }

    /// What follows a `#`.
    fn remark(&mut self, text: &str, emit: &mut dyn FnMut(Line)) {
        if text.len() < "stop".len() {
            return;
        }
        let words = plain_words(text);
        let mut leading = words.split([' ', ':']).filter(|word| !word.is_empty());
        let line = match (leading.next(), leading.next()) {
            (Some("upright"), _) => header(&words),
            (Some("check"), _) => Checkpoint::parse(&words).map(Line::Checkpoint),
            (Some("phase"), Some("probe")) => Some(Line::Probe),
            (Some("stop"), word) => Some(Line::Stop(word.and_then(Stop::from_word))),
            _ if words.contains(" sum=") || words.contains(" mac=") => None,
            _ => return,
        };
        let is_damaged = matches!(line, None | Some(Line::Header(_, false)));
        self.repairs.add(Repair::Damaged, is_damaged.into());
        line.into_iter().for_each(emit);
    }
}

/// A header and a checkpoint end in a value of fixed length, so a row may be found after them.
fn remark_length(text: &str) -> usize {
    [("mac=", 16), ("sum=", 8)]
        .into_iter()
        .find_map(|(key, digits)| Some(text.find(key)? + key.len() + digits))
        .filter(|&end| end < text.len() && !text[..end].contains(clean::NOISE))
        .unwrap_or(text.len())
}

/// Undoes a spreadsheet's separators, quotes and decimal commas. A checksum or MAC has the last word.
fn plain_words(text: &str) -> String {
    let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let plain = text.char_indices().filter_map(|(at, c)| match c {
        ',' if is_digit(at.wrapping_sub(1)) && is_digit(at + 1) => Some('.'),
        ',' | ';' | '\t' | '|' | '"' => Some(' '),
        clean::NOISE => None,
        c => Some(c),
    });
    plain.collect()
}

fn header(words: &str) -> Option<Line> {
    let newer =
        |key, known| record::field(words, key).and_then(|n| n.parse::<u32>().ok()) > Some(known);
    if newer("log", record::VERSION) || newer("law", law::VERSION) {
        return Some(Line::NewerHeader);
    }
    Header::parse(words).map(|(header, intact)| Line::Header(header, intact))
}

/// A row exactly as the firmware writes it, which nearly every line is.
#[inline]
fn verbatim_row(line: &[u8]) -> Option<Row> {
    let mut at = 0;
    // Reads up to `end`, or with `None` to the end of the line. Also gives the number of digits.
    let mut number = |end: Option<u8>| {
        let is_negative = line.get(at) == Some(&b'-');
        at += usize::from(is_negative);
        let (start, mut value) = (at, 0_i64);
        while let Some(digit @ 0..=9) = line.get(at).map(|byte| byte.wrapping_sub(b'0')) {
            value = value.wrapping_mul(10).wrapping_add(digit.into());
            at = at.wrapping_add(1);
        }
        let digits = at - start;
        let is_whole = (1..=10).contains(&digits) && line.get(at).copied() == end;
        at += 1;
        is_whole.then(|| {
            (
                if is_negative { -value } else { value },
                digits,
                line[start],
            )
        })
    };
    let (seconds, ..) = number(Some(b'.'))?;
    let (ms, 3, _) = number(Some(b'\t'))? else {
        return None;
    };
    let mut numbers = [0; COLUMNS - 1];
    for (column, place) in numbers.iter_mut().enumerate() {
        let (value, digits, first) = number((column < COLUMNS - 2).then_some(b'\t'))?;
        if first == b'0' && digits > 1 {
            return None;
        }
        *place = value;
    }
    checked_row(numbers).and_then(|(row, due_ms)| (due_ms == seconds * 1000 + ms).then_some(row))
}

/// From the columns after the time: the row, and the time in ms that it must carry. The columns
/// repeat the cycle and the command, so most damage to either shows.
#[inline]
fn checked_row(numbers: [i64; COLUMNS - 1]) -> Option<(Row, i64)> {
    let [
        cycle_ms,
        counts,
        steps,
        pendulum,
        reference,
        cycle,
        total,
        rotor,
    ] = numbers;
    let angle = |value: i64| (value.unsigned_abs() <= MAX_ANGLE).then_some(value as i32);
    let row = Row {
        cycle: cycle.try_into().ok().filter(|&cycle| cycle < MAX_CYCLES)?,
        pendulum_counts: angle(counts)?,
        rotor_steps: angle(steps)?,
        reference_steps: angle(reference)?,
        command: Command {
            pendulum: pendulum.try_into().ok()?,
            rotor: rotor.try_into().ok()?,
        },
    };
    let is_sound = matches!(cycle_ms, 4 | 5) && i64::from(row.command.total()) == total;
    is_sound.then(|| (row, cycle * cycle_ms))
}

fn reformatted_row(cells: &[&str; COLUMNS]) -> Option<Row> {
    // The cycle's length has one digit, so it shows the decimals that whole numbers were given.
    let decimals = cells[1].get(1..)?;
    if !matches!(decimals.trim_end_matches('0'), "." | ",") && !decimals.is_empty() {
        return None;
    }
    let mut numbers = [0; COLUMNS - 1];
    for (number, cell) in numbers.iter_mut().zip(&cells[1..]) {
        let whole = cell.strip_suffix(decimals).unwrap_or(cell);
        *number = cells::integer(whole).or_else(|| cells::integer(cell.strip_suffix(".0")?))?;
    }
    let (row, due_ms) = checked_row(numbers)?;
    let mark = cells::last_mark(cells[0]);
    let (time, due_ms) = (
        cells::decimal(cells[0], mark.unwrap_or('.'))?,
        due_ms as f64,
    );
    let slack_ms = if decimals.len() == ".00".len() {
        5.5
    } else {
        0.5
    };
    // Where the point marks thousands, a spreadsheet reads 1.004 as 1004.
    let on_time = (time * 1000.0 - due_ms).abs() < slack_ms || (mark.is_none() && time == due_ms);
    on_time.then_some(row)
}

/// Usually one row. If only a line end was lost, the command's sum says where each row ends.
fn rows_of(mut cells: &mut [&str]) -> Vec<Row> {
    let mut rows = Vec::new();
    while cells.len() >= 2 * COLUMNS - 1
        && let Some((row, rest)) = cells.first_chunk().and_then(fused_row)
    {
        rows.push(row);
        cells = &mut cells[COLUMNS - 1..];
        cells[0] = rest;
    }
    // Before the last row there may be a stamp, a row number or the remains of another.
    rows.extend(cells.last_chunk().and_then(reformatted_row));
    rows
}

/// The row, and the rest of its last cell.
fn fused_row<'a>(cells: &[&'a str; COLUMNS]) -> Option<(Row, &'a str)> {
    let rotor = cells::integer(cells[7])?.checked_sub(cells::integer(cells[4])?)?;
    let mut own = *cells;
    let (last, rest) = cells[8].split_at_checked(rotor.to_string().len())?;
    own[8] = last;
    Some((reformatted_row(&own)?, rest))
}

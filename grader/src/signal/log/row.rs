//! Reads the firmware's rows, as it wrote them or as capture has left them.

use upright_core::law::Command;
use upright_core::record::Row;

use crate::base::table::numbers;

/// More cycles than the longest run the firmware makes.
const MAX_CYCLES: u32 = 500_000;
/// Far more counts or steps than the firmware lets any angle reach.
const MAX_ANGLE: u64 = 100_000;
pub(super) const COLUMNS: usize = 9;

/// A row exactly as the firmware writes it, which nearly every line is.
#[inline]
pub(super) fn verbatim_row(line: &[u8]) -> Option<Row> {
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
    let decimals = cells[1].strip_prefix(['4', '5'])?;
    if !matches!(decimals.trim_end_matches('0'), "." | ",") && !decimals.is_empty() {
        return None;
    }
    let mut values = [0; COLUMNS - 1];
    for (number, cell) in values.iter_mut().zip(&cells[1..]) {
        let whole = cell.strip_suffix(decimals).unwrap_or(cell);
        *number = numbers::integer(whole).or_else(|| numbers::integer(cell.strip_suffix(".0")?))?;
    }
    let (row, due_ms) = checked_row(values)?;
    // The time follows from the cycle, so whatever is stuck to its front can be ignored.
    if cells[0].ends_with(&format!("{}.{:03}", due_ms / 1000, due_ms % 1000)) {
        return Some(row);
    }
    let mark = numbers::last_mark(cells[0]);
    let (time, due_ms) = (
        numbers::decimal(cells[0], mark.unwrap_or('.'))?,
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
pub(super) fn rows_of(mut cells: &mut [&str]) -> Vec<Row> {
    let mut rows = Vec::new();
    while cells.len() >= 2 * COLUMNS - 1
        && let Some((row, rest)) = cells.first_chunk().and_then(fused_row)
    {
        rows.push(row);
        cells = &mut cells[COLUMNS - 1..];
        cells[0] = rest;
    }
    // Around the last row there may be a stamp, a row number or the remains of another.
    rows.extend(cells.windows(COLUMNS).rev().find_map(|own| {
        let mut own: [&str; COLUMNS] = own.try_into().ok()?;
        reformatted_row(&own).or_else(|| {
            // The time and the last share are both checked, so what is stuck to either can go.
            let is_numeric = |c: char| c.is_ascii_digit() || c == '-';
            own[0] = own[0].trim_start_matches(|c| !is_numeric(c));
            own[8] = own[8].split(|c| !is_numeric(c)).next()?;
            reformatted_row(&own)
        })
    }));
    rows
}

/// The row, and the rest of its last cell.
fn fused_row<'a>(cells: &[&'a str; COLUMNS]) -> Option<(Row, &'a str)> {
    let rotor = numbers::integer(cells[7])?.checked_sub(numbers::integer(cells[4])?)?;
    let mut own = *cells;
    let (last, rest) = cells[8].split_at_checked(rotor.to_string().len())?;
    own[8] = last;
    Some((reformatted_row(&own)?, rest))
}

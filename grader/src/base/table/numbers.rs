//! Numbers as spreadsheets and gradebooks write them, with either decimal mark.

use unicode_normalization::UnicodeNormalization;

const GROUPING: [char; 4] = [',', '.', '\'', ' '];

/// A whole number, perhaps with its thousands marked.
pub(crate) fn integer(cell: &str) -> Option<i64> {
    let (sign, digits) = cell.strip_prefix('-').map_or((1, cell), |rest| (-1, rest));
    if digits.len() > 20 || (digits.starts_with('0') && digits.len() > 1) {
        return None;
    }
    let (mut value, mut first) = (0_i64, None);
    for group in digits.split(GROUPING) {
        let fits = first.is_none_or(|first| first <= 3 && group.len() == 3);
        if !fits || !group.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        first.get_or_insert(group.len());
        value = value.checked_mul(1000)?.checked_add(group.parse().ok()?)?;
    }
    Some(sign * value)
}

/// A finite number with this decimal mark. Any other mark must group thousands.
pub(crate) fn decimal(cell: &str, mark: char) -> Option<f64> {
    let (whole, fraction) = cell.rsplit_once(mark).unwrap_or((cell, ""));
    let value: f64 = if whole.contains(GROUPING) {
        let whole = integer(whole).filter(|_| !whole.contains(mark))?;
        format!("{whole}.{fraction}").parse().ok()?
    } else if mark == '.' {
        cell.parse().ok()?
    } else {
        cell.replace(mark, ".").parse().ok()?
    };
    value.is_finite().then_some(value)
}

/// The last point or comma in a cell.
pub(crate) fn last_mark(cell: &str) -> Option<char> {
    cell.chars().rfind(|c| matches!(c, '.' | ','))
}

/// A cell with ordinary digits, spaces and sign. Accountants write a negative as `(12)` or `12-`.
fn plain(cell: &str) -> String {
    let ordinary = |c| match c {
        '\u{2212}' | '\u{2013}' => '-',
        '\u{2019}' => '\'',
        '\u{a0}' | '\u{2009}' | '\u{202f}' => ' ',
        // Full-width forms only: a superscript or a fraction would change its value.
        '\u{ff01}'..='\u{ff5e}' => c.nfkc().next().unwrap_or(c),
        c => c,
    };
    let cell: String = cell.trim().chars().map(ordinary).collect();
    let bracketed = (cell.strip_prefix('(')).and_then(|rest| rest.strip_suffix(')'));
    match bracketed.or(cell.strip_suffix('-')) {
        Some(size) => format!("-{size}"),
        None => cell,
    }
}

/// A cell, read without knowing the file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Number {
    /// It has one value, and perhaps shows which mark is the decimal one.
    Sure(f64, Option<char>),
    /// Such as `1,204`: its values with a decimal point and with a decimal comma.
    Either(f64, f64),
}

impl Number {
    /// `None` if the cell is no number.
    pub fn read(cell: &str) -> Option<Self> {
        let cell = plain(cell);
        match (decimal(&cell, '.'), decimal(&cell, ',')) {
            (Some(point), Some(comma)) if point == comma => Some(Self::Sure(point, None)),
            (Some(point), Some(comma)) => Some(Self::Either(point, comma)),
            (Some(point), None) => Some(Self::Sure(point, Some('.'))),
            (None, comma) => comma.map(|comma| Self::Sure(comma, Some(','))),
        }
    }

    /// `None` if it depends on a decimal mark that is not known.
    pub fn value(self, mark: Option<char>) -> Option<f64> {
        match (self, mark) {
            (Self::Sure(value, _), _) => Some(value),
            (Self::Either(_, comma), Some(',')) => Some(comma),
            (Self::Either(point, _), mark) => mark.map(|_| point),
        }
    }
}

/// Reads a stream of cells, and learns their decimal mark from the first that shows it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Notation(Option<char>);

impl Notation {
    /// Where commas separate the cells, a point can only be the decimal mark.
    pub fn of_row(separator: char, cells: &[String]) -> Self {
        let has_point = cells
            .iter()
            .any(|cell| last_mark(cell) == Some('.') && Number::read(cell).is_some());
        Self((separator == ',' && has_point).then_some('.'))
    }

    /// Until the mark is known, `1,204` is over a thousand only in a column of whole numbers.
    pub fn read(&mut self, cell: &str, is_whole: bool) -> Option<f64> {
        (self.read_plain(cell, is_whole)).or_else(|| self.read_plain(&plain(cell), is_whole))
    }

    fn read_plain(&mut self, cell: &str, is_whole: bool) -> Option<f64> {
        match (self.0, last_mark(cell)) {
            (Some(mark), _) => decimal(cell, mark),
            (None, None) => decimal(cell, '.'),
            (None, Some(_)) => match Number::read(cell)? {
                Number::Either(one, other) if is_whole => {
                    Some(if one.abs() > other.abs() { one } else { other })
                }
                Number::Either(..) => {
                    self.0 = last_mark(cell);
                    decimal(cell, self.0?)
                }
                Number::Sure(value, shown) => {
                    self.0 = shown;
                    Some(value)
                }
            },
        }
    }
}

/// Counts the numbers that can be read with only one of the two decimal marks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Votes {
    point: usize,
    comma: usize,
}

impl Votes {
    pub fn add(&mut self, cell: &str) {
        match last_mark(cell).and_then(|_| Number::read(cell)) {
            Some(Number::Sure(_, Some('.'))) => self.point += 1,
            Some(Number::Sure(_, Some(_))) => self.comma += 1,
            _ => {}
        }
    }

    /// The decimal mark that most of them show.
    pub fn mark(self) -> Option<char> {
        (self.point != self.comma).then_some(if self.point > self.comma { '.' } else { ',' })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn only_a_lone_mark_before_three_digits_is_in_doubt() {
        for (cell, number) in [
            ("1,204", Number::Either(1204.0, 1.204)),
            ("1.000", Number::Either(1.0, 1000.0)),
            ("0,125", Number::Sure(0.125, Some(','))),
            ("980.50", Number::Sure(980.5, Some('.'))),
            ("1,000.00", Number::Sure(1000.0, Some('.'))),
            ("1.234.567", Number::Sure(1_234_567.0, Some(','))),
            ("1\u{202f}000", Number::Sure(1000.0, None)),
            ("(1.5)", Number::Sure(-1.5, Some('.'))),
            ("15-", Number::Sure(-15.0, None)),
            ("１２．５", Number::Sure(12.5, Some('.'))),
            ("\u{2212}2,5", Number::Sure(-2.5, Some(','))),
        ] {
            assert_eq!(Number::read(cell), Some(number), "{cell}");
        }
        for text in [
            "",
            "-",
            "EX",
            "NaN",
            "inf",
            "01.10.2026",
            "1,2,3",
            "1 2",
            "2²",
            "(-2)",
            "A-",
        ] {
            assert_eq!(Number::read(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_number_is_read_back_or_found_doubtful_in_every_notation(whole in 0..3_000_000_u32, cut in 0..5_u32, decimals in 0..4_usize, fraction in 0..1000_u32) {
            let (whole, fraction) = (whole / 10_u32.pow(cut), &format!("{fraction:03}")[..decimals]);
            let value: f64 = format!("{whole}.{fraction}").parse().unwrap();
            for (mark, thousands) in [('.', ""), ('.', ","), ('.', "'"), (',', ""), (',', "."), (',', "\u{a0}")] {
                let mut cell = whole.to_string();
                for at in (1..cell.len()).rev().skip(2).step_by(3) {
                    cell.insert_str(at, thousands);
                }
                if decimals > 0 {
                    cell = format!("{cell}{mark}{fraction}");
                }
                let number = Number::read(&cell).unwrap();
                prop_assert_eq!(number.value(Some(mark)), Some(value), "{}", cell);
                prop_assert!(number.value(None).is_none_or(|sure| sure == value), "{}", cell);
            }
        }
    }
}

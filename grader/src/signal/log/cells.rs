//! Splits a line into cells, and reads numbers as spreadsheets write them.

/// A space stands for any run of spaces and tabs.
pub(super) const SEPARATORS: [char; 5] = [' ', ';', ',', '\t', '|'];
const GROUPING: [char; 4] = [',', '.', '\'', ' '];

/// The cells, without their quotes or padding. Only a comma is ever both separator and content, so
/// only then do quotes matter; otherwise they may as well enclose the whole line.
pub(super) fn split(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let line = line.trim_end_matches([',', ';', '\t', ' ']);
    let is_one_cell = (line.strip_prefix('"').and_then(|l| l.strip_suffix('"')))
        .is_some_and(|inside| !inside.contains('"'));
    let mut is_quoted = false;
    let separates = move |c| {
        is_quoted ^= c == '"' && separator == ',' && !is_one_cell;
        !is_quoted && (c == separator || (separator, c) == (' ', '\t'))
    };
    line.split(separates)
        .map(|cell| cell.trim_matches(['"', '\'', ' ', '\t']))
        .filter(move |cell| separator != ' ' || !cell.is_empty())
}

/// The first cells that are not empty: more than any row has, or a few fused rows.
pub(super) fn filled(line: &str, separator: char) -> Vec<&str> {
    let cells = split(line, separator).filter(|cell| !cell.is_empty());
    cells.take(64).collect()
}

/// A whole number, perhaps with its thousands marked.
pub(super) fn integer(cell: &str) -> Option<i64> {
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
pub(super) fn decimal(cell: &str, mark: char) -> Option<f64> {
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
pub(super) fn last_mark(cell: &str) -> Option<char> {
    cell.chars().rfind(|c| matches!(c, '.' | ','))
}

/// A file's decimal mark, learnt from the first number that can be read in only one way.
#[derive(Default)]
pub(super) struct DecimalMark(Option<char>);

impl DecimalMark {
    /// `seconds` is the cell that holds a time in seconds, where a mark is taken to be decimal.
    pub fn read(&mut self, cells: &[&str], seconds: Option<&str>) -> Option<Vec<f64>> {
        let telling = || {
            let plain = cells.iter().copied().filter(|cell| integer(cell).is_none());
            seconds.into_iter().chain(plain).find_map(last_mark)
        };
        let mark = self.0.or_else(telling);
        let number = |cell: &&str| match mark {
            Some(mark) => decimal(cell, mark),
            None => (integer(cell).map(|n| n as f64)).or_else(|| decimal(cell, '.')),
        };
        let numbers = cells.iter().map(number).collect::<Option<_>>()?;
        self.0 = mark;
        Some(numbers)
    }
}

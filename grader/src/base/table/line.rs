//! Splits one line into cells, for files that are too large to hold as a sheet.

/// A space stands for any run of spaces and tabs.
pub(crate) const SEPARATORS: [char; 5] = [' ', ';', ',', '\t', '|'];

/// The cells, without their quotes or padding. Only a comma is ever both separator and content, so
/// only then do quotes matter; otherwise they may as well enclose the whole line.
pub(crate) fn split(line: &str, separator: char) -> impl Iterator<Item = &str> {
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
pub(crate) fn filled(line: &str, separator: char) -> Vec<&str> {
    let cells = split(line, separator).filter(|cell| !cell.is_empty());
    cells.take(64).collect()
}

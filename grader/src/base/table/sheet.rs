//! The rows of a text file or a workbook, and which of them holds the headings.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use super::delimited::{Layout, SEPARATORS, Text};
use super::numbers::Number;
use super::{TableError, headings, workbook};

/// How many rows of titles may come before the headings.
const TOP_ROWS: usize = 40;
const MAX_COLUMNS: usize = 5000;

/// New values for cells, by the row's [place](super::Entry::place) and the column.
pub type Edits = BTreeMap<(usize, usize), String>;

pub(super) enum Sheet {
    Text(Text, Layout),
    Workbook(Vec<workbook::Row>),
}

type Rows = Vec<Vec<String>>;

fn filled(row: &[String]) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

/// The score and place of the row that holds the headings, if any has known ones. A student can be
/// called Sid, so a row must be wider than the titles above it, or the first with a sure key.
fn best_headings(rows: &Rows) -> (usize, usize) {
    let (mut best, mut widest, mut has_key) = ((0, 0), 0, false);
    for (at, row) in rows.iter().enumerate() {
        let (score, is_widest) = (headings::score(row), filled(row) > widest);
        let is_sure = score > 0 && headings::has_a_sure_key(row);
        // Values such as "Student" and "Active" come again in the next row, and headings do not.
        let mut below = row.iter().zip(rows.get(at + 1).into_iter().flatten());
        let repeats = below.any(|(cell, next)| cell == next && headings::meaning(cell).is_some());
        if (score > best.0 && is_widest && (is_sure || !repeats)) || (is_sure && !has_key) {
            (best, has_key) = ((score, at), has_key || is_sure);
        }
        widest = widest.max(filled(row));
    }
    best
}

/// The width above 1 that most rows have, after how many have it.
fn usual_width(widths: &[usize]) -> Option<(usize, usize)> {
    let agreeing = |width: usize| widths.iter().filter(|&&other| other == width).count();
    let wide = widths.iter().filter(|&&width| width > 1);
    wide.map(|&width| (agreeing(width), width)).max()
}

impl Sheet {
    pub fn read(bytes: &[u8]) -> Result<Self, TableError> {
        let sheet = match bytes.starts_with(b"PK\x03\x04") {
            true => Self::of_workbook(bytes)?,
            false => Self::of_text(bytes)?,
        };
        if (0..sheet.height()).any(|row| sheet.width(row) > MAX_COLUMNS) {
            return Err(TableError::TooLarge);
        }
        match (0..sheet.height()).all(|row| sheet.row(row).concat().is_empty()) {
            true => Err(TableError::Empty),
            false => Ok(sheet),
        }
    }

    fn of_text(bytes: &[u8]) -> Result<Self, TableError> {
        let text = Text::decode(bytes)?;
        // Decimal commas can outnumber separators, but they do not split the headings.
        let merit = |&separator: &u8| {
            let top = text.layout(separator, TOP_ROWS);
            let row = |at| text.cells(&top, at).take(MAX_COLUMNS).collect();
            let rows: Rows = (0..top.height()).map(row).collect();
            let widths: Vec<usize> = rows.iter().map(Vec::len).collect();
            let (score, at) = best_headings(&rows);
            let splits_headings = score > 0 && widths[at] > 1;
            let is_one_column = score > 0 && widths[at] == 1;
            let width = usual_width(&widths).filter(|_| !is_one_column);
            (score, splits_headings, width)
        };
        let separator = SEPARATORS.into_iter().rev().max_by_key(merit);
        let layout = text.layout(separator.unwrap_or(b','), usize::MAX);
        match layout.open_quote {
            Some(line) => Err(TableError::OpenQuote(line)),
            None => Ok(Self::Text(text, layout)),
        }
    }

    /// The one sheet that lists people or, if none has known headings, the longest.
    fn of_workbook(bytes: &[u8]) -> Result<Self, TableError> {
        let sheets = workbook::sheets(bytes)?.into_iter();
        let sheets = sheets.map(|(name, rows)| (name, Self::Workbook(rows)));
        let (mut listing, others): (Vec<_>, Vec<_>) = sheets.partition(|(_, sheet)| {
            (sheet.top().iter()).any(|row| headings::could_give_logins(row))
        });
        if let [(first, _), (second, _), ..] = &listing[..] {
            return Err(TableError::AmbiguousSheets(first.clone(), second.clone()));
        }
        let longest = || others.into_iter().max_by_key(|(_, sheet)| sheet.height());
        Ok(listing.pop().or_else(longest).ok_or(TableError::Empty)?.1)
    }

    pub fn height(&self) -> usize {
        match self {
            Self::Text(_, layout) => layout.height(),
            Self::Workbook(rows) => rows.len(),
        }
    }

    pub fn width(&self, row: usize) -> usize {
        match self {
            Self::Text(_, layout) => layout.width(row),
            Self::Workbook(rows) => rows[row].1.len(),
        }
    }

    /// The row's number as an editor or a spreadsheet shows it.
    pub fn number(&self, row: usize) -> usize {
        match self {
            Self::Text(_, layout) => layout.line(row),
            Self::Workbook(rows) => rows[row].0,
        }
    }

    pub fn row(&self, row: usize) -> Vec<String> {
        match self {
            Self::Text(text, layout) => text.cells(layout, row).map(|cell| tidy(&cell)).collect(),
            Self::Workbook(rows) => rows[row].1.clone(),
        }
    }

    fn top(&self) -> Rows {
        let rows = 0..self.height().min(TOP_ROWS);
        rows.map(|row| self.row(row)).collect()
    }

    /// The row with the most known headings. Failing that it is the first of the usual width,
    /// unless that one holds an address or a number and so is data.
    pub fn header_row(&self) -> Option<usize> {
        let top = self.top();
        let (score, best) = best_headings(&top);
        if score > 0 {
            return Some(best);
        }
        let widths: Vec<usize> = top.iter().map(|row| filled(row)).collect();
        let usual = usual_width(&widths).map_or(1, |(_, width)| width);
        let first = widths.iter().position(|&width| width >= usual)?;
        let is_data = |cell: &String| cell.contains('@') || Number::read(cell).is_some();
        (!top[first].iter().any(is_data)).then_some(first)
    }
}

/// Drops stray spaces and invisible characters, and the `="007"` that keeps a number as text.
pub(super) fn tidy(cell: &str) -> String {
    let invisible = |c: char| {
        (c.is_control() && !c.is_whitespace())
            || matches!(
                c,
                '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}'
            )
    };
    let mut cell = cell.replace(invisible, "");
    if !cell.is_ascii() {
        cell = cell.nfc().collect();
    }
    let cell = cell.split_whitespace().collect::<Vec<_>>().join(" ");
    let quoted = cell
        .strip_prefix("=\"")
        .or(cell.strip_prefix('"'))
        .and_then(|rest| rest.strip_suffix('"'));
    quoted
        .filter(|inner| !inner.contains('"'))
        .unwrap_or(&cell)
        .to_owned()
}

//! A delimited text file in which cells can be replaced while every other byte stays as it was.

use std::collections::BTreeMap;
use std::ops::Range;

use upright_grader::base::text;

type Encode = fn(&str) -> Vec<u8>;

const ENCODINGS: [Encode; 4] = [
    |text| text.into(),
    |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
];
/// How far down the separator is judged, and the header looked for.
pub(super) const TOP_ROWS: usize = 20;

pub(super) struct Sheet {
    text: String,
    encode: Encode,
    byte_order_mark: &'static str,
    pub separator: char,
    /// Where each cell is in the text, with its quotes.
    rows: Vec<Vec<Range<usize>>>,
}

/// The error is the row on which a quote opens and is never closed.
fn split(text: &str, separator: char) -> Result<Vec<Vec<Range<usize>>>, usize> {
    let (mut rows, mut row, mut start, mut is_quoted) = (Vec::new(), Vec::new(), 0, false);
    for (at, c) in text.char_indices() {
        if c == '"' && text[start..].starts_with('"') {
            is_quoted = !is_quoted;
        } else if !is_quoted && (c == separator || c == '\r' || c == '\n') {
            if !(c == '\n' && text[..at].ends_with('\r')) {
                row.push(start..at);
                if c != separator {
                    rows.push(std::mem::take(&mut row));
                }
            }
            start = at + 1;
        }
    }
    if is_quoted {
        return Err(rows.len() + 1);
    }
    if start < text.len() || !row.is_empty() {
        row.push(start..text.len());
        rows.push(row);
    }
    Ok(rows)
}

impl Sheet {
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        let text = text::decode(bytes);
        // The encoding is the one that gives the same bytes back.
        let forms = ENCODINGS
            .into_iter()
            .flat_map(|encode| [(encode, ""), (encode, "\u{feff}")]);
        let mut forms = forms.filter(|(encode, mark)| encode(&format!("{mark}{text}")) == bytes);
        let (encode, byte_order_mark) = forms.next().filter(|_| !text.contains('\0')).ok_or(
            "This is not a text file that can be written back unchanged. \
             Export the gradebook from your LMS as CSV, not as a workbook.",
        )?;
        // Decimal commas can outnumber separators, but they do not split the header.
        let width = |separator: &char| {
            let rows = text
                .lines()
                .take(TOP_ROWS)
                .filter_map(|line| split(line, *separator).ok()?.pop());
            let widths: Vec<usize> = rows
                .map(|row| row.len())
                .filter(|&width| width > 1)
                .collect();
            let agreeing = |width: &usize| widths.iter().filter(|&other| other == width).count();
            widths.iter().map(|width| (agreeing(width), *width)).max()
        };
        let separator = [',', ';', '\t']
            .into_iter()
            .max_by_key(width)
            .unwrap_or(',');
        let rows = split(&text, separator).map_err(|row| {
            format!("Row {row} opens a quotation mark and never closes it. Export the file again.")
        })?;
        Ok(Self {
            text,
            encode,
            byte_order_mark,
            separator,
            rows,
        })
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// Without quotes or outer spaces.
    pub fn row(&self, row: usize) -> Vec<String> {
        let value = |span: &Range<usize>| {
            let raw = self.text[span.clone()].trim();
            let inner = raw
                .strip_prefix('"')
                .and_then(|opened| opened.strip_suffix('"'));
            inner.map_or(raw.into(), |cell| cell.trim().replace("\"\"", "\""))
        };
        self.rows[row].iter().map(value).collect()
    }

    /// `edits` holds new values by row and column. A row that is too short is lengthened.
    pub fn with(&self, edits: &BTreeMap<(usize, usize), String>) -> Vec<u8> {
        let (mut out, mut copied) = (String::from(self.byte_order_mark), 0);
        let mut lengthened = (usize::MAX, 0);
        for (&(row, column), value) in edits {
            let spans = &self.rows[row];
            let end = spans.last().map_or(copied, |span| span.end);
            let span = spans.get(column).cloned().unwrap_or(end..end);
            out.push_str(&self.text[copied..span.start]);
            if column >= spans.len() {
                let width = if lengthened.0 == row {
                    lengthened.1
                } else {
                    spans.len()
                };
                out.extend(std::iter::repeat_n(self.separator, column + 1 - width));
                lengthened = (row, column + 1);
            }
            copied = span.end;
            if self.text[span].starts_with('"') || value.contains([self.separator, '"', '\r', '\n'])
            {
                out.push_str(&format!("\"{}\"", value.replace('"', "\"\"")));
            } else {
                out.push_str(value);
            }
        }
        out.push_str(&self.text[copied..]);
        (self.encode)(&out)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn only_the_edited_cells_change_in_every_encoding() {
        let file =
            |a: &str, b: &str| format!("Név;\"x;\"\"y\";z\r\n\r\n\"é\r\n\";\"{a}\";1,5\r\nlast{b}");
        let edits = [((2, 1), "7,5".into()), ((3, 2), "8".into())].into();
        for (encode, mark) in [(0, ""), (0, "\u{feff}"), (1, "\u{feff}"), (2, ""), (3, "")] {
            let bytes = |text: String| ENCODINGS[encode](&format!("{mark}{text}"));
            let sheet = Sheet::read(&bytes(file("", ""))).unwrap();
            assert_eq!(sheet.row(0), ["Név", "x;\"y", "z"]);
            assert_eq!(sheet.with(&edits), bytes(file("7,5", ";;8")));
        }
    }

    #[test]
    fn any_text_is_refused_or_comes_back_unchanged() {
        let mut rng = rand::rngs::StdRng::seed_from_u64(1);
        let alphabet = ['a', 'é', '"', ',', ';', '\t', '\r', '\n', ' '];
        for _ in 0..2000 {
            let text: String = (0..16).map(|_| alphabet[rng.random_range(0..9)]).collect();
            if let Ok(sheet) = Sheet::read(text.as_bytes()) {
                assert_eq!(sheet.with(&BTreeMap::new()), text.as_bytes());
                let last = sheet.height() - 1;
                assert!(!sheet.row(last).is_empty());
                assert!(
                    sheet
                        .with(&[((last, 2), "7".into())].into())
                        .contains(&b'7')
                );
            }
        }
    }
}

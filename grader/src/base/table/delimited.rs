//! Delimited text in which cells can be replaced while every other byte stays as it was.

use std::ops::Range;

use super::{Edits, TableError};
use crate::base::text;

type Encode = fn(&str) -> Vec<u8>;

const ENCODINGS: [Encode; 4] = [
    |text| text.into(),
    |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
];
pub(super) const SEPARATORS: [u8; 4] = *b",;\t|";

pub(super) struct Text {
    text: String,
    /// The encoding and byte-order mark that give the file's bytes back, if any do.
    form: Option<(Encode, &'static str)>,
}

/// Where the cells of a text lie.
#[derive(Default)]
pub(super) struct Layout {
    pub separator: u8,
    /// With their quotes.
    cells: Vec<Range<u32>>,
    /// The line number of each row that is not an empty line, and its part of `cells`.
    rows: Vec<(u32, Range<u32>)>,
    /// The line of a quotation mark that swallows the rows after it.
    pub open_quote: Option<usize>,
}

impl Layout {
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn line(&self, row: usize) -> usize {
        self.rows[row].0 as usize
    }

    fn spans(&self, row: usize) -> &[Range<u32>] {
        &self.cells[wide(&self.rows[row].1)]
    }

    pub fn width(&self, row: usize) -> usize {
        self.spans(row).len()
    }
}

fn wide(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

fn line_ends(bytes: &[u8]) -> usize {
    let pairs = bytes.windows(2).filter(|pair| pair == b"\r\n").count();
    bytes.iter().filter(|&&byte| is_line_end(byte)).count() - pairs
}

/// The length of the cell that `rest` starts with, or `None` if its quotation mark is never closed.
fn cell_length(rest: &[u8], separator: u8) -> Option<usize> {
    let ends = |byte: &u8| *byte == separator || is_line_end(*byte);
    let opening = rest.iter().take_while(|&&byte| byte == b' ').count();
    if rest.get(opening) != Some(&b'"') {
        return Some(rest.iter().position(ends).unwrap_or(rest.len()));
    }
    let mut is_quoted = false;
    let end = rest.iter().position(|byte| {
        is_quoted ^= *byte == b'"';
        !is_quoted && ends(byte)
    });
    let cell = &rest[..end.unwrap_or(rest.len())];
    // Two stray quotation marks close each other, but the second then stands before a cell's text.
    let is_sound = cell.trim_ascii_end().ends_with(b"\"") || line_ends(cell) == 0;
    (!is_quoted && is_sound).then_some(cell.len())
}

impl Text {
    pub fn decode(bytes: &[u8]) -> Result<Self, TableError> {
        let text = text::decode(bytes);
        let forms = (ENCODINGS.into_iter()).flat_map(|encode| [(encode, ""), (encode, "\u{feff}")]);
        let mut forms = forms.filter(|(encode, mark)| encode(&format!("{mark}{text}")) == bytes);
        let form = forms.next();
        let decoded = Self { text, form };
        if decoded.content().contains(&0) {
            return Err(TableError::NotText);
        }
        u32::try_from(decoded.text.len()).map_err(|_| TableError::TooLarge)?;
        Ok(decoded)
    }

    /// DOS tools end a file with Ctrl-Z.
    fn content(&self) -> &[u8] {
        self.text.trim_end_matches(['\u{1a}', '\0']).as_bytes()
    }

    /// Finds the cells of up to `most_rows` rows.
    pub fn layout(&self, separator: u8, most_rows: usize) -> Layout {
        let bytes = self.content();
        let mut layout = Layout {
            separator,
            ..Layout::default()
        };
        let (mut at, mut line) = (0, 1);
        while at < bytes.len() && layout.rows.len() < most_rows {
            let (start, first) = (at, layout.cells.len() as u32);
            while at > start || !is_line_end(bytes[at]) {
                let Some(length) = cell_length(&bytes[at..], separator) else {
                    layout.open_quote = Some(line + line_ends(&bytes[start..at]));
                    return layout;
                };
                layout.cells.push(at as u32..(at + length) as u32);
                at += length;
                if bytes.get(at) != Some(&separator) {
                    let cells = first..layout.cells.len() as u32;
                    layout.rows.push((line as u32, cells));
                    break;
                }
                at += 1;
            }
            at += bytes[at..].iter().take_while(|&&b| is_line_end(b)).count();
            line += line_ends(&bytes[start..at]);
        }
        layout
    }

    /// Without their quotes.
    pub fn cells(&self, layout: &Layout, row: usize) -> impl Iterator<Item = String> {
        layout.spans(row).iter().map(|span| {
            let raw = self.text[wide(span)].trim();
            let inner = raw
                .strip_prefix('"')
                .and_then(|rest| rest.strip_suffix('"'));
            inner.map_or(raw.into(), |cell| cell.replace("\"\"", "\""))
        })
    }

    /// `None` if the text cannot be written as it was read. A row that is too short is lengthened.
    pub fn with(&self, layout: &Layout, edits: &Edits) -> Option<Vec<u8>> {
        let (encode, byte_order_mark) = self.form?;
        let separator = char::from(layout.separator);
        let (mut out, mut copied) = (String::from(byte_order_mark), 0);
        let mut lengthened = (usize::MAX, 0);
        for (&(row, column), value) in edits {
            let spans = (row < layout.height()).then(|| layout.spans(row))?;
            let end = spans.last().map_or(copied, |span| span.end as usize);
            let span = spans.get(column).map_or(end..end, wide);
            out.push_str(&self.text[copied..span.start]);
            if column >= spans.len() {
                let width = if lengthened.0 == row {
                    lengthened.1
                } else {
                    spans.len()
                };
                out.extend(std::iter::repeat_n(separator, column + 1 - width));
                lengthened = (row, column + 1);
            }
            copied = span.end;
            if self.text[span].starts_with('"') || value.contains([separator, '"', '\r', '\n']) {
                out.push_str(&format!("\"{}\"", value.replace('"', "\"\"")));
            } else {
                out.push_str(value);
            }
        }
        out.push_str(&self.text[copied..]);
        Some(encode(&out))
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
        let edits = [((1, 1), "7,5".into()), ((2, 2), "8".into())].into();
        for (encode, mark) in [(0, ""), (0, "\u{feff}"), (1, "\u{feff}"), (2, ""), (3, "")] {
            let bytes = |text: String| ENCODINGS[encode](&format!("{mark}{text}"));
            let text = Text::decode(&bytes(file("", ""))).unwrap();
            let layout = text.layout(b';', usize::MAX);
            assert!(text.cells(&layout, 0).eq(["Név", "x;\"y", "z"]));
            assert_eq!([0, 1, 2].map(|row| layout.line(row)), [1, 3, 5]);
            assert_eq!(text.with(&layout, &edits), Some(bytes(file("7,5", ";;8"))));
        }
    }

    #[test]
    fn any_text_comes_back_unchanged() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let alphabet = ['a', 'é', '"', ',', ';', '\t', '\r', '\n', ' '];
        for _ in 0..2000 {
            let file: String = (0..16).map(|_| alphabet[rng.random_range(0..9)]).collect();
            let text = Text::decode(file.as_bytes()).unwrap();
            let layout = text.layout(b',', usize::MAX);
            assert_eq!(text.with(&layout, &Edits::new()).unwrap(), file.as_bytes());
            if let Some(last) = layout.height().checked_sub(1) {
                assert!(text.cells(&layout, last).count() > 0);
                let edited = text.with(&layout, &[((last, 2), "7".into())].into());
                assert!(edited.unwrap().contains(&b'7'));
            }
        }
    }
}

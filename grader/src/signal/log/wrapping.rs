//! Holds lines that make no sense alone, and offers the ways in which they may once have been one.

use super::line::{self, Line};

/// More than a header, which is the longest line, with a prefix on each of its pieces.
const MAX_BYTES: usize = 1500;
const MAX_REMARK_PIECES: usize = 32;
const MAX_ROW_PIECES: usize = 3;
const MAX_ROW_PIECE_BYTES: usize = 300;

/// A header or checkpoint that has begun.
pub(super) struct OpenRemark {
    pieces: Vec<String>,
    /// The length of the line on which it began.
    pub width: usize,
    /// A header that can be read as it stands, though its checksum fails.
    pub doubtful: Option<Line>,
}

#[derive(Default)]
pub(super) struct Wrapping {
    /// What came before the `#` of the last header or checkpoint. If lines were wrapped before they
    /// got their prefixes, every piece has one of this shape.
    prefix: String,
    pub remark: Option<OpenRemark>,
    /// The last few lines, each with whether it looked like a row.
    pub rows: Vec<(String, bool)>,
}

impl OpenRemark {
    /// It never reached the end of its last value, as opposed to being garbled.
    pub fn is_cut(&self) -> bool {
        line::end(&self.pieces[0]).is_none()
    }
}

impl Wrapping {
    pub fn is_empty(&self) -> bool {
        self.remark.is_none() && self.rows.is_empty()
    }

    pub fn learn_prefix(&mut self, prefix: &str) {
        self.prefix.clear();
        self.prefix
            .push_str(&prefix[..prefix.floor_char_boundary(MAX_ROW_PIECE_BYTES)]);
    }

    pub fn open_remark(&mut self, text: &str, width: usize, doubtful: Option<Line>) {
        self.remark = Some(OpenRemark {
            pieces: vec![text.to_owned()],
            width,
            doubtful,
        });
    }

    /// The header or checkpoint, if this piece completes it.
    pub fn continue_remark(&mut self, piece: &str) -> Option<Line> {
        let pieces = &mut self.remark.as_mut()?.pieces;
        let length = pieces.iter().map(String::len).sum::<usize>() + piece.len();
        if pieces.len() >= MAX_REMARK_PIECES || length > MAX_BYTES {
            return None;
        }
        pieces.push(piece.to_owned());
        let pieces: Vec<&str> = pieces.iter().map(String::as_str).collect();
        let joined = |pieces: Vec<&str>| line::respaced(&line::plain_words(&pieces.concat()));
        let found = readings(&pieces, &self.prefix).find_map(joined)?;
        self.remark = None;
        Some(found)
    }

    /// Each text that the last few lines and this one may have been, with how many of the held lines
    /// it takes. A break may have fallen within a number, or swallowed the space between two.
    pub fn joined_rows(&self, piece: &str) -> Vec<(usize, String)> {
        let mut texts = Vec::new();
        for taken in (1..=self.rows.len()).filter(|_| piece.len() <= MAX_ROW_PIECE_BYTES) {
            let held = self.rows[self.rows.len() - taken..]
                .iter()
                .map(|(text, _)| text.as_str());
            let pieces: Vec<&str> = held.chain([piece]).collect();
            for pieces in readings(&pieces, &self.prefix) {
                for spaces in 0..1 << taken {
                    let glue = |at: usize| if spaces >> at & 1 == 1 { " " } else { "" };
                    let parts = pieces
                        .iter()
                        .enumerate()
                        .flat_map(|(at, piece)| [*piece, glue(at)]);
                    texts.push((taken, parts.collect()));
                }
            }
        }
        texts
    }

    /// Returns whether the line that this pushes out looked like a row.
    pub fn hold_row(&mut self, piece: &str, is_like_a_row: bool) -> bool {
        if piece.len() > MAX_ROW_PIECE_BYTES {
            return is_like_a_row;
        }
        self.rows.push((piece.to_owned(), is_like_a_row));
        self.rows.len() >= MAX_ROW_PIECES && self.rows.remove(0).1
    }
}

/// The pieces as they are, and then without a prefix on any but the first, if all have one.
fn readings<'a>(pieces: &[&'a str], prefix: &str) -> impl Iterator<Item = Vec<&'a str>> + use<'a> {
    let later = pieces[1..]
        .iter()
        .map(|piece| without_prefix(piece, prefix));
    let stripped: Option<Vec<&str>> = [Some(pieces[0])].into_iter().chain(later).collect();
    [pieces.to_vec()]
        .into_iter()
        .chain(stripped.filter(|_| !prefix.trim().is_empty()))
}

/// Takes off a prefix that differs from `model` only in its words, its numbers and its padding.
fn without_prefix<'a>(piece: &'a str, model: &str) -> Option<&'a str> {
    let kinds: [fn(char) -> bool; 3] = [
        |c| c.is_ascii_digit(),
        char::is_alphabetic,
        char::is_whitespace,
    ];
    let (mut model, mut rest) = (model.trim(), piece.trim_start());
    while let Some(first) = model.chars().next() {
        (model, rest) = match kinds.into_iter().find(|is_kind| is_kind(first)) {
            Some(is_kind) if rest.starts_with(is_kind) => (
                model.trim_start_matches(is_kind),
                rest.trim_start_matches(is_kind),
            ),
            Some(_) => return None,
            None => (&model[first.len_utf8()..], rest.strip_prefix(first)?),
        };
    }
    Some(rest.trim_start())
}

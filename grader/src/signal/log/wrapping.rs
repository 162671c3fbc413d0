//! Holds lines that make no sense alone, and offers the ways in which they may once have been one.

use upright_core::record::Row;

use super::clean;
use super::line::{self, Line, Remark};

/// More than a header, which is the longest line, with a prefix on each of its pieces.
const MAX_BYTES: usize = 1500;
const MAX_REMARK_PIECES: usize = 32;
/// Joining is slow, so it stops after this many lines that it made nothing of.
const MAX_FRUITLESS: usize = 40;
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
    /// Joins that worked only without a prefix on each piece, less those that worked only with.
    prefix_votes: i32,
    /// Lines that have made no sense since the last that did.
    fruitless: usize,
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
        let joined = |pieces: &[&str]| line::respaced(&line::plain_words(&pieces.concat()));
        // Taking off too much leaves a value too short, which shows. Taking off too little may not.
        let stripped = stripped(&pieces, &self.prefix).and_then(|pieces| joined(&pieces));
        let vote = if stripped.is_some() { 1 } else { -1 };
        let found = stripped.or_else(|| joined(&pieces))?;
        self.vote(vote);
        self.remark = None;
        Some(found)
    }

    fn vote(&mut self, vote: i32) {
        self.prefix_votes = (self.prefix_votes + vote).clamp(-8, 8);
    }

    pub fn saw_sense(&mut self) {
        self.fruitless = 0;
    }

    /// The row that this piece completes, if any. Its other pieces are then no longer held.
    pub fn continue_row(
        &mut self,
        piece: &str,
        mut read: impl FnMut(&str) -> Option<Row>,
    ) -> Option<Row> {
        self.fruitless += 1;
        if piece.len() > MAX_ROW_PIECE_BYTES || self.fruitless > MAX_FRUITLESS {
            return None;
        }
        let (taken, row, vote) = (1..=self.rows.len()).find_map(|taken| {
            let held = self.rows[self.rows.len() - taken..].iter();
            let pieces: Vec<&str> = held.map(|(text, _)| text.as_str()).chain([piece]).collect();
            let mut join = |pieces: &[&str]| glued(pieces).find_map(|text| read(&text));
            match (
                stripped(&pieces, &self.prefix).and_then(|pieces| join(&pieces)),
                join(&pieces),
            ) {
                (Some(row), None) => Some((taken, row, 1)),
                (None, Some(row)) => Some((taken, row, -1)),
                (Some(row), Some(_)) if self.prefix_votes >= 0 => Some((taken, row, 0)),
                (_, row) => Some((taken, row?, 0)),
            }
        })?;
        self.vote(vote);
        self.rows.truncate(self.rows.len() - taken);
        Some(row)
    }

    /// The last line with this one after it, if the last ended within the word after a `#`.
    pub fn rejoined_opening(&self, piece: &str) -> Option<String> {
        let last = &self.rows.last()?.0;
        let word = last.rsplit_once('#')?.1;
        let pieces = stripped(&[last, piece], &self.prefix)
            .into_iter()
            .chain([vec![last.as_str(), piece]]);
        let is_ours = |pieces: &Vec<&str>| {
            Remark::of(&line::plain_words(&[word, pieces[1]].concat())) != Remark::Other
        };
        let mut pieces = pieces.filter(|_| word.len() <= " phase probe".len());
        pieces.find(is_ours).map(|pieces| pieces.concat())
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

/// Each text that the pieces may have been. A break may have fallen within a number, or swallowed
/// the space between two.
fn glued<'a>(pieces: &'a [&str]) -> impl Iterator<Item = String> + 'a {
    (0..1 << (pieces.len() - 1)).map(move |spaces| {
        let glue = |at: usize| if spaces >> at & 1 == 1 { " " } else { "" };
        let parts = pieces.iter().enumerate();
        parts.flat_map(|(at, piece)| [*piece, glue(at)]).collect()
    })
}

/// The pieces without a prefix on any but the first, if all have one. A logger that stamps each
/// piece as it reads it leaves the start of most lines bare.
fn stripped<'a>(pieces: &[&'a str], prefix: &str) -> Option<Vec<&'a str>> {
    let later = pieces[1..].iter().map(|piece| match prefix.trim() {
        "" => Some(&piece[clean::stamp_length(piece)?..]),
        _ => without_prefix(piece, prefix),
    });
    [Some(pieces[0])].into_iter().chain(later).collect()
}

/// Takes off a prefix that differs from `model` only in its words, its numbers and its padding.
fn without_prefix<'a>(piece: &'a str, model: &str) -> Option<&'a str> {
    let kinds: [fn(char) -> bool; 3] = [
        |c| c.is_ascii_digit(),
        char::is_alphabetic,
        char::is_whitespace,
    ];
    let (whole, mut model, mut rest) = (model, model.trim(), piece.trim_start());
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
    // A tab after the prefix's own spacing belongs to the row.
    let spacing = &whole[whole.trim_end().len()..];
    Some(rest.strip_prefix(spacing).unwrap_or(rest.trim_start()))
}

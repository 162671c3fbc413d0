//! Finds the firmware's lines in a capture: behind any prefix, run together, or wrapped.

use upright_core::record::Row;

use super::causes::Clues;
use super::clean::{self, Cleaner};
use super::line::{self, Line, Remark};
use super::repairs::{Repair, Repairs};
use super::row::{COLUMNS, rows_of, verbatim_row};
use super::wrapping::Wrapping;
use crate::base::table::line::{SEPARATORS, filled};

type Emit<'a> = &'a mut dyn FnMut(Line);

#[derive(Default)]
pub(super) struct Parser {
    repairs: Repairs,
    clues: Clues,
    cleaner: Cleaner,
    wrapping: Wrapping,
    /// The place in [`SEPARATORS`] of the one that last gave a row.
    separator: usize,
}

impl Parser {
    /// Emits nothing for dialogue, comments and anything too damaged to use.
    #[inline]
    pub fn parse(&mut self, line: &[u8], mut emit: impl FnMut(Line)) {
        match verbatim_row(line) {
            Some(row) if self.wrapping.is_empty() => emit(Line::Row(row)),
            _ if line.iter().all(|&byte| byte == 0) => {}
            _ if line.len() > 3 || self.clues.has_our_lines() || line.contains(&b'#') => {
                self.repair(line, &mut emit)
            }
            _ => {}
        }
    }

    pub fn finish(mut self, mut emit: impl FnMut(Line)) -> (Repairs, Clues) {
        self.give_up(&mut emit);
        (self.repairs, self.clues)
    }

    fn repair(&mut self, line: &[u8], emit: Emit<'_>) {
        self.clues.see_bytes(line);
        let mut cleaner = std::mem::take(&mut self.cleaner);
        for text in cleaner.lines(line, &mut self.repairs) {
            self.read(text, emit);
        }
        self.cleaner = cleaner;
    }

    fn read(&mut self, text: &str, emit: Emit<'_>) {
        if let Some(whole) = self.wrapping.rejoined_opening(text) {
            self.wrapping.rows.clear();
            return self.read(&whole, emit);
        }
        let mut parts = text.split('#');
        let first = parts.next().unwrap_or_default();
        let mut is_read = self.rows(first, emit);
        let mut at = first.len();
        for part in parts {
            let (remark, rest) = part.split_at(line::length(part));
            let prefix = if is_read { "" } else { &text[..at] };
            // A prefix may have a `#` of its own.
            let is_ours = self.remark(remark, prefix, text.len(), emit);
            is_read |= self.rows(if is_ours { rest } else { part }, emit) || is_ours;
            at += part.len() + 1;
        }
        if !is_read {
            self.piece(text, emit);
        }
    }

    /// Emits the rows in a text, and says whether it had any.
    fn rows(&mut self, text: &str, emit: Emit<'_>) -> bool {
        if text.len() < 2 * COLUMNS - 1 {
            return false;
        }
        let unstamped = clean::unstamped(text);
        let mut rows = unstamped
            .as_deref()
            .map(|text| self.find_rows(text, true))
            .unwrap_or_default();
        self.repairs
            .add(Repair::Timestamp, usize::from(!rows.is_empty()));
        if rows.is_empty() {
            rows = self.find_rows(text, true);
        }
        if !rows.is_empty() {
            self.give_up(emit);
        }
        rows.iter().for_each(|&row| emit(Line::Row(row)));
        !rows.is_empty()
    }

    fn find_rows(&mut self, text: &str, is_noted: bool) -> Vec<Row> {
        if let Some(row) = verbatim_row(text.as_bytes()) {
            return vec![row];
        }
        // A logger may close the line with a quote, or show its end as `^M`.
        let bare = text.trim_end_matches(|c: char| !c.is_ascii_digit());
        let forms = [text, bare].into_iter().take(1 + usize::from(bare != text));
        for text in forms.filter(|_| clean::count_numbers(text) >= COLUMNS) {
            for _ in SEPARATORS {
                let mut cells = filled(text, SEPARATORS[self.separator]);
                let has_prefix = cells.len() > COLUMNS
                    || cells.first().is_some_and(|time| {
                        time.contains(|c: char| !c.is_ascii_digit() && !".,' ".contains(c))
                    });
                let rows = rows_of(&mut cells);
                match rows.len() {
                    0 => {
                        self.separator = (self.separator + 1) % SEPARATORS.len();
                        continue;
                    }
                    _ if !is_noted => {}
                    1 if has_prefix => self.repairs.add(Repair::Prefix, 1),
                    1 => self.repairs.add(Repair::Reformatted, 1),
                    count => self.repairs.add(Repair::Fused, count - 1),
                }
                return rows;
            }
        }
        Vec::new()
    }

    /// Reads what follows a `#`, and says whether the firmware wrote it. `width` is the whole line's.
    fn remark(&mut self, text: &str, prefix: &str, width: usize, emit: Emit<'_>) -> bool {
        if text.len() < "stop".len() {
            return false;
        }
        let words = line::plain_words(text);
        let kind = Remark::of(&words);
        self.clues.menus += usize::from(kind == Remark::Menu);
        self.clues.headers += usize::from(
            kind == Remark::Header && (words.contains('=') || words.len() <= " upright log".len()),
        );
        self.clues.checkpoints += usize::from(kind == Remark::Checkpoint && words.contains('='));
        if kind == Remark::Other {
            let is_damaged = words.contains(" sum=") || words.contains(" mac=");
            self.repairs.add(Repair::Damaged, is_damaged.into());
            return is_damaged;
        }
        self.give_up(emit);
        self.wrapping.learn_prefix(prefix);
        match kind.line(&words) {
            None if kind == Remark::Menu => {}
            doubtful @ (None | Some(Line::Header(_, false))) => match line::respaced(&words) {
                Some(line) => self.emit_whole(line, emit),
                None => self.wrapping.open_remark(text, width, doubtful),
            },
            Some(line) => self.emit_whole(line, emit),
        }
        true
    }

    fn emit_whole(&mut self, line: Line, emit: Emit<'_>) {
        self.clues.whole_checkpoints += usize::from(matches!(line, Line::Checkpoint(_)));
        emit(line);
    }

    /// A line that means nothing alone may be the rest of the one before.
    fn piece(&mut self, text: &str, emit: Emit<'_>) {
        self.clues.see_unread(text);
        let is_like_a_row = clean::is_like_a_row(clean::unstamped(text).as_deref().unwrap_or(text));
        // Other formats have nothing but such lines, and trying to join them all would be slow.
        if !self.clues.has_our_lines() && !text.contains('#') {
            return self.repairs.add(Repair::Damaged, is_like_a_row.into());
        }
        if let Some(line) = self.wrapping.continue_remark(text) {
            self.wrapping.rows.clear();
            self.repairs.add(Repair::Wrapped, 1);
            return self.emit_whole(line, emit);
        }
        let mut wrapping = std::mem::take(&mut self.wrapping);
        let row = wrapping.continue_row(text, |joined| match self.find_rows(joined, false)[..] {
            [row] => Some(row),
            _ => None,
        });
        self.wrapping = wrapping;
        if let Some(row) = row {
            self.give_up(emit);
            self.repairs.add(Repair::Wrapped, 1);
            return emit(Line::Joined(row));
        }
        let is_lost = self.wrapping.hold_row(text, is_like_a_row);
        self.repairs.add(Repair::Damaged, is_lost.into());
    }

    /// Nothing more will come of the lines that are being held.
    fn give_up(&mut self, emit: Emit<'_>) {
        self.wrapping.saw_sense();
        let lost = self
            .wrapping
            .rows
            .drain(..)
            .filter(|(_, is_like_a_row)| *is_like_a_row);
        self.repairs.add(Repair::Damaged, lost.count());
        if let Some(remark) = self.wrapping.remark.take() {
            self.repairs.add(Repair::Damaged, 1);
            if remark.is_cut() {
                self.clues.see_cut(remark.width);
            }
            remark.doubtful.into_iter().for_each(emit);
        }
    }
}

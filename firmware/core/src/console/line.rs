//! Line editing for a serial terminal: echo, backspace, and any style of line end.

use heapless::String;

use crate::outbox::Outbox;

/// Room for six gains at full precision.
const CAPACITY: usize = 160;

/// A finished line, or `None` when some of it was lost or would not fit.
pub(super) type Line = Option<String<CAPACITY>>;

#[derive(Default)]
pub(super) struct LineEditor {
    text: String<CAPACITY>,
    spoiled: bool,
    /// The byte that ended the last line, if nothing has come since.
    ended_by: Option<u8>,
    /// Inside a terminal's escape sequence, such as an arrow key.
    escaped: bool,
}

impl LineEditor {
    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    /// Notes that a character was lost, so that `650` is never taken as `60`.
    pub fn spoil(&mut self) {
        self.spoiled = true;
    }

    pub fn feed(&mut self, byte: u8, out: &mut Outbox) -> Option<Line> {
        let ended_by = self.ended_by.take();
        match byte {
            // The second half of CRLF or LFCR.
            b'\r' | b'\n' if ended_by.is_some_and(|first| first != byte) => {}
            b'\r' | b'\n' => {
                out.line("");
                let finished = core::mem::take(self);
                self.ended_by = Some(byte);
                return Some((!finished.spoiled).then_some(finished.text));
            }
            0x1b => self.escaped = true,
            _ if self.escaped => self.escaped = matches!(byte, b'[' | b'O' | b'0'..=b'?'),
            0x08 | 0x7f if !self.text.is_empty() => {
                self.text.pop();
                out.text("\x08 \x08");
            }
            b'\t' => self.push(' ', out),
            b' '..=b'~' => self.push(char::from(byte), out),
            // Dropping a pasted Unicode minus would silently change a sign.
            0x80.. => self.push('?', out),
            _ => {}
        }
        None
    }

    fn push(&mut self, c: char, out: &mut Outbox) {
        match self.text.push(c) {
            Ok(()) => out.text(c),
            Err(_) => self.spoil(),
        }
    }
}

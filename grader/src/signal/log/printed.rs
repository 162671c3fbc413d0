//! Unwraps text that a program printed with its escapes showing, as Python's `print(port.readline())` does.

use super::MAX_LINE_BYTES;

/// A heading such as `\theta` holds one escaped tab by chance. A row holds four at least.
const TABS_IN_A_ROW: usize = 4;
/// As `cat -A` and syslog show a tab.
const SHOWN_TABS: [&str; 2] = ["^I", "#011"];

#[derive(Default)]
pub(super) struct Printed {
    /// The start of a line whose end is in a later literal.
    held: Vec<u8>,
    /// The literals keep their line ends, so one without is only part of a line.
    has_line_ends: bool,
}

impl Printed {
    /// The whole lines that `text` stands for, or `None` if it is not printed in this way.
    pub fn unwrap(&mut self, text: &str) -> Option<Vec<u8>> {
        if !text.contains(['\\', '\'', '"', '^', '#']) {
            return None;
        }
        if let Some(tab) = SHOWN_TABS
            .into_iter()
            .find(|tab| text.matches(tab).count() >= TABS_IN_A_ROW)
        {
            return Some(text.replace(tab, "\t").into_bytes());
        }
        let mut literals = literals(text).peekable();
        if literals.peek().is_none() {
            let is_escaped =
                text.contains("\\r\\n") || text.matches("\\t").count() >= TABS_IN_A_ROW;
            return is_escaped.then(|| unescaped(text));
        }
        let is_line_end = |byte: &u8| matches!(byte, b'\r' | b'\n');
        let (mut lines, mut whole) = (std::mem::take(&mut self.held), 0);
        for literal in literals {
            let bytes = unescaped(literal);
            let last_end = bytes.iter().rposition(is_line_end);
            whole = last_end.map_or(whole, |at| lines.len() + at + 1);
            self.has_line_ends |= last_end.is_some();
            lines.extend(bytes);
            if !self.has_line_ends || lines.len() - whole > MAX_LINE_BYTES {
                lines.push(b'\n');
                whole = lines.len();
            }
        }
        if whole == 0 {
            self.held = lines;
            return Some(Vec::new());
        }
        self.held = lines.split_off(whole);
        Some(lines)
    }
}

/// What stands inside each `b'…'` or `b"…"`, or in the output event of an asciinema recording.
fn literals(text: &str) -> impl Iterator<Item = &str> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    std::iter::from_fn(move || {
        let opens = |&i: &usize| {
            let is_bytes = bytes[i - 1] == b'b' && (i < 2 || !bytes[i - 2].is_ascii_alphanumeric());
            matches!(bytes[i], b'\'' | b'"') && (is_bytes || bytes[..i].ends_with(b", \"o\", "))
        };
        let opening = (at + 1..bytes.len()).find(opens)?;
        let mut is_escaped = false;
        let length = bytes[opening + 1..].iter().position(|&byte| {
            let closes = byte == bytes[opening] && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            closes
        })?;
        at = opening + length + 2;
        text.get(opening + 1..at - 1)
    })
}

fn unescaped(text: &str) -> Vec<u8> {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    let from_hex = |digits: [u8; 2]| u8::from_str_radix(str::from_utf8(&digits).ok()?, 16).ok();
    while !rest.is_empty() {
        let (byte, length) = match *rest {
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'x', high, low, ..] => {
                from_hex([high, low]).map_or((b'\\', 1), |byte| (byte, 4))
            }
            [b'\\', b'u', b'0', b'0', high, low, ..] => {
                from_hex([high, low]).map_or((b'\\', 1), |byte| (byte, 6))
            }
            [b'\\', byte @ (b'\\' | b'\'' | b'"'), ..] => (byte, 2),
            _ => (rest[0], 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    bytes
}

//! What a file shows of why it gave no run.

use super::LogError;

/// Fewer lines than this prove nothing.
const TELLING: usize = 3;

/// Counts of lines, unless they say otherwise.
#[derive(Default)]
pub(super) struct Clues {
    pub menus: usize,
    /// Those that begin as a header or a checkpoint, whole or not.
    pub headers: usize,
    pub checkpoints: usize,
    pub whole_checkpoints: usize,
    /// The length of each header or checkpoint that ended too soon, and how many had just that length.
    cut: Option<(usize, usize)>,
    without_tabs: usize,
    in_hexadecimal: usize,
    /// Of the lines that were not rows, in bytes.
    text_bytes: usize,
    other_bytes: usize,
}

impl Clues {
    pub fn see_bytes(&mut self, line: &[u8]) {
        // UTF-16 and terminal codes bring zeros and escapes, which say nothing of the speed.
        let text = line
            .iter()
            .filter(|byte| matches!(byte, b'\t' | b' '..=b'~'))
            .count();
        self.text_bytes += text;
        self.other_bytes += line.iter().filter(|byte| !matches!(byte, 0 | 0x1b)).count() - text;
    }

    /// A row without its tabs is a time with three decimals, the cycle's length, and more digits.
    pub fn see_unread(&mut self, text: &str) {
        let tail = text
            .rsplit_once('.')
            .map_or(&[][..], |(_, tail)| tail.as_bytes());
        let is_digits = tail
            .iter()
            .all(|byte| byte.is_ascii_digit() || *byte == b'-');
        let is_pair = |word: &&str| word.len() == 2 && word.bytes().all(|b| b.is_ascii_hexdigit());
        // Every few bytes of a log are a tab.
        self.in_hexadecimal +=
            usize::from(text.contains(" 09 ") && text.split(' ').filter(is_pair).count() >= 16);
        self.without_tabs +=
            usize::from(tail.len() >= 11 && is_digits && matches!(tail[3], b'4' | b'5'));
    }

    pub fn see_cut(&mut self, length: usize) {
        // A space at the window's edge is not kept.
        self.cut = match self.cut {
            Some((usual, count)) if usual.abs_diff(length) <= 1 => {
                Some((usual.max(length), count + 1))
            }
            Some((_, count)) if count >= TELLING => self.cut,
            _ => Some((length, 1)),
        };
    }

    /// Every checkpoint was cut off at one width.
    pub fn cut_checkpoints(&self) -> Option<LogError> {
        let (width, count) = self.cut?;
        (count >= TELLING && self.whole_checkpoints == 0).then_some(LogError::LinesCut(width))
    }

    pub fn has_our_lines(&self) -> bool {
        self.headers + self.checkpoints > 0
    }

    /// The cause behind `error`, if the file holds a run of Upright's firmware.
    pub fn in_our_lines(&self, error: &LogError) -> Option<LogError> {
        let cause = match error {
            LogError::NotALog if self.without_tabs >= TELLING => LogError::TabsRemoved,
            LogError::NotALog if self.checkpoints >= TELLING => LogError::NoRows,
            LogError::NotALog => LogError::NoRun,
            LogError::NotOurs => match self.cut {
                Some((width, count)) if count >= TELLING => LogError::LinesCut(width),
                _ => LogError::NoHeader,
            },
            _ => return None,
        };
        self.has_our_lines().then_some(cause)
    }

    /// The cause, if the reader of other formats failed with `error` too.
    pub fn or_else(&self, error: LogError) -> LogError {
        match error {
            LogError::NotALog | LogError::Columns(_) if self.menus > 0 => LogError::NoRun,
            LogError::NotALog | LogError::Columns(_) if self.in_hexadecimal >= TELLING => {
                LogError::Hexadecimal
            }
            LogError::NotALog if self.other_bytes > self.text_bytes => LogError::Garbled,
            error => error,
        }
    }
}

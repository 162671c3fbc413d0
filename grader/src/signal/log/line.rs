//! The lines that Upright's firmware writes, and how to read those that start with `#`.

use upright_core::law;
use upright_core::record::{self, CHECKPOINT_CYCLES, Checkpoint, Header, Row};
use upright_core::stop::Stop;

use super::clean;

/// The keys of a header and a checkpoint. None is the end of another.
const KEYS: [&str; 20] = [
    "log",
    "law",
    "lab",
    "variant",
    "run",
    "board",
    "kit",
    "kind",
    "mode",
    "controller",
    "baud",
    "gains",
    "sum",
    "from",
    "to",
    "control",
    "end",
    "state",
    "rows",
    "mac",
];

pub(super) enum Line {
    Row(Row),
    /// Put together from several lines. Its angles may be wrong, since nothing in a row checks them.
    Joined(Row),
    /// With whether its checksum holds.
    Header(Header, bool),
    NewerHeader,
    Checkpoint(Checkpoint),
    /// Follows a run's opening header.
    Probe,
    /// Follows its closing header.
    Stop(Option<Stop>),
}

/// What a `#` begins.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Remark {
    Header,
    Checkpoint,
    Probe,
    Stop(Option<Stop>),
    /// The menu names the image.
    Menu,
    Other,
}

impl Remark {
    /// `words` are [plain](plain_words).
    pub fn of(words: &str) -> Self {
        let mut leading = words.split([' ', ':']).filter(|word| !word.is_empty());
        match (leading.next(), leading.next()) {
            (Some("upright"), _) => Self::Header,
            (Some("check"), _) => Self::Checkpoint,
            (Some("phase"), Some("probe")) => Self::Probe,
            (Some("stop"), word) => Self::Stop(word.and_then(Stop::from_word)),
            (Some("image"), _) => Self::Menu,
            _ => Self::Other,
        }
    }

    pub fn line(self, words: &str) -> Option<Line> {
        match self {
            Self::Header => header(words),
            Self::Checkpoint => Checkpoint::parse(words).map(Line::Checkpoint),
            Self::Probe => Some(Line::Probe),
            Self::Stop(stop) => Some(Line::Stop(stop)),
            Self::Menu | Self::Other => None,
        }
    }
}

/// A header or checkpoint whose spaces cannot be trusted, because it was wrapped or drawn in
/// pieces. It is taken only if it is whole and makes sense.
pub(super) fn respaced(words: &str) -> Option<Line> {
    let squeezed = words.replace(' ', "");
    let mut spaced = String::new();
    for part in squeezed[..length(&squeezed)].split_inclusive('=') {
        let key =
            (part.strip_suffix('=')).and_then(|part| KEYS.iter().find(|key| part.ends_with(*key)));
        let (value, key) = part.split_at(part.len() - key.map_or(0, |key| key.len() + 1));
        spaced.extend([value, " ", key]);
    }
    Remark::of(&spaced).line(&spaced).filter(|line| match line {
        Line::Header(_, is_intact) => *is_intact,
        Line::Checkpoint(c) => {
            c.to.checked_sub(c.from)
                .is_some_and(|rows| rows <= CHECKPOINT_CYCLES)
                && c.control.is_none_or(|control| control <= c.to)
        }
        _ => false,
    })
}

/// A header and a checkpoint end in a value of fixed length. `None` if the text stops short of that.
pub(super) fn end(text: &str) -> Option<usize> {
    [("mac=", 16), ("sum=", 8)]
        .into_iter()
        .find_map(|(key, digits)| {
            let start = text.find(key)? + key.len();
            let mut filled = text
                .bytes()
                .enumerate()
                .skip(start)
                .filter(|(_, byte)| *byte != b' ');
            Some(filled.nth(digits - 1)?.0 + 1)
        })
}

/// How much of what follows a `#` is the remark. A row may be found after a header or a checkpoint.
pub(super) fn length(text: &str) -> usize {
    let end = end(text).filter(|&end| {
        text.get(..end)
            .is_some_and(|own| !own.contains(clean::NOISE))
    });
    end.unwrap_or(text.len())
}

/// Undoes a spreadsheet's separators, quotes and decimal commas. A checksum or MAC has the last word.
pub(super) fn plain_words(text: &str) -> String {
    let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let plain = text.char_indices().filter_map(|(at, c)| match c {
        ',' if is_digit(at.wrapping_sub(1)) && is_digit(at + 1) => Some('.'),
        ',' | ';' | '\t' | '|' | '"' => Some(' '),
        clean::NOISE => None,
        c => Some(c),
    });
    plain.collect()
}

fn header(words: &str) -> Option<Line> {
    let newer =
        |key, known| record::field(words, key).and_then(|n| n.parse::<u32>().ok()) > Some(known);
    if newer("log", record::VERSION) || newer("law", law::VERSION) {
        return Some(Line::NewerHeader);
    }
    Header::parse(words).map(|(header, intact)| Line::Header(header, intact))
}

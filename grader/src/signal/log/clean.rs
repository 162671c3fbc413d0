//! Takes off a line what terminals and encodings add to it.

use super::printed::Printed;
use super::repairs::{Repair, Repairs};
use crate::base::text;

/// Stands for a byte that is no text. Within a row it may have replaced a digit, so it stays there
/// and spoils the row.
pub(super) const NOISE: char = '\x7f';
const ESCAPE: u8 = 0x1b;
/// Tera Term's longest style has 31.
const STAMP_BYTES: usize = 40;
/// The longest run of one character that the firmware writes is a checkpoint's state of zeros.
const MOST_REPEATS: usize = 128;

/// What spreadsheets and editors write for plain characters, in UTF-8 and then in Windows-1252.
const STAND_INS: [(&[u8], &str); 10] = [
    ("\u{feff}".as_bytes(), ""),
    ("\u{a0}".as_bytes(), " "),
    ("\u{202f}".as_bytes(), " "),
    ("\u{2212}".as_bytes(), "-"),
    ("\u{2019}".as_bytes(), "'"),
    ("\u{b0}".as_bytes(), " deg"),
    (b"\xff\xfe", ""),
    (b"\xfe\xff", ""),
    (b"\xa0", " "),
    (b"\xb0", " deg"),
];

#[derive(Default)]
pub(super) struct Cleaner {
    printed: Printed,
    text: String,
}

impl Cleaner {
    /// The lines that a line of the file stands for, in ASCII. There is nearly always one.
    pub fn lines(
        &mut self,
        line: &[u8],
        repairs: &mut Repairs,
    ) -> impl Iterator<Item = &str> + use<'_> {
        decode(line, &mut self.text, repairs);
        if let Some(bytes) = self.printed.unwrap(&self.text) {
            repairs.add(Repair::Printed, 1);
            self.text.clear();
            let mut inner = String::new();
            for line in bytes.split(|byte| matches!(byte, b'\r' | b'\n')) {
                decode(line, &mut inner, repairs);
                self.text.extend([&inner, "\n"]);
            }
        }
        self.text.split('\n').filter(|line| !line.is_empty())
    }
}

/// A line with its accents and Greek letters, which headings need.
pub(super) fn readable(line: &[u8]) -> String {
    text::decode(narrow(line).as_deref().unwrap_or(line))
}

/// Writes the line to `text` as ASCII, without terminal codes or noise at its ends.
fn decode(line: &[u8], text: &mut String, repairs: &mut Repairs) {
    text.clear();
    let narrowed = narrow(line);
    repairs.add(Repair::Wide, narrowed.is_some().into());
    let mut rest = narrowed.as_deref().unwrap_or(line);
    let mut is_noisy = false;
    while let Some(&byte) = rest.first() {
        let length = if matches!(byte, b'\t' | b' '..=b'~') {
            text.push(byte.into());
            1
        } else if byte == ESCAPE {
            is_noisy = true;
            let length = escape_length(rest);
            draw(&rest[..length], text);
            // Older terminal types get zeros after each code, to give them time.
            length + rest[length..].iter().take_while(|&&byte| byte == 0).count()
        } else if let Some((from, to)) = (byte > 0x7f)
            .then(|| STAND_INS.iter().find(|(from, _)| rest.starts_with(from)))
            .flatten()
        {
            text.push_str(to);
            from.len()
        } else {
            is_noisy = true;
            if !text.is_empty() {
                text.push(NOISE);
            }
            1
        };
        rest = &rest[length..];
    }
    text.truncate(text.trim_end_matches([NOISE, ' ']).len());
    // Between the CR and LF of UTF-16 lies a zero, which is no noise.
    let is_text = || {
        str::from_utf8(line).is_ok_and(|line| !line.contains(|c: char| c.is_control() && c != '\t'))
    };
    repairs.add(
        Repair::Noise,
        (is_noisy && line.len() > 3 && !is_text()).into(),
    );
    repairs.add(Repair::Banner, text.contains("=~= PuTTY log").into());
}

/// UTF-8 from a line of UTF-16. Judging each line by itself copes with a lost byte, and with
/// PowerShell's `>>` onto a file in another encoding.
fn narrow(line: &[u8]) -> Option<Vec<u8>> {
    let first = line.iter().position(|&byte| byte != 0)?;
    let line = &line[first..=line.iter().rposition(|&byte| byte != 0)?];
    let zeros = |half| (line.iter().skip(half).step_by(2)).filter(|&&byte| byte == 0);
    let zeros = [0, 1].map(|half| zeros(half).count());
    if 4 * zeros[0].abs_diff(zeros[1]) <= line.len() {
        return None;
    }
    let units = line[usize::from(zeros[0] > zeros[1])..]
        .chunks(2)
        .map(|pair| u16::from_le_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]));
    let text: String = char::decode_utf16(units)
        .map(|c| c.unwrap_or(NOISE))
        .collect();
    Some(text.into_bytes())
}

/// Writes what a terminal code leaves between the characters on either side of it.
fn draw(code: &[u8], text: &mut String) {
    let [ESCAPE, b'[', arguments @ .., action] = code else {
        return;
    };
    let mut arguments = arguments.split(|&byte| byte == b';');
    let mut argument = |at| str::from_utf8(arguments.nth(at)?).ok()?.parse::<u16>().ok();
    let is_to_line_start = match action {
        b'H' | b'f' => argument(1).is_none_or(|column| column <= 1),
        b'G' | b'`' => argument(0).is_none_or(|column| column <= 1),
        b'E' => true,
        b'C' | b'a' | b'I' => false,
        b'b' => {
            let repeats = usize::from(argument(0).unwrap_or(1)).min(MOST_REPEATS);
            let last = text.chars().next_back();
            return text.extend(last.into_iter().cycle().take(repeats));
        }
        _ => return,
    };
    match (is_to_line_start, text.len()) {
        // minicom draws the last character of a wrapped line alone, just before the next line.
        (_, 0) | (true, 1) => {}
        (true, _) => text.push('\n'),
        (false, _) => text.push(' '),
    }
}

/// The length of the ANSI sequence that `bytes` starts with.
fn escape_length(bytes: &[u8]) -> usize {
    let through = |is_last: fn(&u8) -> bool| {
        (bytes[2..].iter().position(is_last)).map_or(bytes.len(), |at| at + 3)
    };
    match bytes.get(1) {
        Some(b'[') => through(|byte| !(b' '..=b'?').contains(byte)),
        Some(b']') => through(|byte| matches!(byte, 7 | b'\\')),
        Some(b'(' | b')') => bytes.len().min(3),
        Some(b'7' | b'8' | b'='..=b'~') => 2,
        _ => 1,
    }
}

/// The text without its leading timestamp, if it has one.
pub(super) fn unstamped(text: &str) -> Option<String> {
    let length = stamp_length(text)?;
    // A spreadsheet may have put the stamp and the first value in one quoted cell.
    let is_quoted = text[..length].matches('"').count() % 2 == 1;
    Some([if is_quoted { "\"" } else { "" }, &text[length..]].concat())
}

pub(super) fn stamp_length(text: &str) -> Option<usize> {
    let head = text[..text.floor_char_boundary(STAMP_BYTES)]
        .split('#')
        .next()?;
    let mut rest = if head.trim_start_matches(['"', ' ']).starts_with('[') {
        &text[head.find(']')? + 1..]
    } else {
        after_clock(text, head.find(':')?)?
    };
    loop {
        rest = rest.trim_start_matches([' ', '\t', ',', ';', '"', '>', NOISE]);
        let mut words = ["->", "AM", "PM", "Z"].into_iter();
        match words.find_map(|word| rest.strip_prefix(word)) {
            Some(shorter) => rest = shorter,
            None => return Some(text.len() - rest.len()),
        }
    }
}

/// What follows a time of day whose first colon is at `colon`. A date may come before it.
fn after_clock(text: &str, colon: usize) -> Option<&str> {
    let is_digit = |c: char| c.is_ascii_digit();
    let (date, clock) = text.split_at(colon);
    // A month or a day may be named, as by `ts`, where the time has its seconds.
    let has_seconds = clock.as_bytes().get(3) == Some(&b':');
    let is_date = date.chars().all(|c| {
        is_digit(c)
            || "-/.,; \t\"T".contains(c)
            || (has_seconds && (c.is_alphabetic() || c == NOISE))
    });
    if !(is_date && date.ends_with(is_digit) && clock[1..].starts_with(is_digit)) {
        return None;
    }
    let rest = clock.trim_start_matches(|c| is_digit(c) || ":.+".contains(c));
    let after_decimal_comma = (rest.strip_prefix(','))
        .map(|fraction| fraction.trim_start_matches(is_digit))
        .filter(|after| after.len() + 1 < rest.len() && after.starts_with([' ', '\t', ';', '"']));
    Some(after_decimal_comma.unwrap_or(rest))
}

/// How many runs of digits there are. The parts of a number with a decimal point count as one.
pub(super) fn count_numbers(text: &str) -> usize {
    let runs = text.split(|c: char| !c.is_ascii_digit() && c != '.');
    runs.filter(|run| !run.is_empty()).count()
}

/// A line that was meant as a row: several numbers, and hardly a letter.
pub(super) fn is_like_a_row(text: &str) -> bool {
    count_numbers(text) >= 2 && text.bytes().filter(u8::is_ascii_alphabetic).count() <= 2
}

//! Takes off what MATLAB, Octave and NumPy print round numbers: names, brackets and a common factor.

/// Functions that Python writes round a value.
const WRAPPERS: [&str; 8] = [
    "array",
    "matrix",
    "int32",
    "int64",
    "float32",
    "float64",
    "complex64",
    "complex128",
];

pub(super) struct Unwrapped {
    /// What stood before each `=`, in lower case.
    pub names: Vec<String>,
    /// The power of ten that MATLAB prints first, as in `1.0e+03 *`.
    pub exponent: i32,
    /// The numbers and their separators, with single spaces.
    pub body: String,
}

pub(super) fn unwrapped(text: &str) -> Unwrapped {
    let plain = text.replace(
        [
            '\u{2212}', '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{2014}',
        ],
        "-",
    );
    let (names, values) = without_names(&without_wrappers(&plain));
    let mut words: Vec<&str> = values.split_whitespace().collect();
    // MATLAB breaks a wide row with "Columns 1 through 4", "Columns 5 and 6" or "Column 5".
    while let Some(at) = words.iter().position(|word| is_column_heading(word)) {
        let length = if words[at].ends_with('s') { 4 } else { 2 };
        words.drain(at..words.len().min(at + length));
    }
    let body = words.join(" ");
    // With several lists, a factor belongs to one of them. It is left in, and so refused.
    let is_one_list = names.len() <= 1
        && text
            .find(']')
            .is_none_or(|end| !text[end..].contains(|c: char| c.is_ascii_digit()));
    let factored = body
        .split_once('*')
        .filter(|_| is_one_list)
        .and_then(|(factor, rest)| Some((power_of_ten(factor.trim())?, rest.trim())));
    let (exponent, body) = factored.unwrap_or((0, &body));
    // A comma before the first digit is a decimal comma.
    let body = body.trim_end_matches([',', ';', ' ']);
    let has_decimal_first = body
        .strip_prefix(',')
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    let body = if has_decimal_first {
        body
    } else {
        body.trim_start_matches([',', ';', ' '])
    };
    Unwrapped {
        names,
        exponent,
        body: body.to_owned(),
    }
}

fn is_column_heading(word: &str) -> bool {
    matches!(word, "Column" | "Columns")
}

fn power_of_ten(factor: &str) -> Option<i32> {
    let (mantissa, exponent) = factor.split_once(['e', 'E'])?;
    let exponent: i8 = exponent.parse().ok()?;
    (mantissa.replace(',', ".").parse() == Ok(1.0)).then_some(exponent.into())
}

fn without_wrappers(text: &str) -> String {
    let mut text = text.replace("numpy.", "").replace("np.", "");
    for wrapper in WRAPPERS {
        text = text
            .replace(&format!("dtype={wrapper}"), "")
            .replace(&format!("{wrapper}("), "(");
    }
    text.replace(['(', ')', '[', ']', '{', '}', '\'', '"'], " ")
}

fn without_names(text: &str) -> (Vec<String>, String) {
    let is_name = |words: &str| words.trim_start().starts_with(char::is_alphabetic);
    let (mut names, mut values) = (Vec::new(), String::new());
    for piece in text.split_inclusive(['=', ':', '≈']) {
        let Some(before) = piece.strip_suffix(['=', ':', '≈']) else {
            values += piece;
            break;
        };
        // A name begins at the first word that begins with a letter.
        let breaks = before.match_indices(|c: char| c.is_whitespace() || ",;".contains(c));
        let mut starts = std::iter::once(0).chain(breaks.map(|(at, found)| at + found.len()));
        match starts.find(|&at| is_name(&before[at..])) {
            // Octave ends its column headings with a colon.
            Some(at) if before[at..].trim_start().starts_with("Column") => values += before,
            Some(at) => {
                names.push(before[at..].trim().to_lowercase());
                values += &before[..at];
            }
            None => values += piece,
        }
        values.push(' ');
    }
    (names, values)
}

/// "1,234" is 1.234 in Germany and 1234 in England. "0,123" and "1,23" can only be decimals.
pub(super) fn is_ambiguous(number: &str) -> bool {
    number
        .trim_start_matches(['+', '-'])
        .split_once(',')
        .is_some_and(|(whole, rest)| {
            let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
            (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && rest.len() == 3
                && digits(whole)
                && digits(rest)
        })
}

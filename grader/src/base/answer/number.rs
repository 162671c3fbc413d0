//! One real or complex number, or the two poles of a pair.

use num_complex::Complex64;

use crate::base::printed::is_ambiguous;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unread {
    NotANumber,
    Ambiguous,
}

/// Two complex conjugates, one after the other. Gives the upper one.
pub(super) fn pair(typed: &str) -> Option<Complex64> {
    let typed = typed.replace(" and ", " ").replace(" or ", " ");
    let breaks = typed.match_indices([' ', ',', ';']);
    breaks.into_iter().find_map(|(at, _)| {
        let half = |text: &str| number(text.trim_matches([' ', ',', ';'])).ok();
        let (first, second) = (half(&typed[..at])?, half(&typed[at..])?);
        let is_pair = first.im != 0.0 && (first - second.conj()).norm() <= 1e-6 * first.norm();
        is_pair.then(|| Complex64::new(first.re, first.im.abs()))
    })
}

/// As in NumPy's "[1. 5.]" and Python's "[1, 5]".
pub(super) fn is_list(printed: &str) -> bool {
    let words: Vec<&str> = printed.split(' ').collect();
    let is_digit = |c: char| c.is_ascii_digit();
    (words.windows(2)).any(|pair| {
        pair[0].trim_end_matches([',', '.']).ends_with(is_digit) && pair[1].starts_with(is_digit)
    })
}

/// How far a real number may be from the value that was rounded to give it.
pub(super) fn rounding(typed: &str) -> f64 {
    let text = normalised(typed);
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let decimals = digits
        .split_once(['.', ','])
        .map_or(0, |(_, rest)| rest.len());
    0.5 * 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64)
}

/// Reads a real or complex number. `a ± bj` stands for the pair and gives the upper one.
pub(super) fn number(typed: &str) -> Result<Complex64, Unread> {
    let text = normalised(typed);
    let number = |part: &str| {
        if is_ambiguous(part) {
            return Err(Unread::Ambiguous);
        }
        let value = part.replace(',', ".").parse::<f64>().ok();
        value
            .filter(|value| value.is_finite())
            .ok_or(Unread::NotANumber)
    };
    // "1 2" is two numbers, not twelve.
    let words: Vec<&str> = typed.split_whitespace().collect();
    let is_digit = |c: char| c.is_ascii_digit();
    let split =
        (words.windows(2)).any(|pair| pair[0].ends_with(is_digit) && pair[1].starts_with(is_digit));
    if split {
        return Err(Unread::NotANumber);
    }
    if !text.contains('j') {
        // Without a j, "3 ± 0.1" is an uncertainty, not a pair of poles.
        return number(&text).map(Complex64::from);
    }

    let starts_term = |&(at, c): &(usize, char)| "+-±".contains(c) && !text[..at].ends_with('e');
    let at = text
        .char_indices()
        .rfind(starts_term)
        .map_or(0, |(at, _)| at);
    let (real, imaginary) = text.split_at(at);
    let size = imaginary.strip_prefix(['+', '-', '±']).unwrap_or(imaginary);
    let size = size
        .strip_prefix('j')
        .or(size.strip_suffix('j'))
        .ok_or(Unread::NotANumber)?;
    let sign = if imaginary.starts_with('-') {
        -1.0
    } else {
        1.0
    };
    Ok(Complex64::new(
        if real.is_empty() { 0.0 } else { number(real)? },
        sign * if size.is_empty() {
            1.0
        } else {
            number(size.trim_matches('*'))?
        },
    ))
}

/// Lower case, no spaces or brackets, and one spelling each of minus, ±, j and the exponent.
fn normalised(typed: &str) -> String {
    let plain = typed
        .to_lowercase()
        .chars()
        .filter(|&c| !c.is_whitespace() && !"()".contains(c))
        .map(|c| match c {
            '\u{2212}' | '\u{2010}'..='\u{2014}' => '-',
            '∓' => '±',
            'i' => 'j',
            '×' | 'x' | '·' => '*',
            _ => c,
        })
        .collect::<String>();
    plain
        .replace("+/-", "±")
        .replace("+-", "±")
        .replace("*10^", "e")
}

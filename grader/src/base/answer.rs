//! Answers to numeric questions, as people type them.

use std::collections::BTreeMap;

use num_complex::Complex64;

/// What a student typed, by question id.
pub type Answers = BTreeMap<String, String>;

/// Longer than any number, so that what is stored and shown stays small.
const MAX_CHARS: usize = 80;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AnswerError {
    #[error("\"{0}\" is not a number. Type one such as 0.35, -1.2e3 or -3 ± 4j, without its unit")]
    NotANumber(String),
    #[error(
        "\"{0}\" could have a decimal comma or a thousands comma. Use a point for decimals, and no thousands separator"
    )]
    Ambiguous(String),
}

/// Reads a real or complex number. `a ± bj` stands for the pair and gives the upper one.
pub fn parse(typed: &str) -> Result<Complex64, AnswerError> {
    let shown = || typed.trim().chars().take(MAX_CHARS).collect();
    let text = normalised(typed);
    let number = |part: &str| {
        if is_ambiguous(part) {
            return Err(AnswerError::Ambiguous(shown()));
        }
        let value = part.replace(',', ".").parse::<f64>().ok();
        value
            .filter(|value| value.is_finite())
            .ok_or_else(|| AnswerError::NotANumber(shown()))
    };
    // "1 2" is two numbers, not twelve.
    let words: Vec<&str> = typed.split_whitespace().collect();
    let is_digit = |c: char| c.is_ascii_digit();
    let split = words
        .windows(2)
        .any(|pair| pair[0].ends_with(is_digit) && pair[1].starts_with(is_digit));
    if split || typed.trim().chars().count() > MAX_CHARS {
        return Err(AnswerError::NotANumber(shown()));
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
        .ok_or_else(|| AnswerError::NotANumber(shown()))?;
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

/// "1,234" is 1.234 in Germany and 1234 in England. "0,123" and "1,23" can only be decimals.
fn is_ambiguous(number: &str) -> bool {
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

/// Writes a right answer as [`parse`] reads it, to the three figures a student would give.
pub(crate) fn written(value: Complex64) -> String {
    let [re, im] = [value.re, value.im.abs()].map(|part| super::units::significant(part, 3));
    if im == 0.0 {
        re.to_string()
    } else {
        format!("{re} ± {im}j")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn numbers_are_read_as_people_type_them() {
        for (typed, re, im) in [
            (" 0,35 ", 0.35, 0.0),
            ("0,125", 0.125, 0.0),
            ("\u{2212}1.2E3", -1200.0, 0.0),
            ("1,5e\u{2212}2", 0.015, 0.0),
            ("2.5 × 10^-3", 0.0025, 0.0),
            ("+.5", 0.5, 0.0),
            ("\u{2212}11,14 ± 16,37j", -11.14, 16.37),
            ("-3 +/- 4i", -3.0, 4.0),
            ("(-3-4j)", -3.0, -4.0),
            ("-3 + j4", -3.0, 4.0),
            ("-1e-1+2e+1*i", -0.1, 20.0),
            ("±j", 0.0, 1.0),
        ] {
            assert_eq!(parse(typed), Ok(Complex64::new(re, im)), "{typed}");
        }
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        assert_eq!(parse("1,234"), Err(AnswerError::Ambiguous("1,234".into())));
        for typed in [
            "", "abc", "nan", "inf", "1e999", "1 2", "3 ± 0.1", "1.234,5", "4j + 3", "2 rad/s",
            "jj",
        ] {
            assert_eq!(
                parse(typed),
                Err(AnswerError::NotANumber(typed.into())),
                "{typed}"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_written_answer_reads_back(re in -1e4..1e4_f64, im in 0.0..1e4_f64) {
            let value = Complex64::new(re, im);
            prop_assert!((parse(&written(value)).unwrap() - value).norm() <= 0.005 * value.norm());
        }

        #[test]
        fn whatever_is_accepted_is_finite(typed in "[-+±−0-9.,eij*x^ ]{0,12}|\\PC{0,8}") {
            prop_assert!(parse(&typed).map_or(true, |value| value.is_finite()));
        }
    }
}

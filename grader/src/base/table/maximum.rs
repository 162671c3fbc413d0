//! Tells the maximum in a column's heading from the other numbers there.

use std::ops::RangeInclusive;

use super::numbers::Number;
use super::phrase::tokens;
use super::vocabulary::HEADINGS;
use super::vocabulary::Heading::{self, Grade, Maximum, Possible};

/// Words that put a maximum after them, besides those for "maximum" itself.
const OUT_OF: [&str; 4] = ["sur", "sobre", "von", "su"];
/// Alone in square brackets, a smaller number may be an index and a larger one a year.
const BRACKETED: RangeInclusive<u32> = 5..=1900;
const MAX_BYTES: usize = 500;

/// The numbers in a text, each with what comes before and after it.
fn numbers(text: &str) -> Vec<(&str, &str, &str)> {
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(start) = text[at..]
        .find(|c: char| c.is_ascii_digit())
        .map(|i| at + i)
    {
        let rest = &text[start..];
        let run = rest.find(|c: char| !c.is_ascii_digit() && !".,' ".contains(c));
        let run = &rest[..run.unwrap_or(rest.len())];
        // The longest part that is one number: "1 000" is, but "20 5" is not.
        let ends = (1..=run.len().min(24)).rev().filter(|&end| {
            run.as_bytes()[end - 1].is_ascii_digit()
                && !run[end..].starts_with(|c: char| c.is_ascii_digit())
        });
        let length = ends
            .into_iter()
            .find(|&end| Number::read(&run[..end]).is_some());
        at = start + length.unwrap_or(run.len());
        found.extend(length.map(|_| (&text[..start], &text[start..at], &text[at..])));
    }
    found
}

/// `Total Pts: 20`, `MaxPoints:20`, `out of 20`, `/20`, `20 pts`, `(0-20)` or `[20]`. Canvas's `(501)` and
/// Blackboard's `|7001` are the column's id.
pub(super) fn in_heading(heading: &str) -> Option<&str> {
    let found = numbers(&heading[..heading.floor_char_boundary(MAX_BYTES)]);
    let found = || {
        found
            .iter()
            .filter(|(_, _, after)| !after.trim_start().starts_with('%'))
    };
    // An LMS's own field comes before anything that a person typed.
    let field = found().rfind(|(before, ..)| is_field(before));
    let (_, number, _) = field
        .or_else(|| found().rfind(|(before, number, after)| is_typed(before, number, after)))?;
    Some(number)
}

/// The words since the last bracket or separator.
fn label(before: &str) -> Vec<String> {
    tokens(
        before
            .rsplit(['(', '[', '<', '|', ','])
            .next()
            .unwrap_or_default(),
    )
}

fn means(words: &[String], meaning: Heading) -> bool {
    HEADINGS.read(&words.join(" ")).has(meaning)
}

fn last(words: &[String], count: usize) -> &[String] {
    &words[words.len().saturating_sub(count)..]
}

fn is_field(before: &str) -> bool {
    let words = label(before);
    let is_in_lms_brackets = before.rfind(['[', '<']) > before.rfind(['(', ']', '>']);
    is_in_lms_brackets
        && before.trim_end().ends_with([':', '='])
        && (means(last(&words, 1), Grade)
            || means(last(&words, 1), Maximum) && means(last(&words, 2), Grade))
}

fn is_typed(before: &str, number: &str, after: &str) -> bool {
    let (words, unit) = (
        label(before),
        tokens(
            after
                .split([')', ']', ',', '(', '['])
                .next()
                .unwrap_or_default(),
        ),
    );
    let is_in_points = HEADINGS
        .read(&unit.join(" "))
        .is_only(&[Grade, Maximum, Possible]);
    // "max 3 attempts" and "max 5 pages" are other limits.
    if !unit.is_empty() && !is_in_points {
        return false;
    }
    let last_two = HEADINGS.read(&last(&words, 2).join(" "));
    let is_labelled =
        means(last(&words, 1), Maximum) || (last_two.has(Maximum) && last_two.unknown == 0);
    let is_own_field = before.trim_end().ends_with([':', '='])
        && HEADINGS.read(&words.join(" ")).is_only(&[Grade]);
    let follows_slash = before.trim_end().strip_suffix('/').is_some_and(|earlier| {
        !earlier.ends_with(char::is_alphanumeric) || means(last(&words, 1), Grade)
    });
    // "Teil 1 von 2" counts parts.
    let is_out_of = match &words[..] {
        [.., count, _] if count.starts_with(|c: char| c.is_ascii_digit()) => false,
        [.., word] => OUT_OF.contains(&&*word.to_lowercase()) && before.ends_with(' '),
        [] => false,
    };
    let is_range = ["(0-", "(0–", "[0-", "[0–"]
        .iter()
        .any(|start| before.ends_with(start));
    let is_bracketed = before.ends_with('[')
        && after == "]"
        && number
            .parse::<f64>()
            .is_ok_and(|value| BRACKETED.contains(&(value as u32)));
    is_labelled
        || is_own_field
        || follows_slash
        || is_out_of
        || is_range
        || is_bracketed
        || (is_in_points && before.ends_with(['(', '[']))
}

#[cfg(test)]
mod tests {
    use super::in_heading;

    #[test]
    fn a_maximum_is_told_from_the_other_numbers_in_a_heading() {
        for (heading, maximum) in [
            ("Lab 2 [Total Pts: 1,000 Score] |7001", Some("1,000")),
            (
                "Lab 2 [Gesamtpunktzahl max.: 12,5 Punktzahl] |7",
                Some("12,5"),
            ),
            (
                "Lab 2 Points Grade <Numeric MaxPoints:40 Weight:10 CategoryWeight:30>",
                Some("40"),
            ),
            ("Lab 2 (out of 25) [weight 3]", Some("25")),
            ("Lab 2 Grade/10.00", Some("10.00")),
            ("TP 2 (sur 20)", Some("20")),
            ("Práctica 2 (1 000 puntos)", Some("1 000")),
            ("Versuch 2 (max. 15 Punkte)", Some("15")),
            ("Lab 2 [30]", Some("30")),
            ("Lab 2 [Gesamtpunktzahl: 20 Punktzahl] |7", Some("20")),
            (
                "Lab 2 <Numeric MaxPoints:40 Category:Labs max 3>",
                Some("40"),
            ),
            (
                "Lab (bonus points: 5) [Total Pts: 100 Score] |7",
                Some("100"),
            ),
            ("Lab (pass mark: 40, out of 100)", Some("100")),
            ("Lab (Points: 20)", Some("20")),
            ("Lab (Note: 2 attempts)", None),
            ("Nota (0-10)", Some("10")),
            ("Lab 2 (max 3 attempts) (Real)", None),
            ("Versuch (Teil 1 von 2)", None),
            ("Lab 2 (WS/26)", None),
            ("Lab 2 [2026]", None),
            ("Lab [1]", None),
            ("Lab 2 (501)", None),
            ("Lab 1/2", None),
            ("Lab 2 (max 10%)", None),
            ("Total [Total Pts: up to 1,500 Score] |7000", None),
        ] {
            assert_eq!(in_heading(heading), maximum, "{heading}");
        }
    }
}

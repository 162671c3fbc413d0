//! Names the slips that a word processor or a habit puts into `assignment.toml`. The parser's own
//! message says only what it expected.

use std::ops::Range;

use crate::base::table::numbers::Number;

/// `message` is about the text at `span`. Returns it with the likely cause in front.
pub(super) fn explain(toml: &str, span: Range<usize>, message: &str) -> String {
    let start = toml.floor_char_boundary(span.start);
    let line_start = toml[..start].rfind('\n').map_or(0, |at| at + 1);
    let line = toml[line_start..].lines().next().unwrap_or_default();
    let found = toml.get(span).unwrap_or_default();
    let cause = look_alike(line)
        .or_else(|| quoted(found, message))
        .or_else(|| decimal_comma(line));
    match cause {
        Some(cause) => format!("{cause} ({message})"),
        None => message.to_owned(),
    }
}

/// The first character outside quotes and comments that only looks like one of TOML's.
fn look_alike(line: &str) -> Option<String> {
    let mut quote = None;
    for (at, c) in line.chars().enumerate() {
        let (name, remedy) = match (quote, c) {
            (None, '#') => return None,
            (None, '"' | '\'') => {
                quote = Some(c);
                continue;
            }
            (Some(open), _) => {
                quote = quote.filter(|_| c != open);
                continue;
            }
            (_, '\u{a0}' | '\u{202f}' | '\u{2007}') => ("a no-break space", "an ordinary space"),
            (_, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}') => {
                ("an invisible character", "nothing")
            }
            (_, '“' | '”' | '„' | '‘' | '’' | '«' | '»') => {
                ("a curly quotation mark", "a straight one, \"")
            }
            (_, '\u{2212}' | '\u{2010}'..='\u{2014}') => ("a typographic dash", "a plain hyphen"),
            _ if c.is_whitespace() && !c.is_ascii() => ("an unusual space", "an ordinary space"),
            _ => continue,
        };
        let code = u32::from(c);
        return Some(format!(
            "column {} holds {name}, U+{code:04X}: replace it with {remedy}",
            at + 1
        ));
    }
    None
}

/// A number or a truth value that quotation marks have turned into text.
fn quoted(found: &str, message: &str) -> Option<String> {
    let items = found.trim_matches(['[', ']', '{', '}']).split([',', '=']);
    let mut items = [found].into_iter().chain(items).map(str::trim);
    let inner = items.find_map(|item| {
        let inner = item
            .strip_prefix(['"', '\''])?
            .strip_suffix(['"', '\''])?
            .trim();
        (Number::read(inner).is_some() || matches!(inner, "true" | "false")).then_some(inner)
    })?;
    let kind = if inner.starts_with(['t', 'f']) {
        "truth value"
    } else {
        "number"
    };
    let wants_text = message.contains("unknown variant") || message.contains("expected a string");
    (!wants_text).then(|| {
        format!("the {kind} {inner} is in quotation marks, which make it text: remove them")
    })
}

fn decimal_comma(line: &str) -> Option<String> {
    let value = line.split_once('=')?.1.split('#').next()?.trim();
    (value.contains(',') && Number::read(value).is_some())
        .then(|| format!("{value} has a comma: write decimals with a point, and no thousands mark"))
}

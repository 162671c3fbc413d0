//! Reads a heading or a cell as words of a vocabulary, whatever its case, accents and spacing.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// No heading is this long, and splitting a word takes time that grows with its square.
const MAX_CHARS: usize = 200;
/// Shorter words count only when they stand alone, or "idea" would be an id.
const SHORTEST_PART: usize = 3;
const SHORT_PARTS: [&str; 2] = ["id", "nr"];

/// Each spelling, with the meanings that it carries. A word with none is filler.
pub(crate) struct Lexicon<W: 'static>(HashMap<&'static str, &'static [W]>);

/// The meanings of a text's words.
pub(crate) struct Phrase<W> {
    pub words: Vec<W>,
    /// How many of them the lexicon does not have.
    pub unknown: usize,
}

impl<W: Copy + PartialEq> Phrase<W> {
    pub fn has(&self, word: W) -> bool {
        self.words.contains(&word)
    }

    pub fn has_any(&self, words: &[W]) -> bool {
        words.iter().any(|&word| self.has(word))
    }

    /// It says something, and nothing but these.
    pub fn is_only(&self, words: &[W]) -> bool {
        self.unknown == 0 && !self.words.is_empty() && self.words.iter().all(|w| words.contains(w))
    }
}

impl<W: Copy> Lexicon<W> {
    pub fn new(entries: &[(&'static [W], &'static str)]) -> Self {
        let spellings = entries.iter().flat_map(|&(meanings, spellings)| {
            spellings
                .split_whitespace()
                .map(move |word| (word, meanings))
        });
        Self(spellings.collect())
    }

    pub fn read(&self, text: &str) -> Phrase<W> {
        let mut phrase = Phrase {
            words: Vec::new(),
            unknown: 0,
        };
        let tokens = tokens(text);
        if let Some(meanings) = self.0.get(tokens.concat().to_lowercase().as_str()) {
            phrase.words.extend(*meanings);
            return phrase;
        }
        for token in tokens {
            let whole = self.compound(&token.to_lowercase());
            let parts = match whole {
                Some(_) => vec![whole],
                None => humps(&token).map(|part| self.compound(&part)).collect(),
            };
            for part in parts {
                phrase.unknown += usize::from(part.is_none());
                phrase.words.extend(part.into_iter().flatten());
            }
        }
        phrase
    }

    /// The meanings of a word, or of several written as one: `lastname`, `matrikelnummer`.
    fn compound(&self, word: &str) -> Option<Vec<W>> {
        if let Some(meanings) = self.0.get(word) {
            return Some(meanings.to_vec());
        }
        // At each byte, the meanings of what comes before it. Longer parts are tried first.
        let mut before: Vec<Option<Vec<W>>> = vec![None; word.len() + 1];
        before[0] = Some(Vec::new());
        for end in 1..=word.len() {
            before[end] = (0..end).find_map(|start| {
                let (earlier, part) = (before[start].as_ref()?, word.get(start..end)?);
                let may_join = part.len() >= SHORTEST_PART || SHORT_PARTS.contains(&part);
                Some([earlier, *self.0.get(part).filter(|_| may_join)?].concat())
            });
        }
        before.pop().flatten()
    }
}

/// The runs of letters and of digits in a text, without accents. Some signs are spelt out.
pub(crate) fn tokens(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    let text = text.chars().take(MAX_CHARS).collect::<String>();
    let text = text.replace("N°", "No ").replace("n°", "no ");
    for c in text.nfkd().filter(|&c| !is_combining_mark(c)) {
        match c {
            '#' => spaced.push_str(" number "),
            '%' => spaced.push_str(" percent "),
            '°' => spaced.push_str(" deg "),
            '&' => spaced.push_str(" and "),
            'ß' => spaced.push_str("ss"),
            'μ' => spaced.push('u'),
            c if c.is_alphanumeric() => {
                if spaced.ends_with(|last: char| last.is_numeric() != c.is_numeric()) {
                    spaced.push(' ');
                }
                spaced.push(c);
            }
            _ => spaced.push(' '),
        }
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// The parts of `camelCase`, in lower case.
fn humps(token: &str) -> impl Iterator<Item = String> {
    let letters: Vec<char> = token.chars().collect();
    let parts = letters.chunk_by(|a, b| !(a.is_lowercase() && b.is_uppercase()));
    let parts = parts.map(|part| part.iter().collect::<String>().to_lowercase());
    parts.collect::<Vec<_>>().into_iter()
}

//! Whether two names could be one person's.

use crate::base::table::tokens;

/// Ben is short for Benjamin, but Li is not short for Liu.
const SHORTEST_SHORT_FORM: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Likeness {
    /// Each word of the shorter name is a word of the other, its initial or its start.
    Same,
    /// They share a word, as a nickname does, and as a brother's name does.
    Partly,
    Other,
}

/// Jürgen is also written Juergen.
fn words(name: &str) -> Vec<String> {
    let words = tokens(&name.to_lowercase()).into_iter();
    words
        .map(|word| {
            word.replace("ae", "a")
                .replace("oe", "o")
                .replace("ue", "u")
        })
        .collect()
}

fn is_short_for(short: &str, long: &str) -> bool {
    let letters = short.chars().count();
    long.starts_with(short)
        && short.starts_with(char::is_alphabetic)
        && (letters == 1 || letters >= SHORTEST_SHORT_FORM)
}

impl Likeness {
    /// `None` if either has no words.
    pub fn of(one: &str, other: &str) -> Option<Self> {
        let mut both = [words(one), words(other)];
        both.sort_by_key(Vec::len);
        let [mut shorter, mut longer] = both;
        let count = Some(shorter.len()).filter(|&count| count > 0)?;
        let mut strike = |shorter: &mut Vec<String>, fits: fn(&str, &str) -> bool| {
            shorter.retain(|word| {
                let place = longer.iter().position(|other| fits(word, other));
                place.map(|at| longer.remove(at)).is_none()
            });
        };
        strike(&mut shorter, |a, b| a == b && a.chars().count() > 1);
        if shorter.len() == count {
            return Some(Self::Other);
        }
        strike(&mut shorter, |a, b| {
            is_short_for(a, b) || is_short_for(b, a)
        });
        Some(if shorter.is_empty() {
            Self::Same
        } else {
            Self::Partly
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Likeness::{self, *};

    #[test]
    fn every_word_of_the_shorter_name_must_have_its_own_in_the_other() {
        for (one, other, likeness) in [
            ("Alpha Beta", "BETA, Alpha Gamma", Same),
            ("A. Beta", "Alpha Beta", Same),
            ("Alp Müh", "Alpha Mueh", Same),
            ("Alpha Beta Gamma", "Delta Beta Gamma", Partly),
            ("Alpha Mu", "Alpha Mus", Partly),
            ("Student 1", "Student 12", Partly),
            ("Alpha B Gamma", "Beta G Delta", Other),
        ] {
            assert_eq!(Likeness::of(one, other), Some(likeness), "{one}");
        }
        assert_eq!(Likeness::of(" - ", "Alpha"), None);
    }
}

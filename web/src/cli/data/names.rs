//! Finds people in free text, by whole words, whatever the letter case and the punctuation:
//! `Student_01.log` names `student-01`, and `student-010` does not.
//!
//! A name that is one plain word, such as the login `mark`, may just be that word. It counts only
//! where the text is known to concern that person. Even there, a sentence keeps it if it is known
//! to be a word.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::platform::db::{Conn, catalog};

/// Shorter ids are left out, because they cannot be told from marks and dates.
const IDENTIFIERS: &str = "\
    SELECT json_build_array(id, word) FROM users, unnest(ARRAY[login, name, email]) word
    UNION ALL
    SELECT json_build_array(user_id, word) FROM enrolments,
        unnest(ARRAY[first_name || ' ' || last_name, last_name || ' ' || first_name]) word
    WHERE word IS NOT NULL
    UNION ALL
    SELECT json_build_array(user_id, word) FROM enrolments, unnest(ARRAY[student_id, lms_id]) word
    WHERE length(word) >= 5";

/// Names and short logins that are also words of everyday feedback. A site's own briefs add more.
const WORDS: &str = "\
    al all an are art as bad bell best bill by can case chance do drew early field fine frank gain \
    go good grade grant great guy he hope in is it late law little long low man mark marks max may \
    me min more new no page park pass read rich rose run sharp short small so strong test to up \
    west will win work young";

#[derive(Default)]
pub(super) struct Names {
    /// By its words: whether a name is hidden. `None` is only the start of a longer one.
    known: HashMap<String, Option<bool>>,
}

impl Names {
    /// Every name of the user, for text that is known to concern them.
    pub(super) async fn of(conn: &mut Conn, user_id: i64) -> anyhow::Result<Self> {
        Self::load(conn, user_id, |owner, _| owner == user_id).await
    }

    /// The user's names that are known to be words too, and the rest.
    pub(super) async fn words_and_rest(conn: &mut Conn, user_id: i64) -> anyhow::Result<[Self; 2]> {
        let query = "SELECT concat_ws(' ', title, spec_toml, brief_markdown) FROM assignments";
        let texts: Vec<String> = catalog::select(conn, query).await?;
        let is_word = |name: &str| {
            let found = Self::only(name);
            is_plain_word(name)
                && (found.are_in(WORDS) || texts.iter().any(|text| found.are_in(text)))
        };
        Ok([
            Self::load(conn, user_id, |owner, name| {
                owner == user_id && is_word(name)
            })
            .await?,
            Self::load(conn, user_id, |owner, name| {
                owner == user_id && !is_word(name)
            })
            .await?,
        ])
    }

    /// Those names of the user that can mean nobody and nothing else, for any other text.
    pub(super) async fn unmistakable(conn: &mut Conn, user_id: i64) -> anyhow::Result<Self> {
        let mut identifiers: Vec<(i64, String)> = catalog::select(conn, IDENTIFIERS).await?;
        identifiers.sort_by_key(|(owner, _)| *owner != user_id);
        let mut names = Self::default();
        for (owner, name) in identifiers {
            names.add(&name, owner == user_id && !is_plain_word(&name));
        }
        Ok(names)
    }

    pub(super) fn only(name: &str) -> Self {
        let mut names = Self::default();
        names.add(name, true);
        names
    }

    /// Everyone else's names. A plain word counts only for someone who shares a course with the user.
    pub(super) async fn of_all_but(conn: &mut Conn, user_id: i64) -> anyhow::Result<Self> {
        let query = format!(
            "SELECT user_id FROM enrolments WHERE course_id IN (SELECT course_id FROM enrolments WHERE user_id = {user_id})"
        );
        let near: HashSet<i64> = catalog::select(conn, &query).await?.into_iter().collect();
        let hides =
            |owner, name: &str| owner != user_id && (near.contains(&owner) || !is_plain_word(name));
        Self::load(conn, user_id, hides).await
    }

    /// A name that `user_id` shares with a namesake counts as theirs.
    async fn load(
        conn: &mut Conn,
        user_id: i64,
        hides: impl Fn(i64, &str) -> bool,
    ) -> anyhow::Result<Self> {
        let mut identifiers: Vec<(i64, String)> = catalog::select(conn, IDENTIFIERS).await?;
        identifiers.sort_by_key(|(owner, _)| *owner == user_id);
        let mut names = Self::default();
        for (owner, name) in identifiers {
            names.add(&name, hides(owner, &name));
        }
        Ok(names)
    }

    /// The longest name wins, so one that is not hidden shields a shorter one inside it. Of two
    /// that are the same, the later wins.
    fn add(&mut self, name: &str, is_hidden: bool) {
        let mut key = String::new();
        for word in words(name) {
            extend(&mut key, &name[word]);
            self.known.entry(key.clone()).or_default();
        }
        self.known.insert(key, Some(is_hidden));
    }

    pub(super) fn are_in(&self, text: &str) -> bool {
        !self.find(text).is_empty()
    }

    pub(super) fn replace(&self, text: &str, with: &str) -> String {
        let mut text = text.to_owned();
        for found in self.find(&text).into_iter().rev() {
            text.replace_range(found, with);
        }
        text
    }

    /// Replaces within strings, but not keys. All else stays byte for byte, so numbers keep their digits.
    pub(super) fn replace_in_json(&self, json: &str, with: &str) -> serde_json::Result<String> {
        let (mut out, mut rest) = (String::new(), json);
        while let Some(start) = rest.find('"') {
            out += &rest[..start];
            rest = &rest[start..];
            let mut strings = serde_json::Deserializer::from_str(rest).into_iter::<String>();
            let text = strings.next().transpose()?.unwrap_or_default();
            let (mut literal, after) = rest.split_at(strings.byte_offset());
            let replaced;
            if !after.trim_start().starts_with(':') && self.are_in(&text) {
                replaced = serde_json::to_string(&self.replace(&text, with))?;
                literal = &replaced;
            }
            out += literal;
            rest = after;
        }
        Ok(out + rest)
    }

    fn find(&self, text: &str) -> Vec<Range<usize>> {
        let (words, mut found, mut next) = (words(text), Vec::new(), 0);
        while let Some(first) = words.get(next) {
            let (mut key, mut longest) = (String::new(), (1, false));
            for (index, word) in words[next..].iter().enumerate() {
                extend(&mut key, &text[word.clone()]);
                match self.known.get(&key) {
                    Some(&Some(is_hidden)) => longest = (index + 1, is_hidden),
                    Some(None) => {}
                    None => break,
                }
            }
            next += longest.0;
            if longest.1 {
                found.push(first.start..words[next - 1].end);
            }
        }
        found
    }
}

/// Also a word with a single digit, such as `lab-1`, which a course's own text may hold.
fn is_plain_word(name: &str) -> bool {
    let digits = name.chars().filter(char::is_ascii_digit).count();
    let words = words(name)
        .into_iter()
        .filter(|word| name[word.clone()].contains(char::is_alphabetic));
    words.count() <= 1 && digits <= 1
}

fn extend(key: &mut String, word: &str) {
    key.push(' ');
    key.push_str(&word.to_lowercase());
}

fn words(text: &str) -> Vec<Range<usize>> {
    let mut words: Vec<Range<usize>> = Vec::new();
    for (at, letter) in text
        .char_indices()
        .filter(|character| character.1.is_alphanumeric())
    {
        let end = at + letter.len_utf8();
        match words.last_mut() {
            Some(word) if word.end == at => word.end = end,
            _ => words.push(at..end),
        }
    }
    words
}

//! The places where a report names another student, so that the name can be taken out again.

use super::report::Report;

/// The words on either side of a name, in each sentence of evidence or label that can hold one.
const FRAMES: [(&str, &str); 5] = [
    ("The profile issued to ", " reproduces"),
    ("The header names the image issued to ", "."),
    ("in a verified log from ", "."),
    ("in this course, and ", " has also used"),
    ("Profile of ", ""),
];

impl Report {
    /// Puts `alias` wherever the report names `login`, and says whether it did. No other word
    /// changes, even if the login is an ordinary one such as "rows".
    pub fn rename(&mut self, login: &str, alias: &str) -> bool {
        let mut is_named = false;
        let mut rename = |text: &mut String, (before, after): (&str, &str)| {
            let Some(at) = text.find(before).map(|at| at + before.len()) else {
                return;
            };
            let Some(rest) = text[at..].strip_prefix(login) else {
                return;
            };
            // A login may hold a full stop, but no space. Someone in another course is named with it.
            let ends = rest
                .strip_prefix(after)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(' '));
            if ends || rest.starts_with(", ") {
                text.replace_range(at..at + login.len(), alias);
                is_named = true;
            }
        };
        if let Some(source) = &mut self.matches {
            rename(source, ("", ""));
        }
        let evidence = self.checks.iter_mut().map(|check| &mut check.evidence);
        let labels = self
            .exhibits
            .iter_mut()
            .flat_map(|plot| plot.series_names());
        for text in evidence.chain(labels) {
            FRAMES.into_iter().for_each(|frame| rename(text, frame));
        }
        is_named
    }
}

//! The places where a report names another student, so that the name can be taken out again.

use super::report::Report;

/// The words on either side of a name. Stored reports hold them, so an old wording must stay listed.
#[derive(Clone, Copy)]
pub(super) struct Mention(&'static str, &'static str);

pub(super) const BY_REPLAY: Mention = Mention("The profile issued to ", " reproduces,");
pub(super) const BY_HEADER: Mention = Mention("The header names the image issued to ", ".");
pub(super) const BY_TRACE: Mention = Mention("in a verified log from ", ".");
pub(super) const BY_BOARD: Mention = Mention("in this course, and ", " has also used");
pub(super) const IN_PLOT: Mention = Mention("Profile of ", "");
const ALL: [Mention; 5] = [BY_REPLAY, BY_HEADER, BY_TRACE, BY_BOARD, IN_PLOT];

impl Mention {
    pub(super) fn of(self, login: &str) -> String {
        [self.0, login, self.1].concat()
    }
}

impl Report {
    /// Puts `alias` wherever the report names `login`, and says whether it did. No other word
    /// changes, even if the login is an ordinary one such as "rows".
    pub fn rename(&mut self, login: &str, alias: &str) -> bool {
        let mut is_named = false;
        let mut rename = |text: &mut String, Mention(before, after)| {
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
            rename(source, Mention("", ""));
        }
        let evidence = self.checks.iter_mut().map(|check| &mut check.evidence);
        let labels = self
            .exhibits
            .iter_mut()
            .flat_map(|plot| plot.series_names());
        for text in evidence.chain(labels) {
            ALL.into_iter().for_each(|mention| rename(text, mention));
        }
        is_named
    }
}

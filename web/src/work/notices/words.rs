//! A notice in words, which are the same on the site and in mail. None of them gives a mark.

use chrono::{DateTime, SubsecRound, Timelike, Utc};

use super::{Kind, Lack, Notice};
use crate::platform::time::{Zone, local};

impl Kind {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Marks => "A mark is ready",
            Self::Reply => "A regrade request gets a reply",
            Self::Deadline => "A deadline is near, with work not handed in",
        }
    }
}

impl Notice {
    fn local(&self, at: DateTime<Utc>) -> String {
        local(at, Zone(self.time_zone.parse().unwrap_or(chrono_tz::UTC)))
    }

    pub(crate) fn headline(&self) -> String {
        let (title, author) = (&self.title, self.author.as_deref().unwrap_or_default());
        match (self.kind, self.due_at) {
            (_, Some(at)) => format!("{title} is due at {}", self.local(at)),
            (Kind::Reply, _) if self.student_id == Some(self.user_id) => {
                format!("{author} replied to your regrade request about {title}")
            }
            (Kind::Reply, _) => {
                format!("{author} wrote again in their regrade request about {title}")
            }
            _ => format!("Your mark for {title} is ready"),
        }
    }

    pub(crate) fn detail(&self) -> Option<&'static str> {
        self.lacks.map(|lacks| match lacks {
            Lack::Everything => "You had handed in nothing when this was sent.",
            Lack::Run => "You had handed in no run when this was sent.",
            Lack::Report => "Your run is in. Only the report was missing when this was sent.",
            Lack::Answers => "Your run is in, but a written answer was missing when this was sent.",
            Lack::Writing => "Your run is in, but the report and a written answer were missing when this was sent.",
        })
    }

    /// To the minute.
    pub(crate) fn time(&self) -> String {
        let at = self.made_at.trunc_subsecs(0);
        self.local(at.with_second(0).unwrap_or(at))
    }

    /// The page that it is about.
    pub(crate) fn path(&self) -> String {
        let lab = format!("/assignments/{}", self.assignment_id);
        match (self.student_id, self.lacks) {
            (Some(id), _) if id == self.user_id => format!("{lab}/request"),
            (Some(id), _) => format!("{lab}/request?student={id}"),
            (None, Some(Lack::Report)) => format!("{lab}/report"),
            (None, _) => lab,
        }
    }
}

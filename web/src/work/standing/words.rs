//! A standing in words, which are the same on every page and in every export.

use super::{Part, Progress, Standing, Wait};
use crate::platform::points::points;

impl Progress {
    /// As exports and scripts read it.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::NotYetDue => "not_yet_due",
            Self::Missing => "missing",
            Self::Excused => "excused",
            Self::Pending(_) => "pending",
            Self::Final(_) => "final",
            Self::Withheld => "withheld",
        }
    }
}

impl Wait {
    fn sentence(self) -> &'static str {
        match self {
            Self::Grading => "The mark waits for a run to be graded.",
            Self::Retry => {
                "The mark waits for staff to grade a run again, after a fault on our side."
            }
            Self::Review => "The mark waits for staff to review a run.",
            Self::Report => "The mark waits for staff to mark the report.",
            Self::Answers => "The mark waits for staff to mark a written answer.",
            Self::Override => {
                "Staff set a mark before the points were changed, and need to set it again."
            }
        }
    }
}

impl Part {
    fn lateness_of(self, what: &str) -> Option<String> {
        let late = self.lateness?;
        Some(match self.penalty > 0.0 {
            true => format!(
                "{what} was {late}, which cost {} points.",
                points(self.penalty)
            ),
            false => format!("{what} was {late}."),
        })
    }
}

impl Standing {
    /// The status of the submission that most deserves a look.
    pub(crate) fn status(&self) -> &'static str {
        self.shown
            .map_or("Not submitted", |(_, status)| status.label())
    }

    /// The mark, or what stands in its place.
    pub(crate) fn mark_in_words(&self) -> String {
        match self.progress {
            Progress::Final(score) => points(score),
            Progress::Pending(_) => "Pending".into(),
            Progress::Excused => "Excused".into(),
            Progress::Withheld => "Not released".into(),
            Progress::Missing | Progress::NotYetDue => "No mark".into(),
        }
    }

    /// Why there is no mark yet, or why the mark may still change.
    pub(crate) fn warning(&self) -> Option<String> {
        let (parts, mut sentences) = (&self.parts, Vec::new());
        if let Progress::Pending(wait) = self.progress {
            sentences.push(wait.sentence().to_owned());
        }
        if self.progress == Progress::Withheld && self.is_released {
            sentences.push("The mark appears once the latest answers have been checked.".into());
        }
        if let Some(was) = parts.rescaled {
            let what = if parts.is_overridden {
                "Staff gave"
            } else {
                "The run earned"
            };
            sentences.push(format!(
                "{what} {} of {} before the points were changed, and that share has been scaled to the new total.",
                points(was.points),
                points(was.out_of)
            ));
        }
        if parts.needs_regrade {
            sentences.push(
                "The run was marked under earlier rules, so a regrade may change its points."
                    .into(),
            );
        }
        if self.has_unmarked_report && parts.report.is_some() && !parts.is_overridden {
            sentences.push("The report's points are for an earlier file, and stand until staff mark the new one.".into());
        }
        if self.has_unmarked_answers && self.score().is_some() && !parts.is_overridden {
            sentences.push(
                "A written answer has changed, and its earlier points stand until staff mark it."
                    .into(),
            );
        }
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }

    /// How the mark is made, with any warning.
    pub(crate) fn working(&self) -> String {
        let (parts, mut sentences) = (&self.parts, Vec::new());
        if let Some(run) = parts.run {
            if self.is_pending() || parts.report.or(parts.answers).is_some() {
                sentences.push(format!(
                    "The run that counts gives {} points.",
                    points(run.points)
                ));
            }
            sentences.extend(run.lateness_of("The attempt that counts"));
        }
        if let Some(answers) = parts.answers {
            sentences.push(format!(
                "The written answers earned {} points.",
                points(answers.points)
            ));
            if answers.penalty > 0.0 {
                let penalty = points(answers.penalty);
                sentences.push(format!("Late ones cost {penalty} points."));
            }
        }
        if let Some(report) = parts.report {
            sentences.push(format!(
                "The report earned {} points.",
                points(report.points)
            ));
            sentences.extend(report.lateness_of("It"));
        } else if self.lacks_report && parts.run.is_some() {
            sentences.push("No report has been handed in.".into());
        }
        let lacks_run = parts.run.is_none() && parts.report.or(parts.answers).is_some();
        if lacks_run && !self.is_pending() && self.awaited_check().is_none() {
            sentences.push("No run counts yet.".into());
        }
        if self.is_excused() {
            sentences.push("This assignment is left out of the course total.".into());
        } else if parts.is_overridden {
            let instead = parts
                .computed
                .map(|score| format!(" in place of {}", points(score)));
            sentences.push(format!(
                "Staff set this mark{}.",
                instead.unwrap_or_default()
            ));
        }
        sentences.extend(self.warning());
        sentences.join(" ")
    }
}

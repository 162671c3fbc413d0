//! Narrows a table to some of its students.

use serde::{Deserialize, Serialize};

use super::table::{Row, Student, Table};
use crate::work::standing::{Progress, Standing};

#[derive(Clone, Copy, Default, PartialEq, Deserialize, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
enum Wanted {
    #[default]
    #[serde(rename = "")]
    Any,
    Marked,
    Missing,
    Held,
    Pending,
    Overridden,
    Excused,
    #[serde(rename = "handed_in")]
    HandedIn,
    /// Of the missing, those whose deadline has passed.
    Overdue,
    #[serde(rename = "to_mark")]
    ToMark,
    Failed,
    Extended,
}

/// A row passes `status` and `late` if one and the same of its marks does.
#[derive(Clone, Default, Deserialize, Serialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(default)]
pub(crate) struct Filter {
    /// Part of a name, login, email or student ID.
    pub search: String,
    /// A section.
    pub section: String,
    /// A group.
    pub group: String,
    /// Students with such a mark.
    #[param(inline)]
    status: Wanted,
    /// Students with a late mark.
    pub late: bool,
}

impl Filter {
    pub(crate) fn apply(&self, table: &mut Table) {
        table.rows.retain(|row| self.passes(row));
    }

    pub(super) fn passes(&self, row: &Row) -> bool {
        self.admits(&row.student)
            && (!self.needs_marks() || row.standings.iter().any(|standing| self.wants(standing)))
    }

    pub(crate) fn admits_all(&self) -> bool {
        let typed = [&self.search, &self.section, &self.group];
        !self.needs_marks() && typed.iter().all(|text| text.is_empty())
    }

    pub(super) fn needs_marks(&self) -> bool {
        self.status != Wanted::Any || self.late
    }

    /// The part of the filter that needs no marks.
    pub(super) fn admits(&self, student: &Student) -> bool {
        let search = &self.search.trim().to_lowercase();
        let is = |wanted: &str, has: &Option<String>| {
            wanted.is_empty()
                || has
                    .as_ref()
                    .is_some_and(|has| has.to_lowercase() == wanted.trim().to_lowercase())
        };
        let mut known = [&student.login, &student.name, &student.email]
            .into_iter()
            .chain(&student.student_id);

        is(&self.section, &student.section)
            && is(&self.group, &student.group)
            && (search.is_empty() || known.any(|text| text.to_lowercase().contains(search)))
    }

    fn wants(&self, standing: &Standing) -> bool {
        (!self.late || standing.parts.is_late())
            && match self.status {
                Wanted::Any => true,
                Wanted::Marked => standing.score().is_some(),
                Wanted::Missing => {
                    matches!(standing.progress, Progress::Missing | Progress::NotYetDue)
                }
                Wanted::Held => standing.is_held(),
                Wanted::Pending => standing.is_pending(),
                Wanted::Overridden => standing.parts.is_overridden,
                Wanted::Excused => standing.is_excused(),
                Wanted::HandedIn => standing.is_handed_in(),
                Wanted::Overdue => standing.is_missing(),
                Wanted::ToMark => standing.is_to_mark(),
                Wanted::Failed => standing.has_failed_run(),
                Wanted::Extended => standing.terms.is_extended,
            }
    }

    /// The value and label of each status, and whether it is the chosen one.
    pub(super) fn statuses(&self) -> [(&'static str, &'static str, bool); 12] {
        [
            (Wanted::Any, "", "Any"),
            (Wanted::HandedIn, "handed_in", "Handed in"),
            (Wanted::Marked, "marked", "Marked"),
            (Wanted::Overdue, "overdue", "Missing"),
            (Wanted::Missing, "missing", "Missing or not yet due"),
            (Wanted::ToMark, "to_mark", "To mark"),
            (Wanted::Failed, "failed", "Grading failed"),
            (Wanted::Extended, "extended", "With an extension"),
            (Wanted::Held, "held", "Held"),
            (Wanted::Pending, "pending", "Pending"),
            (Wanted::Overridden, "overridden", "Overridden"),
            (Wanted::Excused, "excused", "Excused"),
        ]
        .map(|(wanted, value, label)| (value, label, wanted == self.status))
    }

    pub(super) fn query(&self) -> String {
        serde_urlencoded::to_string(self).unwrap_or_default()
    }
}

//! Narrows a table to some of its students.

use serde::{Deserialize, Serialize};

use super::table::{Cell, Student, Table};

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
}

/// A row passes `status` and `late` if one and the same of its marks does.
#[derive(Default, Deserialize, Serialize, utoipa::IntoParams)]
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
        table.rows.retain(|row| {
            self.admits(&row.student)
                && (!self.needs_marks() || row.marks.iter().any(|cell| self.wants(cell)))
        });
    }

    pub(super) fn admits_all(&self) -> bool {
        let typed = [&self.search, &self.section, &self.group];
        !self.needs_marks() && typed.iter().all(|text| text.is_empty())
    }

    pub(super) fn needs_marks(&self) -> bool {
        self.status != Wanted::Any || self.late
    }

    /// The part of the filter that needs no marks.
    pub(super) fn admits(&self, it: &Student) -> bool {
        let search = &self.search.trim().to_lowercase();
        let is = |wanted: &str, has: &Option<String>| {
            wanted.is_empty()
                || has
                    .as_ref()
                    .is_some_and(|has| has.to_lowercase() == wanted.trim().to_lowercase())
        };
        let mut known = [&it.login, &it.name, &it.email]
            .into_iter()
            .chain(&it.student_id);

        is(&self.section, &it.section)
            && is(&self.group, &it.group)
            && (search.is_empty() || known.any(|text| text.to_lowercase().contains(search)))
    }

    fn wants(&self, cell: &Cell) -> bool {
        (!self.late || cell.mark.lateness.is_some())
            && match self.status {
                Wanted::Any => true,
                Wanted::Marked => cell.score.is_some(),
                Wanted::Missing => cell.score.is_none() && !cell.is_pending,
                Wanted::Held => cell.mark.held_score.is_some(),
                Wanted::Pending => cell.is_pending,
                Wanted::Overridden => cell.mark.overridden,
            }
    }

    /// The value and label of each status, and whether it is the chosen one.
    pub(super) fn statuses(&self) -> [(&'static str, &'static str, bool); 6] {
        [
            (Wanted::Any, "", "Any"),
            (Wanted::Marked, "marked", "Marked"),
            (Wanted::Missing, "missing", "Missing"),
            (Wanted::Held, "held", "Held"),
            (Wanted::Pending, "pending", "Pending"),
            (Wanted::Overridden, "overridden", "Overridden"),
        ]
        .map(|(wanted, value, label)| (value, label, wanted == self.status))
    }

    pub(super) fn query(&self) -> String {
        serde_urlencoded::to_string(self).unwrap_or_default()
    }
}

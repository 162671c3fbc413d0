//! Sorts a table by one of its columns.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::table::{Row, Student};

#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Order {
    /// A column's word, or `mark.ID` for an assignment. Anything else leaves the rows by login.
    pub sort: String,
    pub descending: bool,
}

#[derive(PartialEq, PartialOrd)]
enum Cell {
    Number(f64),
    Text(String),
}

impl Order {
    /// The word for an assignment's column.
    pub(super) fn of_mark(assignment_id: impl std::fmt::Display) -> String {
        format!("mark.{assignment_id}")
    }

    pub(super) fn is_by_login(&self) -> bool {
        self.sort.is_empty()
    }

    /// The students of `rows`. Empty cells come last either way, and equal ones stay by login.
    pub(super) fn of(
        &self,
        rows: impl Iterator<Item = Row>,
        assignment_ids: &[i64],
    ) -> Vec<Student> {
        let place = assignment_ids
            .iter()
            .position(|id| Self::of_mark(id) == self.sort);
        let text = |text: &str| Cell::Text(text.to_lowercase());
        let cell = |row: &Row| match (self.sort.as_str(), row.standings.first()) {
            ("name", _) => Some(text(&row.student.name)),
            ("section", _) => row.student.section.as_deref().map(text),
            ("total", _) => row.totals.percent.map(Cell::Number),
            ("so_far", _) => row.totals.so_far.map(Cell::Number),
            ("status", Some(standing)) => Some(text(standing.status())),
            ("attempts", Some(standing)) => Some(Cell::Number(standing.attempts as f64)),
            ("held", Some(standing)) => standing.parts.held_score.map(Cell::Number),
            _ => row.standings[place?].score().map(Cell::Number),
        };
        let mut keyed: Vec<_> = rows.map(|row| (cell(&row), row.student)).collect();
        keyed.sort_by(|(a, _), (b, _)| match (a, b) {
            (Some(a), Some(b)) => {
                let rising = a.partial_cmp(b).unwrap_or(Ordering::Equal);
                if self.descending {
                    rising.reverse()
                } else {
                    rising
                }
            }
            _ => a.is_none().cmp(&b.is_none()),
        });
        keyed.into_iter().map(|(_, student)| student).collect()
    }

    /// The order that a press on the heading of `column` asks for.
    pub(super) fn toggled(&self, column: &str) -> Self {
        Self {
            sort: column.to_owned(),
            descending: self.sort == column && !self.descending,
        }
    }

    /// The value of `aria-sort` on the heading of `column`.
    pub(super) fn direction(&self, column: &str) -> &'static str {
        match (self.sort == column, self.descending) {
            (false, _) => "none",
            (true, false) => "ascending",
            (true, true) => "descending",
        }
    }

    pub(super) fn query(&self) -> String {
        serde_urlencoded::to_string(self).unwrap_or_default()
    }
}

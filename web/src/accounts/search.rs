//! Searching a long list of people.

use diesel::expression::BoxableExpression;
use diesel::pg::Pg;
use diesel::sql_types::{Bool, Text};
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Search {
    pub q: String,
    pub section: String,
}

impl Search {
    pub(crate) fn of(words: &str) -> Self {
        Self {
            q: words.into(),
            ..Self::default()
        }
    }

    /// Whether the words occur, in any letter case, in any of the SQL `columns`.
    pub(crate) fn occurs_in<From>(
        &self,
        columns: &'static str,
    ) -> Box<dyn BoxableExpression<From, Pg, SqlType = Bool>> {
        let start = format!("strpos(lower(concat_ws(' ', {columns})), lower(");
        let words = self.q.trim().replace('\0', "");
        Box::new(
            diesel::dsl::sql::<Bool>(&start)
                .bind::<Text, _>(words)
                .sql(")) > 0"),
        )
    }

    /// The address of this search in the list at `path`.
    pub(crate) fn address(&self, path: &str) -> String {
        let query = serde_urlencoded::to_string([("q", &self.q), ("section", &self.section)]);
        format!("{path}?{}", query.unwrap_or_default())
    }
}

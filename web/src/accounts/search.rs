//! Searching and paging a long list of people.

use diesel::expression::BoxableExpression;
use diesel::pg::Pg;
use diesel::sql_types::{Bool, Text};
use serde::Deserialize;

pub(crate) const PAGE_SIZE: i64 = 50;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Search {
    pub q: String,
    pub section: String,
    /// Counted from 1.
    page: u32,
}

/// One page of a list, with the addresses of its neighbours.
pub(crate) struct Pages {
    pub found: i64,
    pub number: i64,
    pub count: i64,
    pub previous: Option<String>,
    pub next: Option<String>,
}

impl Pages {
    pub(crate) fn offset(&self) -> i64 {
        (self.number - 1) * PAGE_SIZE
    }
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

    pub(crate) fn pages(&self, path: &str, found: i64) -> Pages {
        let count = ((found + PAGE_SIZE - 1) / PAGE_SIZE).max(1);
        let number = i64::from(self.page).clamp(1, count);
        let query = serde_urlencoded::to_string([("q", &self.q), ("section", &self.section)]);
        let query = query.unwrap_or_default();
        let link = |page: i64| {
            (1..=count)
                .contains(&page)
                .then(|| format!("{path}?{query}&page={page}"))
        };
        Pages {
            found,
            number,
            count,
            previous: link(number - 1),
            next: link(number + 1),
        }
    }
}

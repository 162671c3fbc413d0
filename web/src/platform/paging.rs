//! Long lists, a page at a time.

use serde::Deserialize;

const ROWS: u16 = 50;

/// The `page` in an address, counted from 1.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct Page {
    page: Option<u32>,
}

/// Links to the pages on either side.
pub(crate) struct Pager {
    pub previous: Option<String>,
    pub next: Option<String>,
}

impl Page {
    /// One row more than is shown, which tells whether there is a next page.
    pub(crate) const LIMIT: i64 = ROWS as i64 + 1;

    fn number(self) -> i64 {
        self.page.unwrap_or(1).max(1).into()
    }

    pub(crate) fn offset(self) -> i64 {
        (self.number() - 1) * i64::from(ROWS)
    }

    /// Drops the extra row. The links keep `filters`, which is a query string.
    pub(crate) fn cut<T>(self, rows: &mut Vec<T>, filters: &str) -> Pager {
        let has_more = rows.len() > usize::from(ROWS);
        rows.truncate(ROWS.into());
        let joint = if filters.is_empty() { "" } else { "&" };
        let link = |step: i64| format!("?{filters}{joint}page={}", self.number() + step);
        Pager {
            previous: (self.number() > 1).then(|| link(-1)),
            next: has_more.then(|| link(1)),
        }
    }
}

impl Pager {
    pub(crate) fn has_others(&self) -> bool {
        self.previous.is_some() || self.next.is_some()
    }
}

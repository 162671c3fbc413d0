//! Long lists, a page at a time.

use serde::Deserialize;

const ROWS: u32 = 50;

/// The `page` in an address, counted from 1.
#[derive(Clone, Copy, Default, Deserialize)]
pub(crate) struct Page {
    page: Option<u32>,
}

/// One page of a list, with links to its neighbours.
pub(crate) struct Pager {
    /// Rows in the whole list.
    pub found: usize,
    pub number: usize,
    pub count: usize,
    /// The address that the links add `page` to.
    base: String,
}

impl Page {
    /// This page of a list of `found` rows, or the nearest that exists. `base` is the list's
    /// address with its filters, and may start at the question mark.
    pub(crate) fn among(self, found: impl TryInto<usize>, base: &str) -> Pager {
        let found = found.try_into().unwrap_or(0);
        let count = found.div_ceil(ROWS as usize).max(1);
        Pager {
            found,
            number: (self.page.unwrap_or(1) as usize).clamp(1, count),
            count,
            base: base.to_owned(),
        }
    }
}

impl Pager {
    pub(crate) const LIMIT: i64 = ROWS as i64;

    pub(crate) fn offset(&self) -> i64 {
        (self.number as i64 - 1) * Self::LIMIT
    }

    /// Cuts the whole list down to this page.
    pub(crate) fn keep<T>(&self, rows: &mut Vec<T>) {
        rows.drain(..(self.offset() as usize).min(rows.len()));
        rows.truncate(ROWS as usize);
    }

    pub(crate) fn previous(&self) -> Option<String> {
        self.link(self.number - 1)
    }

    pub(crate) fn next(&self) -> Option<String> {
        self.link(self.number + 1)
    }

    fn link(&self, number: usize) -> Option<String> {
        let joint = if self.base.contains('?') { '&' } else { '?' };
        let exists = (1..=self.count).contains(&number);
        exists.then(|| format!("{}{joint}page={number}", self.base))
    }
}

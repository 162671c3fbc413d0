//! The one reader of people's tables: rosters, gradebooks and recordings.
//!
//! A [`Mapping`] says which column was taken for what, and asks where it cannot tell. [`Choices`]
//! are the user's answers. See `docs/tables.md`.

mod delimited;
mod headings;
pub(crate) mod line;
mod mapping;
pub mod marks;
mod maximum;
pub mod numbers;
mod people;
mod phrase;
mod rows;
mod sheet;
mod survey;
pub(crate) mod vocabulary;
mod workbook;

pub(crate) use mapping::Candidate;
pub use mapping::{Choices, Column, Field, Mapping, Question};
pub use people::{Entry, People};
pub(crate) use phrase::tokens;
pub use rows::LeftOut;
pub(crate) use rows::{says_none, shuts_out};
pub use sheet::Edits;

/// Why a file gives no table. Rows are counted as lines of the file, from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TableError {
    #[error("the file has no rows")]
    Empty,
    #[error("the file is neither text nor an xlsx workbook: save it as CSV and try again")]
    NotText,
    #[error("the workbook cannot be read ({0}): save it as CSV and try again")]
    Workbook(String),
    #[error("the table is too large: save just the sheet and the columns that you need as CSV")]
    TooLarge,
    #[error("the sheets {0:?} and {1:?} both list people: keep one, or save it as CSV")]
    AmbiguousSheets(String, String),
    #[error(
        "row {0}: a quotation mark is never closed, which hides the rows after it; close or remove it"
    )]
    OpenQuote(usize),
    #[error("row {0} holds the headings again in another order: give each table a file of its own")]
    OtherHeadings(usize),
    /// One of the [`Choices`] names something that the file does not have.
    #[error("{0}")]
    Choice(String),
}

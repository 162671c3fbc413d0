//! The class's marks. One [`table::Table`] feeds the pages, the exports and the API.

mod fill;
pub(crate) mod filter;
mod lms;
pub(crate) mod routes;
mod statistics;
pub(crate) mod table;

//! The class's marks. One [`table::Table`] feeds the pages, the exports and the API.

mod fill;
pub(crate) mod filter;
mod lms;
mod order;
pub(crate) mod routes;
pub(crate) mod table;

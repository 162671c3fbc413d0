//! The class's marks. One [`table::Table`] feeds the pages, the exports and the API.

mod fill;
pub(crate) mod filter;
mod lms;
pub(crate) mod routes;
mod statistics;
pub(crate) mod table;
mod weights;

/// To one decimal.
pub(crate) fn rounded(points: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (points * 10.0).round() / 10.0 + 0.0
}

/// [`rounded`], without a trailing ".0".
pub(crate) fn points(points: f64) -> String {
    rounded(points).to_string()
}

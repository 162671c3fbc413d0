//! The class's marks, as tables and exports.

pub(crate) mod routes;

use crate::marks::{Mark, all as marks};

/// To one decimal, without a trailing ".0".
pub(crate) fn points(points: f64) -> String {
    // Adding zero turns -0 into 0.
    ((points * 10.0).round() / 10.0 + 0.0).to_string()
}

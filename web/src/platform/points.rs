//! Points as they are shown and exported.

/// To one decimal.
pub(crate) fn rounded(points: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (points * 10.0).round() / 10.0 + 0.0
}

/// [`rounded`], without a trailing ".0".
pub(crate) fn points(points: f64) -> String {
    rounded(points).to_string()
}

//! Keeps stored series small without changing how they look.

use super::Point;

/// About one for each pixel across a plot; each keeps its lowest and highest point.
const BUCKETS: usize = 500;

/// JSON has no infinity, and arithmetic on an axis must not reach it.
pub(super) fn is_drawable(value: f64) -> bool {
    value.abs() < 1e100
}

pub(super) fn compact(points: impl IntoIterator<Item = (f64, f64)>) -> Vec<Point> {
    let drawable = |(x, y): &(f64, f64)| is_drawable(*x) && is_drawable(*y);
    let points: Vec<_> = points.into_iter().filter(drawable).collect();
    let mut kept: Vec<usize> = Vec::new();
    if points.len() <= 2 * BUCKETS {
        kept.extend(0..points.len());
    } else {
        let width = points.len().div_ceil(BUCKETS);
        let by_height = |i: &usize, j: &usize| points[*i].1.total_cmp(&points[*j].1);
        for start in (0..points.len()).step_by(width) {
            let bucket = start..points.len().min(start + width);
            kept.extend(bucket.clone().min_by(by_height));
            kept.extend(bucket.max_by(by_height));
        }
        kept.extend([0, points.len() - 1]);
        kept.sort_unstable();
        kept.dedup();
    }
    kept.into_iter()
        .map(|i| [round(points[i].0, 6), round(points[i].1, 5)])
        .collect()
}

/// To so many significant digits, so that it prints short.
fn round(value: f64, digits: i32) -> f64 {
    if value.abs() < 1e-100 {
        return 0.0;
    }
    let scale = 10f64.powi(digits - 1 - value.abs().log10().floor() as i32);
    (value * scale).round() / scale
}

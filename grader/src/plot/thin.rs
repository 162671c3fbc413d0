//! Keeps stored series small without changing how they look.

use super::Point;

/// About one for each pixel across a plot; each keeps its lowest and highest point.
const BUCKETS: usize = 500;

/// JSON has no infinity, and arithmetic on an axis must not reach it.
pub(super) fn is_drawable(value: f64) -> bool {
    value.abs() < 1e100
}

pub(super) fn compact(points: impl IntoIterator<Item = (f64, f64)>) -> Vec<Point> {
    let mut points: Vec<_> = points.into_iter().collect();
    points.retain(|&(x, y)| is_drawable(x) && is_drawable(y));
    let rounded = |&(x, y): &(f64, f64)| [round(x, 6), round(y, 5)];
    if points.len() <= 2 * BUCKETS {
        return points.iter().map(rounded).collect();
    }
    let width = points.len().div_ceil(BUCKETS);
    let mut kept = vec![0];
    for (start, bucket) in (0..).step_by(width).zip(points.chunks(width)) {
        kept.extend(extremes(bucket).map(|i| start + i));
    }
    kept.push(points.len() - 1);
    kept.dedup();
    kept.into_iter().map(|i| rounded(&points[i])).collect()
}

/// The places of the first lowest point and the last highest, in order.
fn extremes(bucket: &[(f64, f64)]) -> [usize; 2] {
    let (mut low, mut high) = ((0, f64::INFINITY), (0, f64::NEG_INFINITY));
    for (i, &(_, y)) in bucket.iter().enumerate() {
        if y < low.1 {
            low = (i, y);
        }
        if y >= high.1 {
            high = (i, y);
        }
    }
    [low.0.min(high.0), low.0.max(high.0)]
}

/// To so many significant digits, so that it prints short.
fn round(value: f64, digits: i32) -> f64 {
    if value.abs() < 1e-100 {
        return 0.0;
    }
    let scale = 10f64.powi(digits - 1 - value.abs().log10().floor() as i32);
    (value * scale).round() / scale
}

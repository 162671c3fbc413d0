//! Keeps stored series small without changing how they look.

use super::Point;

/// About one for each pixel across a plot; each keeps its lowest and highest point.
const BUCKETS: usize = 500;

/// JSON has no infinity, and arithmetic on an axis must not reach it.
pub(super) fn is_drawable(value: f64) -> bool {
    value.abs() < 1e100
}

pub(super) fn compact(points: impl IntoIterator<Item = (f64, f64)>) -> Vec<Point> {
    let points = points.into_iter();
    // A long run's series is not worth copying merely to count it.
    let kept = match points.size_hint() {
        (least, Some(most)) if least == most => thin(points, most),
        _ => {
            let points: Vec<_> = points.collect();
            thin(points.iter().copied(), points.len())
        }
    };
    let rounded = |(x, y)| [round(x, 6), round(y, 5)];
    kept.into_iter().map(rounded).collect()
}

/// Of `count` points: the first, the last, and each bucket's lowest and highest, in order.
fn thin(points: impl Iterator<Item = (f64, f64)>, count: usize) -> Vec<(f64, f64)> {
    let drawable = points.filter(|&(x, y)| is_drawable(x) && is_drawable(y));
    if count <= 2 * BUCKETS {
        return drawable.collect();
    }
    let mut numbered = drawable.enumerate();
    let mut kept = Vec::with_capacity(2 * BUCKETS + 2);
    let mut last = None;
    while let Some(first) = numbered.next() {
        let (mut low, mut high, mut end) = (first, first, first);
        for point in numbered.by_ref().take(count.div_ceil(BUCKETS) - 1) {
            let height = |(_, (_, y)): (usize, (f64, f64))| y;
            if height(point) < height(low) {
                low = point;
            } else if height(point) >= height(high) {
                high = point;
            }
            end = point;
        }
        kept.extend(last.is_none().then_some(first));
        kept.extend(if low.0 < high.0 {
            [low, high]
        } else {
            [high, low]
        });
        last = Some(end);
    }
    kept.extend(last);
    kept.dedup_by_key(|(number, _)| *number);
    kept.into_iter().map(|(_, point)| point).collect()
}

/// To so many significant digits, so that it prints short.
fn round(value: f64, digits: i32) -> f64 {
    if value.abs() < 1e-100 {
        return 0.0;
    }
    let scale = 10f64.powi(digits - 1 - value.abs().log10().floor() as i32);
    (value * scale).round() / scale
}

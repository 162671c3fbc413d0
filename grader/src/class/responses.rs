//! A class's responses on one plot. They are read from the reports, so no log is graded again.

use crate::assess::marking::CURVES;
use crate::assess::report::Report;
use crate::base::plot::Plot;

/// How many times the median is taken at.
const MEDIAN_POINTS: u32 = 240;

type Curve = Vec<[f64; 2]>;

/// The average step, push or impulse, or else the whole run. The rest of the report is let go.
pub fn response(report: Report) -> Option<Plot> {
    report.plots.into_iter().next()
}

/// The measured curve of each [`response`], with their median and the reference. `None` without any.
pub fn overlay(responses: &[Plot]) -> Option<Plot> {
    let alike = |title: &str| {
        responses
            .iter()
            .filter(|plot| plot.title() == title)
            .count()
    };
    // A run that fell early has no average, and its other plots have another clock.
    let usual = responses.iter().max_by_key(|plot| alike(plot.title()))?;
    let [measured, _, reference] = CURVES;
    let same = responses
        .iter()
        .filter(|plot| plot.title() == usual.title());
    let curves: Vec<Curve> = same.map(|plot| plot.points_of(measured)).collect();
    let pairs = |curve: Curve| curve.into_iter().map(|[x, y]| (x, y));
    let median = median(&curves);
    let name = format!("Each of {} runs", curves.len());
    let plot = usual
        .axes_alone()
        .bundle(name, curves.into_iter().map(pairs));
    Some((plot.line("Median", median)).guide(reference, pairs(usual.points_of(reference))))
}

/// At each time, over the curves that reach it.
fn median(curves: &[Curve]) -> Vec<(f64, f64)> {
    let times = || curves.iter().flatten().map(|point| point[0]);
    let start = times().fold(f64::INFINITY, f64::min);
    let end = times().fold(f64::NEG_INFINITY, f64::max);
    let at = |step: u32| {
        let time = (start + (end - start) * f64::from(step) / f64::from(MEDIAN_POINTS)).min(end);
        let mut heights: Vec<f64> = curves
            .iter()
            .filter_map(|curve| height(curve, time))
            .collect();
        heights.sort_by(f64::total_cmp);
        let upper = heights.get(heights.len() / 2)?;
        Some((
            time,
            f64::midpoint(heights[(heights.len() - 1) / 2], *upper),
        ))
    };
    (0..=MEDIAN_POINTS).filter_map(at).collect()
}

fn height(curve: &[[f64; 2]], time: f64) -> Option<f64> {
    let next = curve.partition_point(|point| point[0] < time);
    let [x1, y1] = *curve.get(next)?;
    if x1 == time {
        return Some(y1);
    }
    let [x0, y0] = curve[next.checked_sub(1)?];
    Some(y0 + (y1 - y0) * (time - x0) / (x1 - x0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_follows_the_middle_curve_and_goes_on_where_one_ends() {
        let ramp = |slope: f64, end: f64| vec![[0.0, 0.0], [end, slope * end]];
        let median = median(&[ramp(1.0, 4.0), ramp(100.0, 2.0), ramp(2.0, 4.0)]);
        assert_eq!(median[60], (1.0, 2.0));
        assert_eq!(median[240], (4.0, 6.0));
        assert!(super::median(&[Vec::new()]).is_empty());
    }
}

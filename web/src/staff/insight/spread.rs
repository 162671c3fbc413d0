//! The mean, median and histogram of some marks.

use crate::platform::points::rounded;

pub(crate) const BINS: usize = 10;

/// In points.
pub(crate) struct Spread {
    pub count: usize,
    pub mean: f64,
    pub median: f64,
    /// Of the marks themselves, not as an estimate from a sample.
    pub deviation: f64,
    pub lowest: f64,
    pub highest: f64,
    /// How many marks fall in each tenth of the total. A tenth holds its lower end, and the last
    /// holds full marks too.
    pub bins: [usize; BINS],
}

impl Spread {
    /// `None` if there are no marks.
    pub(crate) fn of(mut marks: Vec<f64>, out_of: f64) -> Option<Self> {
        marks.sort_by(f64::total_cmp);
        let (count, lowest, highest) = (marks.len(), *marks.first()?, *marks.last()?);
        let mean = marks.iter().sum::<f64>() / count as f64;
        let squares: f64 = marks.iter().map(|mark| (mark - mean).powi(2)).sum();
        let mut bins = [0; BINS];
        for mark in &marks {
            // A mark on a boundary may be a hair under it in binary.
            let bin = BINS as f64 * mark / rounded(out_of) + 1e-9;
            bins[(bin as usize).min(BINS - 1)] += 1;
        }
        Some(Self {
            count,
            mean,
            median: f64::midpoint(marks[(count - 1) / 2], marks[count / 2]),
            deviation: (squares / count as f64).sqrt(),
            lowest,
            highest,
            bins,
        })
    }

    /// Each bin's count, and the height of its bar if the tallest is `tallest`.
    pub(crate) fn bars(&self, tallest: usize) -> Vec<(usize, usize)> {
        let most = self.bins.iter().copied().max().unwrap_or(0).max(1);
        let bar = |&count: &usize| (count, (count * tallest).div_ceil(most));
        self.bins.iter().map(bar).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_figures_are_those_of_a_textbook_example() {
        let spread = Spread::of(vec![9.0, 4.0, 2.0, 4.0, 5.0, 4.0, 7.0, 5.0], 9.0).unwrap();
        assert_eq!(
            [spread.mean, spread.median, spread.deviation],
            [5.0, 4.5, 2.0]
        );
        assert_eq!(spread.bins, [0, 0, 1, 0, 3, 2, 0, 1, 0, 1]);
        assert!(Spread::of(Vec::new(), 9.0).is_none());
    }

    #[test]
    fn a_mark_on_a_boundary_is_in_the_bin_above_it() {
        for total in 1..=200 {
            let marks = (0..10).map(|tenths| rounded(f64::from(tenths * total) / 10.0));
            assert_eq!(
                Spread::of(marks.collect(), total.into()).unwrap().bins,
                [1; BINS]
            );
        }
    }
}

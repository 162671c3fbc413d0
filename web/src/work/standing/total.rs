//! A student's course totals: the weighted mean of their marks, less the lowest.

use super::{Progress, Standing};
use crate::platform::points::rounded;

/// Percentages, to one decimal.
#[derive(Clone, Default)]
pub(crate) struct Totals {
    /// Over every assignment. Work that is missing or not yet due counts as zero, and a pending
    /// mark leaves no total.
    pub percent: Option<f64>,
    /// Over the work that has a mark, or is missing.
    pub so_far: Option<f64>,
    /// The places of the assignments that `so_far` drops as the lowest.
    pub dropped: Vec<usize>,
    /// `so_far` leaves out work that has been handed in, but has no mark yet.
    pub awaits_marks: bool,
}

#[derive(Clone, Copy)]
struct Share {
    place: usize,
    weight: f64,
    /// Of the assignment's points, from 0 to 1.
    earned: f64,
}

impl Totals {
    /// Excused work is left out of both totals.
    pub(crate) fn of<'a>(
        weighted: impl Iterator<Item = (f64, &'a Standing)>,
        drop_lowest: i32,
    ) -> Self {
        let drop_lowest = usize::try_from(drop_lowest).unwrap_or(0);
        let (mut all, mut so_far, mut awaits_marks) = (Vec::new(), Vec::new(), false);
        for (place, (weight, standing)) in weighted.enumerate() {
            let out_of = rounded(standing.out_of);
            if weight <= 0.0 || out_of <= 0.0 {
                continue;
            }
            let share = Share {
                place,
                weight,
                earned: standing.score().unwrap_or(0.0) / out_of,
            };
            match standing.progress {
                Progress::Excused => {}
                Progress::Pending(_) | Progress::Withheld => awaits_marks = true,
                Progress::NotYetDue => all.push(share),
                Progress::Missing | Progress::Final(_) => {
                    all.push(share);
                    so_far.push(share);
                }
            }
        }
        drop_worst(&mut all, drop_lowest);
        let dropped = drop_worst(&mut so_far, drop_lowest);
        let percent =
            |shares: &[Share]| (!shares.is_empty()).then(|| rounded(100.0 * mean(shares)));
        Self {
            percent: percent(&all).filter(|_| !awaits_marks),
            so_far: percent(&so_far),
            dropped,
            awaits_marks,
        }
    }
}

fn mean(shares: &[Share]) -> f64 {
    let sum = |term: fn(&Share) -> f64| shares.iter().map(term).sum::<f64>();
    sum(|share| share.weight * share.earned) / sum(|share| share.weight)
}

/// Takes out the `count` shares whose loss raises the mean most, but never the last one, and
/// returns their places. With unequal weights these need not be the lowest.
fn drop_worst(shares: &mut Vec<Share>, count: usize) -> Vec<usize> {
    let kept = shares.len().saturating_sub(count).max(1);
    if kept >= shares.len() {
        return Vec::new();
    }
    // Dinkelbach's method: keep those that add most above the best mean so far, until it stops rising.
    let mut best = mean(shares);
    loop {
        let surplus = |share: &Share| share.weight * (share.earned - best);
        shares.sort_by(|a, b| (surplus(b).total_cmp(&surplus(a))).then(b.place.cmp(&a.place)));
        let next = mean(&shares[..kept]);
        if next <= best {
            return shares.drain(kept..).map(|share| share.place).collect();
        }
        best = next;
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn no_other_choice_of_marks_to_drop_gives_a_higher_total() {
        let mut rng = StdRng::seed_from_u64(1);
        for _ in 0..2000 {
            let share = |place| Share {
                place,
                weight: [0.1, 1.0, 1.0, 2.5, 40.0][rng.random_range(0..5)],
                earned: f64::from(rng.random_range(0..=10)) / 10.0,
            };
            let all: Vec<Share> = (0..7).map(share).collect();
            let count = rng.random_range(0..9);
            let choices = (1..1_u32 << 7).filter(|kept| kept.count_ones() == 7 - count.min(6));
            let means = choices.map(|kept| {
                let chosen = all.iter().filter(|share| kept >> share.place & 1 == 1);
                mean(&chosen.copied().collect::<Vec<_>>())
            });
            let best = means.fold(0.0, f64::max);
            let mut kept = all.clone();
            assert_eq!(
                drop_worst(&mut kept, count as usize).len(),
                count.min(6) as usize
            );
            assert!((mean(&kept) - best).abs() < 1e-12);
        }
    }
}

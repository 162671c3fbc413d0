//! The statistical thresholds, each from a model of an honest run and a rate of false alarms.

use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, Normal};

/// The chance, per honest run, that noise alone passes a threshold that leads to `mismatch`.
const MISMATCH_ALARM: f64 = 1e-9;
/// The same for a threshold that leads to `inconclusive`.
const INCONCLUSIVE_ALARM: f64 = 1e-4;

/// The worst link we allow for garbles one value in this share of rows, undetectably.
const GARBLED_ROWS: f64 = 0.01;
/// Hands, slips and glitches may upset the pendulum in this share of an honest run.
const UPSET_SPANS: f64 = 0.1;
/// The relative standard deviation of a fitted parameter: over twice what simulation shows.
const FIT_ERROR: f64 = 0.05;

/// Whether `count` or more of `trials`, each with chance `each`, is rarer than `alarm`.
fn is_too_many(count: usize, trials: usize, each: f64, alarm: f64) -> bool {
    let chance = |model: Binomial| model.sf(count as u64 - 1);
    count > 0 && Binomial::new(each, trials as u64).is_ok_and(|model| chance(model) < alarm)
}

/// More rows differ from their replay than a bad link could explain.
pub(super) fn is_beyond_garbling(differing: usize, replayed: usize) -> bool {
    is_too_many(differing, replayed, GARBLED_ROWS, MISMATCH_ALARM)
}

/// More independent spans defy the pendulum's equation than accidents could explain.
pub(super) fn is_beyond_accidents(outliers: usize, spans: usize) -> bool {
    is_too_many(outliers, spans, UPSET_SPANS, INCONCLUSIVE_ALARM)
}

/// Whether a fitted value could come from a kit whose true one lies in this range.
pub(super) fn could_lie_in(fitted: f64, [low, high]: [f64; 2]) -> bool {
    let margin = FIT_ERROR * Normal::standard().inverse_cdf(1.0 - INCONCLUSIVE_ALARM);
    (low * (1.0 - margin)..=high * (1.0 + margin)).contains(&fitted)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thresholds_agree_with_scipy() {
        // binom.isf(1e-9, 15000, 0.01), binom.isf(1e-4, 150, 0.1) and norm.isf(1e-4) = 3.719.
        assert!(!is_beyond_garbling(229, 15000) && is_beyond_garbling(230, 15000));
        assert!(!is_beyond_accidents(30, 150) && is_beyond_accidents(31, 150));
        assert!(could_lie_in(71.1, [38.0, 60.0]) && !could_lie_in(71.2, [38.0, 60.0]));
        assert!(!is_beyond_garbling(0, 0));
    }
}

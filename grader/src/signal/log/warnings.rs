//! Judges a fit: whether it is good, and whether a real kit could have it.

use std::ops::RangeInclusive;

use super::samples::Grid;
use crate::signal::fit::Fit;

/// Real kits lie between 38 and 60 /s². This leaves room for another rod, but not for a wrong unit.
const OMEGA2: RangeInclusive<f64> = 30.0..=75.0;
/// Real kits lie between 0.55 and 0.80.
const COUPLING: RangeInclusive<f64> = 0.4..=1.0;
const GOOD_R2: f64 = 0.8;
/// Up to one span in this many may be a nudge.
const SPANS_PER_OUTLIER: usize = 4;
/// The fit needs rows this far apart, in seconds.
const INTERVAL_S: RangeInclusive<f64> = 1e-4..=0.05;

fn is_good(fit: &Fit) -> bool {
    fit.r2 >= GOOD_R2 && fit.outliers * SPANS_PER_OUTLIER <= fit.windows
}

/// Whether the columns and the time base behind this fit are likely to be the right ones.
pub(super) fn is_believable(fit: Option<Fit>) -> bool {
    fit.is_some_and(|fit| is_good(&fit) && OMEGA2.contains(&fit.omega2))
}

pub(super) fn of_fit(fit: Option<Fit>, grid: Option<&Grid<'_>>, rotor_moves: bool) -> Vec<String> {
    let mut warnings = Vec::new();
    let Some(fit) = fit else {
        let odd = grid
            .map(|grid| grid.dt_s)
            .filter(|interval_s| !INTERVAL_S.contains(interval_s));
        warnings.extend(odd.map(|interval_s| {
            format!("The rows come at {:.1} a second, and the fit needs 20 to 10,000. Check the time's column and its unit.", interval_s.recip())
        }));
        if warnings.is_empty() && grid.is_some_and(Grid::has_many_gaps) {
            warnings.push("The rows are unevenly spaced, or many are missing, and the fit cannot cross the gaps. Record at a steady rate.".into());
        }
        return warnings;
    };
    if !is_good(&fit) {
        warnings.push(format!(
            "The fit is poor: R² is {:.2}, and {} of {} spans do not follow the pendulum's equation. Do not rely on these figures. Check the columns and their units, and that nothing touched the pendulum.",
            fit.r2, fit.outliers, fit.windows
        ));
    }
    if !OMEGA2.contains(&fit.omega2) {
        warnings.push(format!(
            "An ω² of {:.1} /s² is implausible: real kits lie between 38 and 60. Check the time base or the rate, and which column is the pendulum.",
            fit.omega2
        ));
    }
    if rotor_moves && !COUPLING.contains(&fit.coupling) {
        warnings.push(format!(
            "A coupling of {:.2} is implausible: real kits lie between 0.55 and 0.80. Check both angles' columns and units. A rotor that hardly accelerates cannot show the coupling.",
            fit.coupling
        ));
    }
    warnings
}

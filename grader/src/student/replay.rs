//! A graded run's motion, for playing it again beside its simulation.
//!
//! It is read from the report's own plots, so it is the simulation that was marked, and it costs no
//! second grading.

use serde::Serialize;

use crate::assess::marking::{CURVES, WHOLE_RUN};
use crate::assess::report::Report;
use crate::base::plot::Plot;

/// Seconds since control began and degrees, in order of time but not evenly spaced.
type Curve = Vec<[f64; 2]>;

/// The pendulum's angle is from its balance point, and rises when a hanging tip leads the arm.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Replay {
    pub rotor: Curve,
    pub pendulum: Curve,
    pub reference: Curve,
    /// These end early if the simulated pendulum falls.
    pub simulated_rotor: Curve,
    pub simulated_pendulum: Curve,
}

/// Whether a replay is read from this plot, which then shares its clock.
pub fn is_replayed(plot: &Plot) -> bool {
    WHOLE_RUN.contains(&plot.title())
}

/// `None` if the report has no plots of the whole run.
pub fn replay(report: &Report) -> Option<Replay> {
    let [rotor, pendulum] =
        WHOLE_RUN.map(|title| report.plots.iter().find(|plot| plot.title() == title));
    let [rotor, simulated_rotor, reference] =
        CURVES.map(|name| rotor.map(|plot| plot.points_of(name)));
    let [pendulum, simulated_pendulum, _] =
        CURVES.map(|name| pendulum.map(|plot| plot.points_of(name)));
    Some(Replay {
        rotor: rotor?,
        pendulum: pendulum?,
        reference: reference?,
        simulated_rotor: simulated_rotor?,
        simulated_pendulum: simulated_pendulum?,
    })
}

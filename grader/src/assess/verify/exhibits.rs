//! The plots that staff see beside a held submission.

use upright_core::drive::{Drive, Profile};

use super::replay::free_run;
use crate::assess::mentions;
use crate::base::plot::Plot;
use crate::signal::log::Trace;

const TIME: &str = "Time since the probe began (s)";

/// The logged rotor beside what each profile makes of the logged commands, then the differences.
pub(super) fn plots(trace: &Trace, own: Profile, source: Option<(&str, Profile)>) -> Vec<Plot> {
    let time_s = |cycle: usize| cycle as f64 * trace.cycle_s();
    let logged = trace
        .rows
        .iter()
        .flatten()
        .map(|row| (time_s(row.cycle as usize), row.rotor_steps.into()));
    let mut rotor = Plot::new("Logged rotor and its replays", TIME, "Rotor angle (steps)")
        .line("Logged", logged);
    let mut errors = Plot::new("Logged rotor less each replay", TIME, "Difference (steps)")
        // First in both plots, so that each profile keeps its colour.
        .line(
            "No difference",
            [(0.0, 0.0), (time_s(trace.rows.len()), 0.0)],
        );
    let profiles = [("This student's profile".to_owned(), own)].into_iter();
    for (name, profile) in
        profiles.chain(source.map(|(login, profile)| (mentions::IN_PLOT.of(login), profile)))
    {
        let replayed = replayed(trace, profile);
        let error = |&(cycle, steps): &(usize, i32)| {
            Some((
                time_s(cycle),
                f64::from(trace.rows[cycle]?.rotor_steps) - f64::from(steps),
            ))
        };
        errors = errors.dashed(name.clone(), replayed.iter().filter_map(error));
        rotor = rotor.dashed(
            name,
            replayed
                .iter()
                .map(|&(cycle, steps)| (time_s(cycle), steps.into())),
        );
    }
    vec![rotor, errors]
}

/// Replay from the first row, so that a wrong profile's error builds up. Lost commands would make a
/// right one look wrong, so after a gap it leaves off until the next checkpoint.
fn replayed(trace: &Trace, profile: Profile) -> Vec<(usize, i32)> {
    let checkpoints = trace
        .checkpoints
        .iter()
        .map(|c| (c.to as usize, c.state.drive));
    let mut points: Vec<(usize, i32)> = Vec::new();
    for (start, drive) in [(0, Drive::default())].into_iter().chain(checkpoints) {
        if points.last().is_none_or(|&(reached, _)| reached < start) {
            points.extend(
                free_run(trace, profile, start, drive)
                    .take_while(|&(cycle, _)| trace.rows[cycle].is_some()),
            );
        }
    }
    points
}

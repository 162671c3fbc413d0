//! Exact replay: the logged commands through a drive, and the logged angles through the controller.

use upright_core::drive::{Drive, Profile};
use upright_core::law::{Law, Sample, State};
use upright_core::record::{Checkpoint, Row};
use upright_core::signal::Demand;

use super::loose::Stretch;
use crate::signal::log::Trace;

/// How the rows that could be replayed compare with the log.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub replayed: usize,
    /// The cycles that differ.
    pub differing: Vec<usize>,
    /// The fresh starts after which some row differed. One bad command spoils only one of them.
    pub spoiled_starts: usize,
}

impl Tally {
    fn count(&mut self, cycle: usize, started: usize, agrees: bool) {
        self.replayed += 1;
        if !agrees {
            self.spoiled_starts += usize::from(self.differing.last() < Some(&started));
            self.differing.push(cycle);
        }
    }
}

pub(super) struct Replay {
    pub drive: Tally,
    pub controller: Tally,
    /// The rows between a gap and the next signed checkpoint, where the exact state is unknown.
    pub loose: Vec<Stretch>,
}

/// What the control law was given in a logged cycle.
pub(super) fn sample(law: &Law, tick: u32, row: &Row) -> Sample {
    let moved = law
        .experiment
        .signal
        .rotor_move(law.experiment.timing, tick);
    Sample {
        tick,
        pendulum_counts: row.pendulum_counts,
        rotor_steps: row.rotor_steps,
        demand: moved.map_or(Demand::Track(row.reference_steps), Demand::Move),
    }
}

/// Replays every row whose state is known: from the start, and again from each signed checkpoint.
pub(super) fn replay(trace: &Trace, law: &Law, signed: &[&Checkpoint]) -> Replay {
    let cycle_s = law.experiment.timing.cycle_s();
    let control = trace.control.unwrap_or(usize::MAX);
    let (mut drive, mut controller, mut loose) =
        (Tally::default(), Tally::default(), Vec::<Stretch>::new());
    let profile_at = trace.drive_profiles(law.profile);
    let mut checkpoints = signed.iter().peekable();
    let mut state = State::default();
    // The controller's own memory is only known once a checkpoint has given it.
    let (mut drive_known, mut controller_known, mut started) = (true, false, 0);

    for (cycle, row) in trace.rows.iter().enumerate() {
        if let Some(checkpoint) = checkpoints.next_if(|c| c.to as usize == cycle) {
            state = checkpoint.state;
            (drive_known, controller_known, started) = (true, cycle >= control, cycle);
        } else if cycle == control {
            state = trace.fresh_state(state.drive.steps());
        }
        let Some(row) = row else {
            drive_known = false;
            continue;
        };
        if !drive_known {
            match loose.last_mut() {
                Some(stretch) if stretch.cycles.end == cycle && cycle != control => {
                    stretch.cycles.end += 1
                }
                _ => loose.push(Stretch {
                    cycles: cycle..cycle + 1,
                    last_known: state,
                }),
            }
            continue;
        }
        drive.count(cycle, started, state.drive.steps() == row.rotor_steps);
        if controller_known {
            let command = law.command(&mut state, &sample(law, (cycle - control) as u32, row));
            controller.count(cycle, started, command == row.command);
        }
        state
            .drive
            .advance(&profile_at(cycle), cycle_s, row.command.total());
    }
    Replay {
        drive,
        controller,
        loose,
    }
}

/// The rotor steps that a profile makes of the logged commands from `start` on, each with its cycle.
/// Through lost rows it holds the last command, which is right for most of the probe.
pub(super) fn free_run(
    trace: &Trace,
    profile: Profile,
    start: usize,
    mut drive: Drive,
) -> impl Iterator<Item = (usize, i32)> {
    let cycle_s = trace.header.timing.cycle_s();
    let profile_at = trace.drive_profiles(profile);
    let rows = trace.rows.iter().enumerate().skip(start);
    let mut command = rows
        .clone()
        .find_map(|(_, row)| *row)
        .map_or(0, |row| row.command.total());
    rows.map(move |(cycle, row)| {
        if Some(cycle) == trace.control {
            drive = Drive::at_rest(drive.steps());
        }
        let steps = drive.steps();
        command = row.map_or(command, |row| row.command.total());
        drive.advance(&profile_at(cycle), cycle_s, command);
        (cycle, steps)
    })
}

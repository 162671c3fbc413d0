//! Replay: the logged commands through a drive, and the logged angles through the controller.

use upright_core::drive::{Drive, Profile};
use upright_core::law::{Law, Sample, State};
use upright_core::record::Checkpoint;
use upright_core::signal::Demand;

use crate::log::Trace;

/// How the rows that could be replayed compare with the log.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub replayed: usize,
    /// The cycles that differ.
    pub differing: Vec<usize>,
}

impl Tally {
    fn count(&mut self, cycle: usize, agrees: bool) {
        self.replayed += 1;
        if !agrees {
            self.differing.push(cycle);
        }
    }
}

pub(super) struct Replay {
    pub drive: Tally,
    pub controller: Tally,
}

/// Replays every row whose state is known: from the start, and again from each signed checkpoint.
pub(super) fn replay(trace: &Trace, law: &Law, signed: &[&Checkpoint]) -> Replay {
    let (signal, timing) = (law.experiment.signal, law.experiment.timing);
    let control = trace.control.unwrap_or(usize::MAX);
    let (mut drive, mut controller) = (Tally::default(), Tally::default());
    let mut checkpoints = signed.iter().peekable();
    let mut known = Some(State::default());
    // The controller's own memory is only known once a checkpoint has given it.
    let mut controller_known = false;

    for (cycle, row) in trace.rows.iter().enumerate() {
        if let Some(checkpoint) = checkpoints.next_if(|c| c.to as usize == cycle) {
            (known, controller_known) = (Some(checkpoint.state), cycle >= control);
        } else if cycle == control {
            known = known.map(|state| State::fresh(state.drive.steps(), state.calibration));
        }
        let (Some(row), Some(state)) = (row, &mut known) else {
            known = None;
            continue;
        };
        drive.count(cycle, state.drive.steps() == row.rotor_steps);
        if controller_known {
            let tick = (cycle - control) as u32;
            let sample = Sample {
                tick,
                pendulum_counts: row.pendulum_counts,
                rotor_steps: row.rotor_steps,
                demand: signal
                    .rotor_move(timing, tick)
                    .map_or(Demand::Track(row.reference_steps), Demand::Move),
            };
            controller.count(cycle, law.command(state, &sample) == row.command);
        }
        state
            .drive
            .advance(&law.profile, timing.cycle_s(), row.command.total());
    }
    Replay { drive, controller }
}

/// How many rows from `start` this profile reproduces before it first diverges or a row is lost.
pub(super) fn exact_rows(
    trace: &Trace,
    profile: &Profile,
    start: usize,
    mut drive: Drive,
) -> usize {
    let cycle_s = trace.header.timing.cycle_s();
    let rows = trace.rows.iter().enumerate().skip(start);
    rows.map_while(|(cycle, row)| {
        let row = row.as_ref()?;
        if Some(cycle) == trace.control {
            drive = Drive::at_rest(drive.steps());
        }
        let agrees = drive.steps() == row.rotor_steps;
        drive.advance(profile, cycle_s, row.command.total());
        agrees.then_some(())
    })
    .count()
}

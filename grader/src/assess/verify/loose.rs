//! Checks the rows between a gap and the next checkpoint.
//!
//! No seal covers them and their exact state is unknown, so without this, deleting one row would
//! hide an edit to the rest of that second.

use std::ops::Range;

use upright_core::drive::Drive;
use upright_core::law::{Law, State};
use upright_core::record::Row;

use super::replay::sample;
use crate::signal::log::Trace;

/// Half a step of rounding at each end, and the same again for the limits' switching.
const TOLERANCE_STEPS: f32 = 2.5;
/// The derivative filter forgets a wrong start within this many cycles.
const FORGETTING_CYCLES: usize = 60;

pub(super) struct Stretch {
    pub cycles: Range<usize>,
    /// The state when the gap began.
    pub last_known: State,
}

impl Stretch {
    fn rows<'a>(&self, trace: &'a Trace) -> impl Iterator<Item = &'a Row> + Clone {
        trace.rows[self.cycles.clone()].iter().flatten()
    }

    /// The drive's state at the first row, with the speed that brings it to the last row's position.
    fn fitted_start(&self, trace: &Trace, law: &Law) -> Option<Drive> {
        let first = Drive::at_rest(self.rows(trace).next()?.rotor_steps);
        let end = self.rows(trace).last()?.rotor_steps as f32;
        let max_speed = trace.drive_profiles(law.profile)(self.cycles.start).max_speed;
        let (mut slow, mut fast) = (-max_speed, max_speed);
        for _ in 0..16 {
            let speed = 0.5 * (slow + fast);
            let (_, reached) = self.driven(trace, law, Drive { speed, ..first }).last()?;
            *(if reached.position < end {
                &mut slow
            } else {
                &mut fast
            }) = speed;
        }
        Some(Drive {
            speed: slow,
            ..first
        })
    }

    /// Each row with the drive's state before it.
    fn driven<'a>(
        &self,
        trace: &'a Trace,
        law: &'a Law,
        mut drive: Drive,
    ) -> impl Iterator<Item = (&'a Row, Drive)> {
        let profile_at = trace.drive_profiles(law.profile);
        self.rows(trace).map(move |row| {
            let before = drive;
            drive.advance(
                &profile_at(row.cycle as usize),
                law.experiment.timing.cycle_s(),
                row.command.total(),
            );
            (row, before)
        })
    }

    /// Whether some starting speed makes the logged commands give the logged rotor, and the rotor
    /// could have come from the row before and gone on to the row after.
    pub fn rotor_follows(&self, trace: &Trace, law: &Law) -> bool {
        let near = |(row, drive): (&Row, Drive)| {
            (drive.position - row.rotor_steps as f32).abs() <= TOLERANCE_STEPS
        };
        let before = trace.rows[..self.cycles.start]
            .iter()
            .rev()
            .flatten()
            .next();
        let after = trace.rows[self.cycles.end..].iter().flatten().next();
        let profile_at = trace.drive_profiles(law.profile);
        let reachable = |ends: Option<(&Row, &Row)>| {
            ends.is_none_or(|(from, to)| {
                let seconds = (to.cycle - from.cycle) as f32 * law.experiment.timing.cycle_s();
                let speeds =
                    (from.cycle..to.cycle).map(|cycle| profile_at(cycle as usize).max_speed);
                from.rotor_steps.abs_diff(to.rotor_steps) as f32
                    <= speeds.fold(0.0, f32::max) * seconds + 1.0
            })
        };
        reachable(before.zip(self.rows(trace).next()))
            && reachable(self.rows(trace).last().zip(after))
            && self
                .fitted_start(trace, law)
                .is_some_and(|start| self.driven(trace, law, start).all(near))
    }

    /// Whether the command changes from row to row as the logged angles say it should. Its level
    /// cannot be checked, since the integrators moved on during the gap.
    pub fn command_follows(&self, trace: &Trace, law: &Law) -> bool {
        let Some(control) = trace
            .control
            .filter(|&control| control <= self.cycles.start)
        else {
            return true;
        };
        let Some(start) = self.fitted_start(trace, law) else {
            return true;
        };
        // A tenth of what one count of pendulum angle does to the command, beyond rounding.
        let tolerance = 3.0 + 0.1 * law.gains.iter().map(|gain| gain.abs()).sum::<f32>();
        let (mut state, mut last) = (self.last_known, [0.0; 2]);
        self.driven(trace, law, start)
            .enumerate()
            .all(|(i, (row, drive))| {
                state.drive = drive;
                let sample = sample(law, row.cycle - control as u32, row);
                let replayed = law.command(&mut state, &sample);
                let is_tracking =
                    sample.demand == upright_core::signal::Demand::Track(row.reference_steps);
                let error = [
                    (replayed.pendulum, row.command.pendulum),
                    (replayed.rotor, row.command.rotor),
                ]
                .map(|(replayed, logged)| {
                    if is_tracking {
                        replayed as f32 - logged as f32
                    } else {
                        f32::NAN
                    }
                });
                let jumped = error
                    .iter()
                    .zip(last)
                    .any(|(now, before)| (now - before).abs() > tolerance);
                last = error;
                i < FORGETTING_CYCLES || !jumped
            })
    }
}

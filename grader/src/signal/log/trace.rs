//! One run, parsed.

use std::f64::consts::PI;
use std::ops::Range;

use upright_core::COUNTS_PER_TURN;
use upright_core::drive::Profile;
use upright_core::law::{Calibration, State, Tilt};
use upright_core::record::{CHECKPOINT_CYCLES, Checkpoint, Header, Row, RowDigest};
use upright_core::setup::Mode;
use upright_core::stop::Stop;

use crate::base::units::{RAD_PER_COUNT, RAD_PER_STEP};
use crate::signal::fit::Recording;

const PROBE_S: f32 = 5.0;
/// The probe and the settling after it. An inverted run then goes on to its start.
const SETTLED_S: f32 = 8.0;

#[derive(Clone, Debug)]
pub struct Trace {
    pub(crate) header: Header,
    /// The header's checksum holds, so its values are as the firmware wrote them.
    pub(crate) header_intact: bool,
    /// Indexed by cycle, up to the last row. `None` where a row was lost.
    pub(crate) rows: Vec<Option<Row>>,
    /// In the order of their cycles. Not yet checked against the seal.
    pub(crate) checkpoints: Vec<Checkpoint>,
    /// The cycle at which control began.
    pub(crate) control: Option<usize>,
    /// What the probe found.
    pub(crate) calibration: Calibration,
    /// The table as the probe found it. `None` marks a log of law version 1.
    pub(crate) tilt: Option<Tilt>,
    /// What the reader repaired or skipped, in words for the student.
    pub(crate) notes: Vec<String>,
    end: Option<Stop>,
}

impl Trace {
    pub(super) fn new(
        header: Header,
        header_intact: bool,
        found: &[Row],
        mut checkpoints: Vec<Checkpoint>,
        end: Option<Stop>,
    ) -> Self {
        let cycles = found.last().map_or(0, |row| row.cycle as usize + 1);
        let mut rows = vec![None; cycles];
        for row in found {
            rows[row.cycle as usize] = Some(*row);
        }
        checkpoints.sort_by_key(|checkpoint| (checkpoint.to, checkpoint.from));
        checkpoints.dedup();
        let lost = cycles - found.len();
        let notes = (lost > 0).then(|| format!("{lost} of {cycles} rows were lost in capture."));
        let mut trace = Self {
            header,
            header_intact,
            rows,
            checkpoints,
            control: None,
            calibration: Calibration {
                direction: 1.0,
                ..Calibration::default()
            },
            tilt: None,
            notes: notes.into_iter().collect(),
            end,
        };
        trace.believe(|_| true);
        trace
    }

    /// Takes the start of control, the probe's findings and the law's version from these checkpoints,
    /// as far as they give them. Each is repeated in every later checkpoint, so damage is outvoted.
    pub(crate) fn believe(&mut self, is_trusted: impl Fn(&Checkpoint) -> bool) {
        let trusted: Vec<_> = self
            .checkpoints
            .iter()
            .copied()
            .filter(is_trusted)
            .collect();
        self.control = control(&trusted)
            .map(|cycle| cycle as usize)
            .or(self.control);
        self.calibration = calibration(&trusted).unwrap_or(self.calibration);
        if !trusted.is_empty() {
            self.tilt = tilt(&trusted);
        }
    }

    pub(crate) fn cycle_s(&self) -> f64 {
        f64::from(self.header.timing.cycle_ms()) / 1000.0
    }

    /// Why the run ended, if the capture goes that far.
    pub(crate) fn end(&self) -> Option<Stop> {
        self.end
    }

    pub(crate) fn control_rows(&self) -> &[Option<Row>] {
        self.control
            .and_then(|cycle| self.rows.get(cycle..))
            .unwrap_or_default()
    }

    /// Under law version 1, control began as soon as the pendulum was held upright.
    pub(crate) fn waits_for_release(&self) -> bool {
        self.tilt.is_some()
    }

    /// The tilt in the sign of the equations, whichever way the encoder counts.
    pub(crate) fn signed_tilt(&self) -> Option<Tilt> {
        let (mut tilt, direction) = (self.tilt?, self.calibration.direction);
        (tilt.along, tilt.across) = (direction * tilt.along, direction * tilt.across);
        Some(tilt)
    }

    /// The state in which control began, with the rotor here.
    pub(crate) fn fresh_state(&self, rotor_steps: i32) -> State {
        State::fresh(rotor_steps, self.calibration).with_tilt(self.tilt)
    }

    /// The cycles in which the pendulum is lifted or swung up, and caught. Empty if it hangs.
    pub(crate) fn start_cycles(&self) -> Range<usize> {
        let from = self.header.timing.cycles(SETTLED_S) as usize;
        match self.header.mode {
            Mode::Inverted => from..self.control.unwrap_or(usize::MAX),
            Mode::Suspended => from..from,
        }
    }

    /// The drive that a student's profile gave in each cycle. From law version 2, the start of an
    /// inverted run has the motor's full limits.
    pub(crate) fn drive_profiles(&self, own: Profile) -> impl Fn(usize) -> Profile + use<> {
        let start = self.start_cycles();
        let in_start = self.tilt.map_or(own, |_| own.with_full_limits());
        move |cycle| {
            if start.contains(&cycle) {
                in_start
            } else {
                own
            }
        }
    }

    /// The run as the pendulum fit takes it: from hanging, and without the start, in which a hand
    /// may be on the pendulum.
    pub fn recording(&self) -> Recording {
        let control = self.control.unwrap_or(usize::MAX);
        let inverted = self.header.mode == Mode::Inverted;
        let mut touched = self.start_cycles();
        // An eager student lifts during the settling. Version 1 keeps the fit that it has always had.
        if inverted && self.waits_for_release() {
            touched.start = self.header.timing.cycles(PROBE_S) as usize;
        }
        let (rotor_rad, pendulum_rad) = (self.rows.iter().enumerate())
            .map(|(cycle, row)| match row {
                Some(row) if !touched.contains(&cycle) => {
                    let origin = if inverted && cycle >= control {
                        PI
                    } else {
                        0.0
                    };
                    let pendulum = origin + f64::from(row.pendulum_counts) * RAD_PER_COUNT;
                    (f64::from(row.rotor_steps) * RAD_PER_STEP, pendulum)
                }
                _ => (f64::NAN, f64::NAN),
            })
            .unzip();
        Recording {
            dt_s: self.cycle_s(),
            rotor_rad,
            pendulum_rad,
        }
    }
}

/// Whether these are the rows that the firmware wrote in a checkpoint's span.
pub(crate) fn is_digest_of<'a>(
    checkpoint: &Checkpoint,
    rows: impl IntoIterator<Item = &'a Row>,
) -> bool {
    let mut digest = RowDigest::default();
    rows.into_iter().for_each(|row| digest.add(row));
    digest.finish() == checkpoint.rows
}

/// The cycle at which control began. Checkpoints are counted off from there, so one that is out of
/// step with its own claim has no vote.
pub(super) fn control(checkpoints: &[Checkpoint]) -> Option<u32> {
    commonest(checkpoints.iter().filter_map(|c| {
        let since = |control| c.from.checked_sub(control);
        c.control.filter(|&control| {
            c.to == control || since(control).is_some_and(|n| n % CHECKPOINT_CYCLES == 0)
        })
    }))
}

fn calibration(checkpoints: &[Checkpoint]) -> Option<Calibration> {
    let copies = (checkpoints.iter().map(|c| c.state.calibration))
        .filter(|c| c.direction.abs() == 1.0 && c.lean.is_finite())
        .filter(|c| c.zero.abs() <= COUNTS_PER_TURN as f32)
        .map(|c| [c.direction, c.zero, c.lean].map(f32::to_bits));
    let [direction, zero, lean] = commonest(copies)?.map(f32::from_bits);
    Some(Calibration {
        direction,
        zero,
        lean,
    })
}

/// Every checkpoint's state shows the law's version, and those after the probe repeat the tilt.
fn tilt(checkpoints: &[Checkpoint]) -> Option<Tilt> {
    let tilts = || checkpoints.iter().filter_map(|c| c.state.tilt());
    if 2 * tilts().count() <= checkpoints.len() {
        return None;
    }
    let bits = |tilt: Tilt| [tilt.along, tilt.across].map(f32::to_bits);
    let is_sound = |tilt: &Tilt| tilt.along.hypot(tilt.across) <= COUNTS_PER_TURN as f32;
    let probed = checkpoints
        .iter()
        .filter(|c| c.state.calibration.direction != 0.0);
    let usual = commonest(
        probed
            .filter_map(|c| c.state.tilt())
            .filter(is_sound)
            .map(bits),
    );
    Some(
        tilts()
            .find(|&tilt| Some(bits(tilt)) == usual)
            .unwrap_or_default(),
    )
}

fn commonest<T: Copy + Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut values: Vec<T> = values.collect();
    values.sort_unstable();
    let votes = values.chunk_by(T::eq).max_by_key(|same| same.len());
    votes.map(|same| same[0])
}

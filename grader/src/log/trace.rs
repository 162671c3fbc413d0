//! One run, parsed.

use std::f64::consts::PI;

use upright_core::law::Calibration;
use upright_core::record::{Checkpoint, Header, Row};
use upright_core::setup::Mode;
use upright_core::stop::Stop;

use crate::fit::Recording;
use crate::units::{RAD_PER_COUNT, RAD_PER_STEP};

/// The probe and the settling after it. From then until control, a hand may be on the pendulum.
const UNTOUCHED_S: f32 = 8.0;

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
    /// What the reader repaired or skipped, in words for the student.
    pub(crate) notes: Vec<String>,
}

impl Trace {
    pub(super) fn new(
        header: Header,
        header_intact: bool,
        found: Vec<Row>,
        mut checkpoints: Vec<Checkpoint>,
    ) -> Self {
        let cycles = found
            .iter()
            .map(|row| row.cycle as usize + 1)
            .max()
            .unwrap_or(0);
        let mut rows = vec![None; cycles];
        for row in found {
            rows[row.cycle as usize] = Some(row);
        }
        checkpoints.sort_by_key(|checkpoint| checkpoint.to);
        let control = median(checkpoints.iter().filter_map(|c| c.control), u32::cmp);
        let lost = rows.iter().filter(|row| row.is_none()).count();
        let notes = (lost > 0).then(|| format!("{lost} of {cycles} rows were lost in capture."));
        Self {
            header,
            header_intact,
            rows,
            checkpoints,
            control: control.map(|cycle| cycle as usize),
            notes: notes.into_iter().collect(),
        }
    }

    pub(crate) fn cycle_s(&self) -> f64 {
        f64::from(self.header.timing.cycle_ms()) / 1000.0
    }

    /// Why the run ended, if the capture goes that far.
    pub(crate) fn end(&self) -> Option<Stop> {
        self.checkpoints.last()?.end
    }

    pub(crate) fn control_rows(&self) -> &[Option<Row>] {
        self.control
            .and_then(|cycle| self.rows.get(cycle..))
            .unwrap_or_default()
    }

    /// What the probe found. Every later checkpoint repeats it, so a damaged one is outvoted.
    pub(crate) fn calibration(&self) -> Calibration {
        let copies = self.checkpoints.iter().filter(|c| c.control.is_some());
        let found = median(copies.map(|c| c.state.calibration), |a, b| {
            a.zero.total_cmp(&b.zero)
        });
        found
            .filter(|found| found.direction.abs() == 1.0 && found.zero.is_finite())
            .unwrap_or(Calibration {
                direction: 1.0,
                ..Calibration::default()
            })
    }

    /// The run as the pendulum fit takes it: from hanging, and without the lift by hand.
    pub fn recording(&self) -> Recording {
        let control = self.control.unwrap_or(usize::MAX);
        let inverted = self.header.mode == Mode::Inverted;
        let touched = self.header.timing.cycles(UNTOUCHED_S) as usize..control;
        let (rotor_rad, pendulum_rad) = (self.rows.iter().enumerate())
            .map(|(cycle, row)| match row {
                Some(row) if !(inverted && touched.contains(&cycle)) => {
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

fn median<T>(
    values: impl Iterator<Item = T>,
    order: impl Fn(&T, &T) -> std::cmp::Ordering,
) -> Option<T> {
    let mut values: Vec<T> = values.collect();
    values.sort_by(order);
    let middle = values.len() / 2;
    values.into_iter().nth(middle)
}

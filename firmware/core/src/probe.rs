//! The probe that starts every run: shake the hanging pendulum and learn the kit from its answer.
//!
//! It fits `θ'' = −ω² (θ − zero) − damping θ' − coupling φ''` by least squares. Every signal goes
//! through the same second-order filter, which yields the derivatives without their noise.

use crate::law::Calibration;
use crate::setup::Timing;
use crate::stop::Stop;
use crate::{COUNTS_PER_TURN, STEPS_PER_TURN};

/// Three periods near the pendulum's own, then a free swing.
const SHAKE_PERIOD_S: f32 = 0.9;
const SHAKES: u32 = 3;
pub(crate) const DURATION_S: f32 = 5.0;
/// Enough for a swing of about 12°.
const SHAKE_STEPS_S2: f32 = 800.0;

const FILTER_RAD_S: f32 = 12.0;

/// The probe's command, `tick` cycles in, for a drive of gain `a`.
pub(crate) fn command(timing: Timing, a: f32, tick: u32) -> i32 {
    let quarter = timing.cycles(SHAKE_PERIOD_S / 4.0);
    // Rounded coarsely, so that the log does not spell out a student's `a`.
    let size = crate::round(SHAKE_STEPS_S2 / a / 1000.0) * 1000;
    match tick / quarter {
        n if n >= 4 * SHAKES => 0,
        n if matches!(n % 4, 0 | 3) => size,
        _ => -size,
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Filter {
    value: f32,
    rate: f32,
}

impl Filter {
    /// Returns the filtered value, rate and acceleration.
    fn step(&mut self, input: f32, cycle_s: f32) -> [f32; 3] {
        let Self { value, rate } = *self;
        let acceleration = FILTER_RAD_S * (FILTER_RAD_S * (input - value) - 2.0 * rate);
        self.rate += acceleration * cycle_s;
        self.value += self.rate * cycle_s;
        [value, 0.5 * (rate + self.rate), acceleration]
    }
}

/// The kit as the probe measured it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Findings {
    pub omega2: f32,
    pub coupling: f32,
    /// `ω / Q`, in 1/s, with dry friction folded in.
    pub damping: f32,
    pub calibration: Calibration,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Probe {
    pendulum: Filter,
    rotor: Filter,
    constant: Filter,
    /// The normal equations, with their right-hand side as the last column.
    sums: [[f32; 5]; 4],
    moved: bool,
}

impl Probe {
    pub fn observe(&mut self, pendulum_counts: i32, rotor_steps: i32, cycle_s: f32) {
        self.moved |= pendulum_counts.abs() > 2;
        let [angle, rate, acceleration] = self.pendulum.step(pendulum_counts as f32, cycle_s);
        let [_, _, push] = self.rotor.step(rotor_steps as f32, cycle_s);
        let [one, _, _] = self.constant.step(1.0, cycle_s);
        let terms = [-angle, -rate, -push, one, acceleration];
        for (row, left) in self.sums.iter_mut().zip(terms) {
            for (sum, right) in row.iter_mut().zip(terms) {
                *sum += left * right;
            }
        }
    }

    pub fn findings(&self) -> Result<Findings, Stop> {
        if !self.moved {
            return Err(Stop::NoEncoder);
        }
        let [omega2, damping, push, bias] = solve(self.sums);
        let coupling = push.abs() * STEPS_PER_TURN as f32 / COUNTS_PER_TURN as f32;
        let zero = bias / omega2;
        // Far wider than any real kit: this only catches a held or blocked pendulum.
        let swung_freely =
            (15.0..150.0).contains(&omega2) && (0.2..1.6).contains(&coupling) && zero.abs() < 40.0;
        if !swung_freely {
            return Err(Stop::ProbeFailed);
        }
        let calibration = Calibration {
            direction: 1.0_f32.copysign(push),
            zero,
            lean: push.abs() / omega2,
        };
        Ok(Findings {
            omega2,
            coupling,
            damping,
            calibration,
        })
    }
}

/// Gauss–Jordan elimination. Normal equations need no pivoting; singular ones give NaN.
fn solve(mut rows: [[f32; 5]; 4]) -> [f32; 4] {
    for i in 0..4 {
        let pivot = rows[i].map(|entry| entry / rows[i][i]);
        for row in &mut rows {
            let factor = row[i];
            for (entry, above) in row.iter_mut().zip(pivot) {
                *entry -= factor * above;
            }
        }
        rows[i] = pivot;
    }
    rows.map(|row| row[4])
}

//! The probe that starts every run: shake the hanging pendulum and learn the kit from its answer.
//!
//! It fits the pendulum's equation by least squares:
//!
//! `θ'' = −ω² (sin θ − vertical) − damping θ' − dry · sign θ' − coupling φ'' + φ'² θ`
//!
//! On a tilted table the vertical moves with the rotor, so the rotor also sweeps to either side.
//! Every signal goes through the same filter, which yields the derivatives without their noise.

use crate::drive::Drive;
use crate::filter::Filter;
use crate::law::{Calibration, Tilt};
use crate::setup::Timing;
use crate::start::Model;
use crate::stop::Stop;
use crate::{COUNTS_PER_TURN, RAD_PER_COUNT, RAD_PER_STEP, STEPS_PER_TURN};

pub(crate) const DURATION_S: f32 = 5.0;
/// A quarter of a period near the pendulum's own.
const BEAT_S: f32 = 0.225;
/// The shake lasts this many beats, and gives a swing of 10° to 20°, well clear of dry friction.
const SHAKE_BEATS: u32 = 12;
const SHAKE_STEPS_S2: f32 = 1300.0;
/// The sweep turns back at the first of these beats, turns again at the second, and ends at the third.
const SWEEP_BEATS: [u32; 3] = [6, 16, 21];
const SWEEP_STEPS_S2: f32 = 900.0;
/// It also turns back when a lightly damped motor would be this far out in half a second.
const SWEEP_LIMIT_STEPS: f32 = 1100.0;

const FILTER_RAD_S: f32 = 12.0;
/// A pendulum that keeps one count for longer may be stuck, and friction then takes any value.
const STUCK_S: f32 = 0.1;
/// A faint pull towards a level table, which decides when a slow motor hardly sweeps.
const LEVEL_WEIGHT: f32 = 0.3;
/// 3°. No table is steeper, so a larger figure comes from a touch.
const MAX_TILT_COUNTS: f32 = 20.0;

/// An untouched simulated kit fits better than the first of these, and usually reaches 0.999.
/// The second leaves a real kit room to be far less regular.
const CLEAN_R2: f32 = 0.99;
const LOWEST_R2: f32 = 0.93;
/// Near enough for a correction of a tenth of a degree.
const USUAL_OMEGA2: f32 = 48.0;

const UNKNOWNS: usize = 7;
type Equations = [[f32; UNKNOWNS + 1]; UNKNOWNS];

/// The probe's command, `tick` cycles in, for a drive of gain `a`.
pub(crate) fn command(timing: Timing, a: f32, drive: &Drive, tick: u32) -> i32 {
    let beat = tick / timing.cycles(BEAT_S);
    let shake = match beat % 4 {
        _ if beat >= SHAKE_BEATS => 0,
        0 | 3 => 1,
        _ => -1,
    };
    let sweep = match drive.position + 0.5 * drive.speed {
        ahead if ahead.abs() > SWEEP_LIMIT_STEPS => -ahead.signum() as i32,
        _ => [1, -1, 1, 0][SWEEP_BEATS.partition_point(|&end| end <= beat)],
    };
    // Rounded coarsely, so that the log does not spell out a student's `a`.
    let size = |steps_s2: f32| crate::round(steps_s2 / a / 1000.0) * 1000;
    shake * size(SHAKE_STEPS_S2) + sweep * size(SWEEP_STEPS_S2)
}

/// The kit as the probe measured it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Findings {
    pub model: Model,
    pub calibration: Calibration,
    pub tilt: Tilt,
    /// The share of the pendulum's acceleration that the equation explains.
    pub r2: f32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Probe {
    filters: [Filter; 8],
    last_counts: i32,
    /// 1 or −1: the way that the pendulum last moved.
    heading: f32,
    still_s: f32,
    /// The normal equations, with their right-hand side as the last column.
    sums: Equations,
    squared_acceleration: f32,
    moved: bool,
}

impl Probe {
    pub fn observe(&mut self, pendulum_counts: i32, drive: &Drive, cycle_s: f32) {
        self.moved |= pendulum_counts.abs() > 2;
        self.still_s += cycle_s;
        if pendulum_counts != self.last_counts {
            self.heading = (pendulum_counts - self.last_counts).signum() as f32;
            (self.last_counts, self.still_s) = (pendulum_counts, 0.0);
        }
        let (counts, steps) = (pendulum_counts as f32, drive.steps() as f32);
        let (angle_rad, spin_rad_s) = (counts * RAD_PER_COUNT, drive.speed * RAD_PER_STEP);
        let sine = counts * (1.0 - angle_rad * angle_rad / 6.0);
        let flung = counts * spin_rad_s * spin_rad_s;
        let [along, across] = Tilt::shapes(steps);
        // The angle that is flung outwards is from the vertical too, not from where it rested.
        let one = 1.0 - spin_rad_s * spin_rad_s / USUAL_OMEGA2;
        let inputs = [counts, steps, sine, flung, self.heading, one, along, across];
        let [[_, rate, acceleration], [.., push], values @ ..]: [_; 8] =
            core::array::from_fn(|i| self.filters[i].step(inputs[i], FILTER_RAD_S, cycle_s));
        if self.still_s > STUCK_S {
            return;
        }
        let [sine, flung, drag, one, along, across] = values.map(|[value, ..]| value);
        let terms = [
            -sine,
            -rate,
            -push,
            -drag,
            one,
            along,
            across,
            acceleration - flung,
        ];
        self.squared_acceleration += terms[UNKNOWNS] * terms[UNKNOWNS];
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
        let mut sums = self.sums;
        for tilt in [UNKNOWNS - 2, UNKNOWNS - 1] {
            sums[tilt][tilt] += LEVEL_WEIGHT;
        }
        let solution = solve(sums);
        let explained = (solution.iter().zip(sums)).map(|(value, row)| value * row[UNKNOWNS]);
        let r2 = explained.sum::<f32>() / self.squared_acceleration;
        let [omega2, damping, push, _, bias, along, across] = solution;
        let coupling = push.abs() * STEPS_PER_TURN as f32 / COUNTS_PER_TURN as f32;
        let [zero, along, across] = [bias, along, across].map(|torque| torque / omega2);
        // Far wider than any real kit. A poor fit is believed only if it found an ordinary one.
        let (omega2s, couplings) = if r2 >= CLEAN_R2 {
            (15.0..150.0, 0.2..1.6)
        } else {
            (33.0..68.0, 0.47..0.92)
        };
        let is_a_kit = omega2s.contains(&omega2) && couplings.contains(&coupling);
        if !(r2 >= LOWEST_R2 && is_a_kit && zero.abs() < 40.0) {
            return Err(Stop::ProbeFailed);
        }
        // A touch passes for a tilt above all, and a false tilt is worse than none.
        let doubt = (1.0 - r2) / (1.0 - CLEAN_R2);
        let trust = 1.0 / (1.0 + 2.0 * (doubt * doubt) * (doubt * doubt));
        let [along, across] =
            [along, across].map(|counts| (trust * counts).clamp(-MAX_TILT_COUNTS, MAX_TILT_COUNTS));
        Ok(Findings {
            model: Model {
                omega2,
                coupling,
                damping: damping.max(0.0),
            },
            calibration: Calibration {
                direction: 1.0_f32.copysign(push),
                zero,
                lean: push.abs() / omega2,
            },
            tilt: Tilt { along, across },
            r2,
        })
    }
}

/// Gauss–Jordan elimination. Normal equations need no pivoting; singular ones give NaN.
fn solve(mut rows: Equations) -> [f32; UNKNOWNS] {
    for i in 0..UNKNOWNS {
        let pivot = rows[i].map(|entry| entry / rows[i][i]);
        for row in &mut rows {
            let factor = row[i];
            for (entry, above) in row.iter_mut().zip(pivot) {
                *entry -= factor * above;
            }
        }
        rows[i] = pivot;
    }
    rows.map(|row| row[UNKNOWNS])
}

//! What a log says about the kit and its handling: common faults, and the fitted kit beside the nominal one.

use serde::{Deserialize, Serialize};
use upright_core::drive::Drive;
use upright_core::setup::{Controller, Mode};

use crate::base::units::{DEG_PER_COUNT, significant};
use crate::lab::assignment::Spec;
use crate::lab::variant::Variant;
use crate::signal::fit::Fit;
use crate::signal::log::Trace;
use crate::signal::motion::{Motion, bridged, peak};

/// Half as much again as the steepest ordinary table.
const TILT_DEG: f64 = 1.5;
/// The fit tells a tilt from the encoder's zero error only if the rotor turns this far.
const TILT_TRAVEL_DEG: f64 = 30.0;
/// A stepper slips by at least four full steps, 7.2°, which moves the pendulum by twice this.
const JUMP_DEG: f64 = 2.0;
const JUMP_S: f64 = 0.04;
/// A good design meets the limits too, for a moment at each step, and loses up to a tenth.
const SATURATED_SHARE: f64 = 0.15;
/// How long the hand-over from student to kit takes, and the lean that a clean one stays under.
const CATCH_S: f64 = 1.0;
const CATCH_DEG: f64 = 4.0;

pub(crate) const NEWER_FIRMWARE: &str = "This firmware starts your controller while you may still \
    be holding the pendulum. Download your firmware again: it now waits until you have let go.";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fault {
    pub kind: FaultKind,
    /// What was seen, and what to do about it.
    pub advice: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FaultKind {
    Tilt,
    Slip,
    Saturation,
    LateCatch,
}

impl FaultKind {
    pub fn title(self) -> &'static str {
        match self {
            Self::Tilt => "The table seems tilted",
            Self::Slip => "The motor may have slipped",
            Self::Saturation => "The motor saturated",
            Self::LateCatch => "The catch was late",
        }
    }
}

pub(crate) fn faults(
    variant: &Variant,
    trace: &Trace,
    run: &Motion,
    fit: Option<&Fit>,
) -> Vec<Fault> {
    let coupling = fit.map_or(variant.kit.coupling, |fit| fit.coupling);
    let found = [
        (FaultKind::Tilt, tilt(trace, run, fit)),
        (FaultKind::Slip, slip(variant, trace, run, coupling)),
        (FaultKind::Saturation, saturation(variant, trace)),
        (FaultKind::LateCatch, late_catch(trace, run)),
    ];
    let fault = |(kind, advice): (_, Option<_>)| advice.map(|advice| Fault { kind, advice });
    found.into_iter().filter_map(fault).collect()
}

/// Nobody can level the virtual kit's table, so it gets no such advice.
fn tilt(trace: &Trace, run: &Motion, fit: Option<&Fit>) -> Option<String> {
    let tilt_deg = match trace.tilt {
        Some(probed) => f64::from(probed.along.hypot(probed.across)) * DEG_PER_COUNT,
        None => fit
            .filter(|_| peak(&run.rotor_deg) > TILT_TRAVEL_DEG)?
            .tilt_deg
            .abs(),
    };
    (tilt_deg > TILT_DEG && !trace.header.is_virtual).then(|| {
        format!(
            "The vertical moves as the rotor turns, as it would on a slope of at least \
             {tilt_deg:.1}°. Level the base in both directions, with a spirit level or a phone."
        )
    })
}

/// The log holds the steps that were sent, not those that were made. Steps that the motor loses
/// show as a jump in the pendulum's angle, once the logged rotor's effect is taken out of it. A tap
/// changes the rate instead, which the stretches before and after cancel.
fn slip(variant: &Variant, trace: &Trace, run: &Motion, coupling: f64) -> Option<String> {
    let (sign, from_s) = match variant.experiment.mode {
        Mode::Suspended => (1.0, 0.0),
        Mode::Inverted => (-1.0, CATCH_S),
    };
    let mut dragged_deg = 0.0;
    let free: Vec<f64> = (run.rotor_deg.windows(2).zip(&run.pendulum_deg))
        .map(|(rotor, deg)| {
            let free_deg = deg + dragged_deg;
            // A series is enough for the cosine, and far quicker.
            let cos = 1.0 - 0.5 * deg.to_radians().powi(2);
            dragged_deg += sign * coupling * cos * (rotor[1] - rotor[0]);
            free_deg
        })
        .collect();
    let width = (JUMP_S / run.dt_s).round() as usize;
    let rows = trace.control_rows();
    let mut starts = (from_s / run.dt_s) as usize..free.len().saturating_sub(3 * width);
    let first = starts.find(|&k| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|n| free[k + n * width]);
        let jump_deg = (c - b) - 0.5 * ((b - a) + (d - c));
        jump_deg.abs() > JUMP_DEG && rows[k..=k + 3 * width].iter().all(Option::is_some)
    })?;
    Some(format!(
        "At {:.1} s the pendulum jumped in a way that the motor's logged steps do not explain. \
         Check that the cable is slack, that nothing blocks the arm, and that the arm is tight on \
         its shaft.",
        (first + 3 * width) as f64 * run.dt_s
    ))
}

/// Replays the logged commands through the drive, and weighs what it refused. The time spent at a
/// limit says little: it is brief even with gains ten times too high.
fn saturation(variant: &Variant, trace: &Trace) -> Option<String> {
    let rows = trace.control_rows();
    // Without a controller, the motor's moves are not the student's choice.
    let first = rows.iter().flatten().next();
    let first = first.filter(|_| variant.experiment.controller != Controller::Open)?;
    let mut drive = Drive::at_rest(first.rotor_steps);
    let cycle_s = variant.experiment.timing.cycle_s();
    let commands = bridged(rows, |row| row.command.total().into());
    let (mut refused, mut asked) = (0.0, 0.0);
    for command in commands {
        let before = drive.speed;
        drive.advance(&variant.profile, cycle_s, command as i32);
        refused += f64::from(drive.shortfall.abs());
        asked += f64::from((drive.speed + drive.shortfall - before).abs());
    }
    let share = refused / f64::max(asked, 1.0);
    // In a lab about losing control, the rotor is meant to run into its limits.
    let is_stable = || variant.closed_loop(&variant.reference_gains).is_stable();
    (share > SATURATED_SHARE && is_stable()).then(|| {
        format!(
            "Its limits refused {:.0}% of the acceleration that your controller asked for, and \
             your linear model does not hold there. Lower the gains, the rate gains first.",
            100.0 * share
        )
    })
}

/// A large lean at the hand-over that then dies away. One that goes on is the design's doing.
fn late_catch(trace: &Trace, run: &Motion) -> Option<String> {
    let samples = (CATCH_S / run.dt_s) as usize;
    let lean_deg = peak(run.pendulum_deg.get(..samples)?);
    let later_deg = peak(run.pendulum_deg.get(2 * samples..3 * samples)?);
    let is_inverted = trace.header.mode == Mode::Inverted;
    let remedy = if trace.header.is_virtual {
        "Check your margins: the pendulum was steady when your controller took over."
    } else if trace.waits_for_release() {
        "Keep clear of it once the kit has steadied it."
    } else {
        NEWER_FIRMWARE
    };
    (is_inverted && lean_deg > CATCH_DEG.max(1.5 * later_deg))
        .then(|| format!("The pendulum leaned {lean_deg:.1}° before the rotor caught it. {remedy}"))
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct KitRow {
    pub title: &'static str,
    pub fitted: String,
    pub nominal: String,
}

/// The fitted kit beside the nominal one. Empty when a question asks for any part of it.
pub fn kit_rows(spec: &Spec, fit: &Fit) -> Vec<KitRow> {
    if spec.asks_for_kit() {
        return Vec::new();
    }
    let kit = spec.kit;
    let omega = kit.omega2.sqrt();
    let rows = [
        ("Natural frequency ω (rad/s)", fit.omega2.sqrt(), omega),
        ("Coupling r/l", fit.coupling, kit.coupling),
        ("Viscous damping ω/Q (1/s)", fit.damping, omega / kit.q),
        ("Dry friction (rad/s²)", fit.dry_rad_s2, 0.0),
    ];
    let row = |(title, fitted, nominal)| KitRow {
        title,
        fitted: significant(fitted, 3).to_string(),
        nominal: significant(nominal, 3).to_string(),
    };
    rows.map(row).into()
}

//! The closed-loop simulation that a measured run is compared with.

use std::f64::consts::PI;

use upright_core::law::{Calibration, Law, Sample, State, Tilt};
use upright_core::setup::Mode;
use upright_core::{COUNTS_PER_TURN, STEPS_PER_TURN};

use super::motion::Motion;
use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP, RAD_PER_COUNT, RAD_PER_STEP};
use crate::lab::kit::{Kit, Pendulum};

/// How things stand when control begins. Both the rotor and the pendulum are at rest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outset {
    pub rotor_steps: i32,
    pub lean_deg: f64,
    /// The tilt that the firmware allows for, in the sign of the equations.
    pub tilt: Option<Tilt>,
}

/// Runs `law` on `kit` for `cycles`. It ends early if the pendulum falls or the rotor runs away.
pub(crate) fn simulate(law: &Law, kit: &Kit, outset: Outset, cycles: usize) -> Motion {
    let experiment = &law.experiment;
    let dt_s = f64::from(experiment.timing.cycle_ms()) / 1000.0;
    let (balance_rad, balance_counts) = match experiment.mode {
        Mode::Suspended => (0.0, 0),
        Mode::Inverted => (PI, COUNTS_PER_TURN / 2),
    };
    let lean = kit.coupling / kit.omega2 * RAD_PER_STEP / RAD_PER_COUNT;
    let calibration = Calibration {
        direction: 1.0,
        zero: 0.0,
        lean: lean as f32,
    };
    let mut state = State::fresh(outset.rotor_steps, calibration).with_tilt(outset.tilt);
    let mut pendulum = Pendulum::new(kit);
    pendulum.hold(pendulum.angle_rad() + balance_rad + outset.lean_deg.to_radians());
    pendulum.release();
    // Version 1 took the tilt from wherever the rotor stood, and its logs keep their marks.
    if outset.tilt.is_some() {
        pendulum.place_rotor(outset.rotor_steps);
    }

    let mut motion = Motion::with_capacity(dt_s, cycles);
    for tick in 0..cycles as u32 {
        let sample = Sample {
            tick,
            pendulum_counts: pendulum.counts().saturating_sub(balance_counts),
            rotor_steps: state.drive.steps(),
            demand: experiment.signal.demand(experiment.timing, tick),
        };
        if sample.pendulum_counts.abs_diff(0) > (COUNTS_PER_TURN / 4).cast_unsigned()
            || sample.rotor_steps.abs() > STEPS_PER_TURN
        {
            break;
        }
        motion
            .rotor_deg
            .push(f64::from(sample.rotor_steps) * DEG_PER_STEP);
        motion
            .pendulum_deg
            .push(f64::from(sample.pendulum_counts) * DEG_PER_COUNT);
        motion
            .reference_deg
            .push(f64::from(sample.demand.reference()) * DEG_PER_STEP);
        let command = law.command(&mut state, &sample);
        state
            .drive
            .advance(&law.profile, experiment.timing.cycle_s(), command.total());
        pendulum.advance_in(1, state.drive.steps() - sample.rotor_steps, dt_s);
    }
    motion
}

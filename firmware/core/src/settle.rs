//! After the probe: damping its swing, and bringing the rotor back to its centre.

use crate::law::{Command, Law, Sample, State};
use crate::setup::{Compensation, Controller, Experiment, Mode};
use crate::start::Model;

pub(crate) const DURATION_S: f32 = 3.0;

/// Over half a period of any pendulum, so that each span holds a peak of the swing.
const SPAN_S: f32 = 0.6;
/// 5°, more than the rotor's return can add to a swing.
const LIFTED_COUNTS: i32 = 33;

pub(crate) struct Settle {
    /// What the probe found, for the start that may follow.
    pub model: Model,
    /// The largest angle in the span under way, and the least such peak of the spans before it.
    peak: i32,
    least_peak: Option<i32>,
    is_in_hand: bool,
}

impl Settle {
    pub fn new(model: Model) -> Self {
        Self {
            model,
            peak: 0,
            least_peak: None,
            is_in_hand: false,
        }
    }

    pub fn command(&mut self, law: &Law, state: &mut State, sample: &Sample) -> Command {
        let timing = law.experiment.timing;
        // A student may start to lift before being asked, and the damping would fight their hand.
        if law.experiment.mode == Mode::Inverted {
            self.watch(sample, timing.cycles(SPAN_S));
        }
        if self.is_in_hand {
            Command::open_loop(state.drive.command_for(&law.profile, timing.cycle_s(), 0.0))
        } else {
            damping(law).command(state, sample)
        }
    }

    /// A damped swing only shrinks, so one that grows is being lifted.
    fn watch(&mut self, sample: &Sample, span: u32) {
        self.peak = self.peak.max(sample.pendulum_counts.abs());
        self.is_in_hand |= (self.least_peak).is_some_and(|least| self.peak > least + LIFTED_COUNTS);
        if (sample.tick + 1).is_multiple_of(span) {
            self.least_peak = Some(self.least_peak.unwrap_or(i32::MAX).min(self.peak));
            self.peak = 0;
        }
    }
}

/// Rate feedback that gives any kit a damping ratio near 0.4, and a soft spring on the rotor.
fn damping(law: &Law) -> Law {
    let accelerations = [0.0, 0.0, 9.0, 2.5, 0.0, 2.0];
    Law {
        profile: law.profile,
        experiment: Experiment {
            mode: Mode::Suspended,
            controller: Controller::DualPid,
            compensation: Compensation::Off,
            ..law.experiment
        },
        gains: accelerations.map(|gain| gain / law.profile.a),
    }
}

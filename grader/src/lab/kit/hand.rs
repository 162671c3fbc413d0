//! The student's hand: lifts the pendulum when asked, holds it unsteadily, and is slow to let go.

use std::f64::consts::{PI, TAU};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Pendulum;

const LIFT_S: f64 = 2.0;
/// People have been timed at 0.7 to 3.6 s.
const SLOWEST_RELEASE_S: f64 = 4.0;

/// What a held pendulum does when the rotor moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grip {
    /// The hand goes along with the arm, so the angle stays.
    FollowsArm,
    /// The tip stays where it is, so the angle changes.
    PinsTip,
}

#[derive(Clone, Copy, Debug)]
struct Wave {
    size_rad: f64,
    hz: f64,
    phase_rad: f64,
}

#[derive(Clone, Debug)]
pub struct Hand {
    grip: Grip,
    reaction_s: f64,
    /// How long it holds on after it is told to let go.
    release_s: f64,
    /// 1 or −1: which way round it lifts.
    side: f64,
    /// How far from upright it aims.
    aim_rad: f64,
    /// A slow sway, an unsteady wrist and a quick tremor.
    waves: [Wave; 3],
    /// How fast it wanders once its owner looks at the screen.
    drift_rad_s: f64,
    lift: Option<Lift>,
}

/// One answer to a request to lift.
#[derive(Clone, Copy, Debug, Default)]
struct Lift {
    /// Since the hand reached the pendulum. Negative before that.
    time_s: f64,
    /// Since it was told to let go.
    told_s: Option<f64>,
    from_rad: f64,
    carried_rad: f64,
}

impl Hand {
    /// One student's hand, picked by `seed`.
    pub fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1);
        let mut wave = |size_deg: [f64; 2], hz: [f64; 2]| Wave {
            size_rad: rng.random_range(size_deg[0]..size_deg[1]).to_radians(),
            hz: rng.random_range(hz[0]..hz[1]),
            phase_rad: rng.random_range(0.0..TAU),
        };
        let waves = [
            wave([0.3, 1.2], [0.1, 0.4]),
            wave([0.0, 0.2], [1.0, 3.0]),
            wave([0.05, 0.3], [6.0, 12.0]),
        ];
        Self {
            grip: [Grip::FollowsArm, Grip::PinsTip][rng.random_range(0..2)],
            reaction_s: rng.random_range(0.5..2.0),
            release_s: rng.random_range(0.0..SLOWEST_RELEASE_S),
            side: if rng.random() { 1.0 } else { -1.0 },
            aim_rad: rng.random_range(-1.0_f64..1.0).to_radians(),
            waves,
            drift_rad_s: rng.random_range(-0.4_f64..0.4).to_radians(),
            lift: None,
        }
    }

    /// The same hand with this grip, which lets go `release_s` after it is told to.
    #[must_use]
    pub fn holding(self, grip: Grip, release_s: f64) -> Self {
        Self {
            grip,
            release_s,
            ..self
        }
    }

    /// Acts for `dt_s`. `asked` is true from each prompt to lift until the prompt to let go.
    pub fn act(&mut self, pendulum: &mut Pendulum, asked: bool, dt_s: f64) {
        if asked && self.lift.is_none_or(|lift| lift.told_s.is_some()) {
            self.lift = Some(Lift {
                time_s: -self.reaction_s,
                ..Lift::default()
            });
        }
        let Some(mut lift) = self.lift else { return };
        lift.time_s += dt_s;
        if !asked {
            lift.told_s = Some(lift.told_s.unwrap_or(0.0) + dt_s);
        }
        self.lift = Some(lift).filter(|lift| lift.told_s <= Some(self.release_s));
        match &mut self.lift {
            None => pendulum.release(),
            Some(lift) if lift.time_s <= 0.0 => {
                (lift.from_rad, lift.carried_rad) = (pendulum.angle_rad(), pendulum.carried_rad());
            }
            Some(_) => {
                let angle_rad = self.angle_rad(&lift, pendulum);
                pendulum.grip(angle_rad, (angle_rad - pendulum.angle_rad()) / dt_s);
            }
        }
    }

    fn angle_rad(&self, lift: &Lift, pendulum: &Pendulum) -> f64 {
        let wave =
            |wave: &Wave| wave.size_rad * (TAU * wave.hz * lift.time_s + wave.phase_rad).sin();
        let top_rad = PI + TAU * ((lift.from_rad + 0.5 * self.side) / TAU).floor();
        let error_rad = self.aim_rad
            + self.waves.iter().map(wave).sum::<f64>()
            + self.drift_rad_s * lift.told_s.unwrap_or(0.0);
        let pulled_rad = match self.grip {
            Grip::FollowsArm => 0.0,
            Grip::PinsTip => pendulum.carried_rad() - lift.carried_rad,
        };
        let raised = 0.5 * (1.0 - (PI * (lift.time_s / LIFT_S).min(1.0)).cos());
        lift.from_rad + raised * (top_rad + error_rad + pulled_rad - lift.from_rad)
    }
}

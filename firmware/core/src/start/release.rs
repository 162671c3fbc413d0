//! The pendulum in a student's hand: guiding it upright, and telling when it has been let go.
//!
//! A hand trembles quickly and drifts slowly. A free pendulum runs away ever faster. So the angle is
//! filtered to take out the tremor, and a rate that no drift has means that it is falling.

use super::{DEGREE, Rotor};
use crate::filter::Filter;
use crate::outbox::Outbox;

const FILTER_RAD_S: f32 = 18.0;

/// A hold is good when it stays this near to upright for this long.
const UPRIGHT_RAD: f32 = 3.0 * DEGREE;
const UPRIGHT_S: f32 = 0.5;
/// A hold that pauses this near gets a hint, and another each time that it has paused so long.
const NEAR_RAD: f32 = 30.0 * DEGREE;
const RAISED_RAD: f32 = 10.0 * DEGREE;
const DROPPED_RAD: f32 = 90.0 * DEGREE;
const PAUSED_RAD_S: f32 = 10.0 * DEGREE;
const HINT_S: f32 = 1.5;

/// Twice what tremor and sway leave in the filtered rate. A fall reaches it about 3° from upright.
const FALLING_RAD_S: f32 = 0.17;
const FALLING_RAD: f32 = 0.5 * DEGREE;
/// A lean beyond this, for longer than any fall takes to show, is the hand's doing.
const DRIFTED_RAD: f32 = 5.0 * DEGREE;
const DRIFTED_S: f32 = 0.2;

/// A student who holds on this long may be waiting for the rotor.
const REMIND_S: f32 = 4.0;

/// Dry friction can keep a free pendulum standing within this lean, with the encoder's error.
const STANDING_RAD: f32 = 1.5 * DEGREE;
/// It is taken to be standing when it is stiller than a hand, after the slowest student has let go.
const STILL_RAD: f32 = 0.2 * DEGREE;
const STILL_S: f32 = 1.5;
const SLOWEST_S: f32 = 4.5;
/// A move of 2°, which tips a standing pendulum by more than a degree.
const NUDGE_STEPS_S: f32 = 180.0;
const NUDGE_S: f32 = 0.1;
const NUDGES: u32 = 4;

/// To catch a real fall the rotor must go this many times the lean. It rights a pendulum that is
/// pinned by its tip with half of that.
const FALL_REACH: f32 = 4.0;

/// The lift, up to a good hold.
#[derive(Default)]
pub(super) struct Hold {
    filter: Option<Filter>,
    /// The lean when the pendulum was last far from upright, which tells the way that it came.
    came_from_rad: Option<f32>,
    /// It has been within [`RAISED_RAD`] of upright.
    was_raised: bool,
    upright_s: f32,
    paused_s: f32,
}

pub(super) enum Held {
    Well(Watch),
    /// The student let go, or gave up, before the hold was good.
    NoLonger,
}

impl Hold {
    pub fn follow(&mut self, lean_rad: f32, cycle_s: f32, out: &mut Outbox) -> Option<Held> {
        self.was_raised |= lean_rad.abs() < RAISED_RAD;
        if self.was_raised && lean_rad.abs() > DROPPED_RAD {
            return Some(Held::NoLonger);
        }
        if lean_rad.abs() > NEAR_RAD {
            *self = Self {
                came_from_rad: Some(lean_rad),
                was_raised: self.was_raised,
                ..Self::default()
            };
            return None;
        }
        let filter = self.filter.get_or_insert(Filter::at(lean_rad));
        let [smooth_rad, rate_rad_s, _] = filter.step(lean_rad, FILTER_RAD_S, cycle_s);
        let is_paused = rate_rad_s.abs() < PAUSED_RAD_S;
        let is_upright = smooth_rad.abs() <= UPRIGHT_RAD;
        let time = |so_far_s, holds| if holds { so_far_s + cycle_s } else { 0.0 };
        self.upright_s = time(self.upright_s, is_paused && is_upright);
        self.paused_s = time(self.paused_s, is_paused);
        if self.paused_s >= HINT_S && !is_upright {
            self.paused_s = 0.0;
            let degrees = crate::round(smooth_rad.abs() / DEGREE).max(4);
            let how = match self.came_from_rad {
                Some(side) if side * smooth_rad > 0.0 => {
                    "short of upright. Lift it a little further"
                }
                Some(_) => "past upright. Bring it back a little, the way that it came",
                None => "from upright. Bring it back a little, against its lean",
            };
            out.line(format_args!(
                "# hint: The pendulum is {degrees} degrees {how}."
            ));
        }
        (self.upright_s >= UPRIGHT_S).then(|| Held::Well(Watch::new(*filter)))
    }
}

pub(super) enum Seen {
    Falling,
    Drifted,
}

/// The wait for the release.
pub(super) struct Watch {
    filter: Filter,
    waited_s: f32,
    drifted_s: f32,
    /// Where the pendulum has been still, and for how long.
    still: (f32, f32),
    nudges: u32,
    /// What is left of the nudge under way, with the sign of its direction.
    nudge_s: f32,
}

impl Watch {
    pub fn new(filter: Filter) -> Self {
        Self {
            filter,
            waited_s: 0.0,
            drifted_s: 0.0,
            still: (0.0, 0.0),
            nudges: 0,
            nudge_s: 0.0,
        }
    }

    /// The rotor's speed. It is zero unless the pendulum seems to stand on its friction.
    pub fn nudge_steps_s(&self) -> f32 {
        if self.nudge_s == 0.0 {
            0.0
        } else {
            NUDGE_STEPS_S.copysign(self.nudge_s)
        }
    }

    /// A hand that has already fooled the kit `false_starts` times must move faster to do so again.
    pub fn follow(
        &mut self,
        lean_rad: f32,
        false_starts: u32,
        cycle_s: f32,
        out: &mut Outbox,
    ) -> Option<Seen> {
        if self.waited_s < REMIND_S && self.waited_s + cycle_s >= REMIND_S {
            out.line("# hint: The rotor will not take over until you let go.");
        }
        self.waited_s += cycle_s;
        let falling_rad_s = FALLING_RAD_S * (1.0 + 0.4 * false_starts.min(2) as f32);
        if self.nudge_s != 0.0 {
            self.nudge_s -= self.nudge_s.clamp(-cycle_s, cycle_s);
            // The rotor moves a pendulum that is pinned by its tip too, and that is no fall.
            self.filter = Filter::at(lean_rad);
            return None;
        }
        let [smooth_rad, rate_rad_s, _] = self.filter.step(lean_rad, FILTER_RAD_S, cycle_s);
        if smooth_rad.abs() > FALLING_RAD
            && rate_rad_s * 1.0_f32.copysign(smooth_rad) > falling_rad_s
        {
            return Some(Seen::Falling);
        }
        let has_drifted = smooth_rad.abs() > DRIFTED_RAD;
        self.drifted_s = if has_drifted {
            self.drifted_s + cycle_s
        } else {
            0.0
        };
        self.nudge_if_standing(lean_rad, cycle_s, out);
        (self.drifted_s >= DRIFTED_S).then_some(Seen::Drifted)
    }

    fn nudge_if_standing(&mut self, lean_rad: f32, cycle_s: f32, out: &mut Outbox) {
        let (still_rad, still_s) = &mut self.still;
        *still_s += cycle_s;
        if (lean_rad - *still_rad).abs() > STILL_RAD {
            (*still_rad, *still_s) = (lean_rad, 0.0);
        }
        let is_standing = *still_s >= STILL_S && lean_rad.abs() < STANDING_RAD;
        if is_standing && self.waited_s >= SLOWEST_S && self.nudges < NUDGES {
            if self.nudges == 0 {
                out.line(
                    "# hint: Friction may be keeping the pendulum up, so the rotor nudges it.",
                );
            }
            *still_s = 0.0;
            self.nudges += 1;
            self.nudge_s = NUDGE_S.copysign(lean_rad);
        }
    }
}

/// How far a catch took the rotor, beside how far the pendulum leaned. A pendulum that is pinned by
/// its tip answers the rotor much as a free one does, and this tells them apart.
pub(super) struct Reach {
    from_rad: f32,
    furthest_rad: f32,
    largest_lean_rad: f32,
}

impl Reach {
    pub fn from(rotor: Rotor) -> Self {
        Self {
            from_rad: rotor.angle_rad,
            furthest_rad: 0.0,
            largest_lean_rad: 0.0,
        }
    }

    pub fn follow(&mut self, lean_rad: f32, rotor: Rotor) {
        self.furthest_rad = self
            .furthest_rad
            .max((rotor.angle_rad - self.from_rad).abs());
        self.largest_lean_rad = self.largest_lean_rad.max(lean_rad.abs());
    }

    pub fn shows_a_fall(&self) -> bool {
        self.furthest_rad > FALL_REACH * self.largest_lean_rad
    }
}

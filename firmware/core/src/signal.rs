//! Test signals: what the rotor is asked to do at each moment of a run.

use core::f32::consts::TAU;

use crate::round;
use crate::setup::Timing;
use crate::words::words;

/// How long the manual's impulse holds control off.
const IMPULSE_S: f32 = 0.22;
/// How long the push that starts a free swing lasts: about half a period of the pendulum.
const PUSH_S: f32 = 0.45;

words! {
    /// The form of a [`Signal`].
    Shape {
        /// The reference stays at zero.
        Hold = "hold",
        /// The reference is the amplitude for one period, zero for the next, and so on.
        Steps = "steps",
        /// A sine swept from `low_hz` to `high_hz` in each period.
        Chirp = "chirp",
        /// A sine of `high_hz` whose size rises and falls at `low_hz`.
        Sine = "sine",
        /// Once a period the rotor pushes the pendulum, then stands still while it swings.
        Swing = "swing",
        /// Once a period control is held off while the rotor moves by the amplitude.
        Impulse = "impulse",
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Signal {
    pub shape: Shape,
    pub amplitude_steps: f32,
    /// Time at zero before the signal starts, for compensation to settle.
    pub lead_s: f32,
    pub period_s: f32,
    pub low_hz: f32,
    pub high_hz: f32,
}

/// What a signal asks for in one cycle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Demand {
    /// Follow this reference, in steps.
    Track(i32),
    /// Hold control off and turn the rotor at this speed, in steps a second.
    Move(f32),
}

impl Demand {
    /// The reference as it is logged.
    pub fn reference(self) -> i32 {
        match self {
            Self::Track(steps) => steps,
            Self::Move(_) => 0,
        }
    }
}

impl Signal {
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        if !(0.0..=1600.0).contains(&self.amplitude_steps) {
            return Err("the amplitude must be from 0 to 180 degrees");
        }
        if !(0.0..=1800.0).contains(&self.lead_s) {
            return Err("lead_s must be from 0 to 1800");
        }
        if !(1.0..=1800.0).contains(&self.period_s) {
            return Err("period_s must be from 1 to 1800");
        }
        if !(0.0 <= self.low_hz && self.low_hz <= self.high_hz && self.high_hz <= 20.0) {
            return Err("low_hz and high_hz must be in that order, from 0 to 20");
        }
        Ok(())
    }

    /// The demand `tick` cycles after control began.
    pub fn demand(&self, timing: Timing, tick: u32) -> Demand {
        match self.rotor_move(timing, tick) {
            Some(speed) => Demand::Move(speed),
            None => Demand::Track(self.reference(timing, tick)),
        }
    }

    /// Which repeat `tick` lies in, and the cycles since that repeat began.
    fn place(&self, timing: Timing, tick: u32) -> Option<(u32, u32)> {
        let since = tick.checked_sub(timing.cycles(self.lead_s))?;
        let period = timing.cycles(self.period_s).max(1);
        Some((since / period, since % period))
    }

    /// The rotor's speed while the signal overrides control. Moves alternate in direction, so the
    /// rotor stays near the middle of its travel.
    pub fn rotor_move(&self, timing: Timing, tick: u32) -> Option<f32> {
        let move_s = match self.shape {
            Shape::Swing => PUSH_S,
            Shape::Impulse => IMPULSE_S,
            _ => return None,
        };
        let (repeat, into) = self.place(timing, tick)?;
        let length = timing.cycles(move_s);
        // The last cycle of a move stops the rotor.
        let moving = length - 1;
        if into < moving {
            let speed = self.amplitude_steps / (moving as f32 * timing.cycle_s());
            Some(if repeat % 2 == 0 { speed } else { -speed })
        } else {
            (into < length || self.shape == Shape::Swing).then_some(0.0)
        }
    }

    fn reference(&self, timing: Timing, tick: u32) -> i32 {
        let Some((repeat, into)) = self.place(timing, tick) else {
            return 0;
        };
        let level = match self.shape {
            Shape::Steps if repeat % 2 == 0 => 1.0,
            Shape::Chirp => {
                let t = into as f32 * timing.cycle_s();
                let sweep = (self.high_hz - self.low_hz) / self.period_s;
                sine_of_turns(t * (self.low_hz + 0.5 * sweep * t))
            }
            Shape::Sine => {
                let t = tick as f32 * timing.cycle_s() - self.lead_s;
                let envelope = sine_of_turns(0.5 * self.low_hz * t);
                envelope * envelope * sine_of_turns(self.high_hz * t)
            }
            _ => 0.0,
        };
        round(level * self.amplitude_steps)
    }
}

/// Dropping whole turns first keeps the cost the same late in a run.
fn sine_of_turns(turns: f32) -> f32 {
    libm::sinf(TAU * (turns - round(turns) as f32))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn demands(shape: Shape, amplitude_steps: f32) -> Vec<Demand> {
        let signal = Signal {
            shape,
            amplitude_steps,
            lead_s: 1.0,
            period_s: 10.0,
            low_hz: 0.1,
            high_hz: 2.0,
        };
        (0..5250).map(|k| signal.demand(Timing::Fast, k)).collect()
    }

    fn upward_crossings(demands: &[Demand]) -> usize {
        let mut signs: Vec<i32> = demands.iter().map(|d| d.reference().signum()).collect();
        signs.retain(|&sign| sign != 0);
        signs.windows(2).filter(|w| w[0] < w[1]).count()
    }

    #[test]
    fn steps_alternate_after_the_lead() {
        let steps = demands(Shape::Steps, 142.0);
        let at = [249, 250, 2749, 2750].map(|k| steps[k].reference());
        assert_eq!(at, [0, 142, 142, 0]);
    }

    #[test]
    fn a_chirp_makes_as_many_turns_as_its_mean_frequency_gives() {
        assert_eq!(upward_crossings(&demands(Shape::Chirp, 500.0)[..2750]), 10);
    }

    #[test]
    fn a_modulated_sine_peaks_in_the_middle_of_its_envelope() {
        let sine = demands(Shape::Sine, 500.0);
        let peak = |from: usize| sine[from..from + 125].iter().map(|d| d.reference()).max();
        assert!(peak(250) < Some(20) && peak(1450) > Some(490));
    }

    #[test]
    fn an_impulse_holds_control_off_for_220_ms_and_moves_five_degrees() {
        let speeds: Vec<f32> = demands(Shape::Impulse, 44.4)[..2750]
            .iter()
            .filter_map(|demand| match demand {
                Demand::Move(speed) => Some(*speed),
                Demand::Track(_) => None,
            })
            .collect();
        assert_eq!(speeds.len() * 4, 220);
        assert!((speeds.iter().sum::<f32>() * 0.004 - 44.4).abs() < 0.01);
    }

    #[test]
    fn a_swing_keeps_the_rotor_still_after_the_push() {
        let swing = demands(Shape::Swing, 200.0);
        assert!(swing[400..2750].iter().all(|&d| d == Demand::Move(0.0)));
    }
}

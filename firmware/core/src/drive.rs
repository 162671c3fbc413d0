//! The drive: turns the command into rotor steps so that the rotor obeys `a / (s² + b s + c)`.

use crate::round;

/// The highest speed any profile may have, in steps a second.
pub const MAX_SPEED: f32 = 3000.0;
/// The highest acceleration any profile may have, in steps a second squared.
pub(crate) const MAX_ACCELERATION: f32 = 20e3;

/// One student's motor. Speeds are in steps a second, accelerations in steps a second squared.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Profile {
    pub a: f32,
    pub b: f32,
    pub c: f32,
    /// The motor can start, stop and reverse at once below this speed.
    pub min_speed: f32,
    pub max_speed: f32,
    pub acceleration: f32,
    pub deceleration: f32,
}

impl Profile {
    pub const HIGH: Self = Self::preset(0.90, 0.44, 300.0, 1000.0);
    pub const MEDIUM: Self = Self::preset(1.12, 0.49, 200.0, 1000.0);
    pub const LOW: Self = Self::preset(1.89, 0.55, 200.0, 200.0);

    const fn preset(b: f32, c: f32, min_speed: f32, max_speed: f32) -> Self {
        Self {
            a: c / 2.0,
            b,
            c,
            min_speed,
            max_speed,
            acceleration: 3000.0,
            deceleration: 3000.0,
        }
    }

    /// The same plant with all the speed and acceleration that the motor has. The firmware's own
    /// moves need them: few students' limits could swing a pendulum up.
    #[must_use]
    pub fn with_full_limits(self) -> Self {
        Self {
            max_speed: MAX_SPEED,
            acceleration: MAX_ACCELERATION,
            deceleration: MAX_ACCELERATION,
            ..self
        }
    }

    /// Says what is wrong with a profile the motor could not follow.
    pub fn check(&self) -> Result<(), &'static str> {
        let within = |value: f32, low: f32, high: f32| (low..=high).contains(&value);
        if !(within(self.a, 0.05, 1.0) && within(self.b, 0.1, 10.0) && within(self.c, 0.1, 2.0)) {
            return Err("b must be from 0.1 to 10, and c from 0.1 to 2");
        }
        if !(within(self.min_speed, 50.0, 800.0)
            && within(self.max_speed, self.min_speed, MAX_SPEED))
        {
            return Err("min_speed must be from 50 to 800, and max_speed from there to 3000");
        }
        let changes = [self.acceleration, self.deceleration];
        if !(changes.iter()).all(|&change| within(change, 500.0, MAX_ACCELERATION)) {
            return Err("acceleration and deceleration must be from 500 to 20000");
        }
        Ok(())
    }

    /// The highest signed speed the motor can reach in one cycle from `speed`.
    fn ceiling(&self, speed: f32, cycle_s: f32) -> f32 {
        let reachable = if speed < 0.0 {
            speed + self.deceleration * cycle_s
        } else {
            speed + self.acceleration * cycle_s
        };
        if reachable < -self.min_speed {
            reachable
        } else {
            reachable.max(self.min_speed).min(self.max_speed)
        }
    }
}

/// Where the rotor is heading.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Drive {
    /// In steps, with the fraction that has not been stepped yet.
    pub position: f32,
    pub speed: f32,
    /// Speed that the last command asked for and the limits refused. Zero in the linear range.
    pub shortfall: f32,
}

impl Drive {
    pub fn at_rest(steps: i32) -> Self {
        Self {
            position: steps as f32,
            ..Self::default()
        }
    }

    /// The rotor's position as stepped and logged.
    #[inline]
    pub fn steps(&self) -> i32 {
        round(self.position)
    }

    /// Applies one cycle of `command`, the same integer that is logged.
    #[inline]
    pub fn advance(&mut self, profile: &Profile, cycle_s: f32, command: i32) {
        let acceleration =
            profile.a * command as f32 - profile.b * self.speed - profile.c * self.position;
        let wanted = self.speed + acceleration * cycle_s;
        let highest = profile.ceiling(self.speed, cycle_s);
        let lowest = -profile.ceiling(-self.speed, cycle_s);
        self.speed = wanted.min(highest).max(lowest);
        self.shortfall = wanted - self.speed;
        self.position += self.speed * cycle_s;
    }

    /// The command that brings the rotor to `speed` in one cycle, or as near as the limits allow.
    pub(crate) fn command_for(&self, profile: &Profile, cycle_s: f32, speed: f32) -> i32 {
        let reachable = speed
            .min(profile.ceiling(self.speed, cycle_s))
            .max(-profile.ceiling(-self.speed, cycle_s));
        let acceleration = (reachable - self.speed) / cycle_s;
        round((acceleration + profile.b * self.speed + profile.c * self.position) / profile.a)
    }

    /// Turns at `speed` for one cycle, or as near as the limits allow. Returns the steps to make.
    pub(crate) fn turn(&mut self, profile: &Profile, cycle_s: f32, speed: f32) -> i32 {
        let before = self.steps();
        self.advance(profile, cycle_s, self.command_for(profile, cycle_s, speed));
        self.steps() - before
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_small_step_follows_the_textbook_second_order_response() {
        let (sigma, omega) = (0.56_f32, 0.42_f32); // The poles of the Medium profile.
        let mut drive = Drive::default();
        for k in 1..=3000 {
            drive.advance(&Profile::MEDIUM, 0.004, 400);
            let t = k as f32 * 0.004;
            let ring = (omega * t).cos() + sigma / omega * (omega * t).sin();
            let exact = 200.0 * (1.0 - (-sigma * t).exp() * ring);
            assert!((drive.position - exact).abs() < 0.3, "at {t} s");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_command_breaks_a_limit(bursts in prop::collection::vec((any::<i32>(), 1..120), 1..20)) {
            let profile = Profile { deceleration: 5000.0, ..Profile::MEDIUM };
            let mut drive = Drive::default();
            for (command, cycles) in bursts {
                for _ in 0..cycles {
                    let before = drive.speed;
                    drive.advance(&profile, 0.004, command);
                    let beyond = |speed: f32| (speed.abs() - 200.0).max(0.0);
                    let change = beyond(drive.speed) - beyond(before);
                    prop_assert!(drive.speed.abs() <= 1000.0);
                    prop_assert!((-20.001..=12.001).contains(&change));
                }
            }
        }
    }
}

//! One feedback channel: an error, its filtered rate and its integral.

/// The corner of the derivative filter: 5 Hz.
const FILTER_RAD_S: f32 = core::f32::consts::TAU * 5.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Channel {
    pub error: f32,
    pub rate: f32,
    pub integral: f32,
}

impl Channel {
    /// Takes a new sample. The rate is `s ωf / (s + ωf)` under the bilinear transform.
    pub fn sample(&mut self, error: f32, cycle_s: f32) {
        let corner = FILTER_RAD_S * cycle_s;
        let rate = ((2.0 - corner) * self.rate + 2.0 * FILTER_RAD_S * (error - self.error))
            / (2.0 + corner);
        // A steady error would decay the rate into subnormal numbers, which are slow to replay.
        self.rate = if rate.abs() < 1e-6 { 0.0 } else { rate };
        self.error = error;
    }

    /// The PID output. The integral stands still while it would push against a limit of the
    /// drive, which `shortfall` reports.
    pub fn pid(&mut self, [kp, ki, kd]: [f32; 3], cycle_s: f32, shortfall: f32) -> f32 {
        let push = ki * self.error * cycle_s;
        if push * shortfall <= 0.0 {
            self.integral += push;
        }
        kp * self.error + self.integral + kd * self.rate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_of_a_5_hz_sine_is_3_db_below_the_true_derivative() {
        let mut channel = Channel::default();
        let mut peak = 0.0_f32;
        for k in 0..1000 {
            channel.sample((FILTER_RAD_S * k as f32 * 0.004).sin(), 0.004);
            peak = if k < 500 { 0.0 } else { peak.max(channel.rate) };
        }
        assert!((peak / FILTER_RAD_S - 0.5_f32.sqrt()).abs() < 0.005);
    }

    #[test]
    fn the_integral_does_not_wind_up_against_a_limit_but_may_unwind() {
        let mut channel = Channel::default();
        channel.sample(10.0, 0.004);
        assert_eq!(channel.pid([0.0, 25.0, 0.0], 0.004, 3.0), 0.0);
        assert_eq!(channel.pid([0.0, 25.0, 0.0], 0.004, -3.0), 1.0);
    }
}

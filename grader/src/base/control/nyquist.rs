//! The Nyquist criterion, counted from the open loop's curve alone.

use super::Tf;

/// The contour runs this far right of the imaginary axis (1/s), so poles on the axis lie outside.
const INDENT: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encirclements {
    /// N: net clockwise turns round −1.
    pub clockwise: i32,
    /// P: open-loop poles in the right half-plane.
    pub unstable_open_loop_poles: i32,
}

impl Encirclements {
    /// Z = N + P.
    pub fn unstable_closed_loop_poles(self) -> i32 {
        self.clockwise + self.unstable_open_loop_poles
    }
}

impl Tf {
    /// Counts how this strictly proper open loop crosses the real axis to the left of −1.
    pub fn encirclements(&self) -> Encirclements {
        let indented = Tf::ratio(self.num.shifted(INDENT), self.den.shifted(INDENT));
        let crossings = indented.real_frequencies();
        let mut clockwise = 0;
        let mut side_before = 0;
        for (i, &rad_s) in crossings.iter().enumerate() {
            let beyond = crossings
                .get(i + 1)
                .map_or(2.0 * rad_s + 1.0, |next| (rad_s + next) / 2.0);
            let side = if indented.at_frequency(beyond).im > 0.0 {
                1
            } else {
                -1
            };
            if indented.at_frequency(rad_s).re < -1.0 {
                // Upwards is clockwise here. Each crossing but the first has a mirror image at −ω.
                clockwise += side - side_before;
            }
            side_before = side;
        }
        let unstable = self.poles().into_iter().filter(|p| p.re > INDENT);
        Encirclements {
            clockwise,
            unstable_open_loop_poles: unstable.map(|_| 1).sum(),
        }
    }
}

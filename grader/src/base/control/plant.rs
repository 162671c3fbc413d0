//! The kit's linear model, about hanging or about upright.

use nalgebra::{Matrix4, Vector4};

use super::Tf;
use super::poly::Poly;

/// State feedback reads the pendulum in encoder counts (2400 a turn), not rotor steps (3200).
const COUNTS_PER_STEP: f64 = 0.75;

/// The rotor `a / (s² + b·s + c)` and the pendulum that it carries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plant {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    /// g/l, in 1/s².
    pub omega2: f64,
    /// r/l. State feedback applies its own factor of 0.75.
    pub coupling: f64,
    /// The swing's quality factor. The inverted model has no damping, and ignores it.
    pub q: f64,
    pub inverted: bool,
}

impl Plant {
    /// From command to rotor angle.
    pub fn rotor(&self) -> Tf {
        Tf::new(&[self.a], &[1.0, self.b, self.c])
    }

    /// From rotor angle to pendulum angle, both in rotor steps.
    pub fn pendulum(&self) -> Tf {
        let (damping, stiffness) = self.swing();
        Tf::new(&[self.coupling, 0.0, 0.0], &[1.0, damping, stiffness])
    }

    fn swing(&self) -> (f64, f64) {
        if self.inverted {
            (0.0, -self.omega2)
        } else {
            (self.omega2.sqrt() / self.q, self.omega2)
        }
    }

    /// `(A, B)` for the state `(φ, φ', y, y')`, with φ in steps and y in encoder counts.
    pub fn state_space(&self) -> (Matrix4<f64>, Vector4<f64>) {
        let (damping, stiffness) = self.swing();
        let e = COUNTS_PER_STEP * self.coupling;
        let rows = [
            [0.0, 1.0, 0.0, 0.0],
            [-self.c, -self.b, 0.0, 0.0],
            [0.0, 0.0, 0.0, 1.0],
            [-e * self.c, -e * self.b, -stiffness, -damping],
        ];
        (
            Matrix4::from(rows).transpose(),
            Vector4::new(0.0, self.a, 0.0, e * self.a),
        )
    }

    /// The rank of `[B, AB, A²B, A³B]`; 0 if the model is not finite.
    pub fn controllability_rank(&self) -> usize {
        let (a, b) = self.state_space();
        let columns = [b, a * b, a * a * b, a * a * a * b];
        let matrix = Matrix4::from_columns(&columns.map(|c| c.try_normalize(0.0).unwrap_or(c)));
        if matrix.iter().any(|x| !x.is_finite()) {
            return 0;
        }
        let svd = matrix.try_svd_unordered(false, false, f64::EPSILON, 200);
        svd.map_or(0, |svd| svd.rank(1e-10))
    }

    pub fn is_controllable(&self) -> bool {
        self.controllability_rank() == 4
    }

    /// The transfer functions from command to each state: four numerators and their denominator.
    pub(super) fn state_responses(&self) -> ([Poly; 4], Poly) {
        let (rotor, pendulum) = (self.rotor(), self.pendulum());
        let phi = &rotor.num * &pendulum.den;
        let y = (&rotor.num * &pendulum.num).scaled(COUNTS_PER_STEP);
        let s = Poly::new([0.0, 1.0]);
        let (phi_rate, y_rate) = (&phi * &s, &y * &s);
        ([phi, phi_rate, y, y_rate], &rotor.den * &pendulum.den)
    }
}

//! What follows from an identified model: the rotor's `a`, `b` and `c`, or the pendulum's ω, Q and
//! coupling. The same formula serves for the true model and for the one that a student found.

use std::f64::consts::LN_2;

use num_complex::Complex64;

use super::assignment::spec::QuestionSpec;
use crate::base::control::Tf;
use crate::base::quantity::Quantity;

const ROTOR: [Quantity; 3] = [Quantity::RotorA, Quantity::RotorB, Quantity::RotorC];
const KIT: [Quantity; 3] = [
    Quantity::KitOmegaRadS,
    Quantity::KitQ,
    Quantity::KitCoupling,
];

impl QuestionSpec {
    /// The right answer, given the value of each quantity that is not a prediction.
    pub(crate) fn answer(
        &self,
        value: impl Fn(Quantity) -> Option<Complex64>,
    ) -> Option<Complex64> {
        let Some([x, y, z]) = basis(self.quantity) else {
            return value(self.quantity);
        };
        let model = [value(x)?.re, value(y)?.re, value(z)?.re];
        predict(self.quantity, model, self.at_rad_s).map(Complex64::from)
    }
}

/// The three values from which a quantity is predicted, if it is a prediction.
pub(crate) fn basis(quantity: Quantity) -> Option<[Quantity; 3]> {
    use Quantity as Q;
    match quantity {
        Q::RotorBandwidthRadS | Q::RotorLagDeg | Q::RotorRampLagS => Some(ROTOR),
        Q::KitHalfLifeS | Q::KitResonantGain | Q::KitGain => Some(KIT),
        _ => None,
    }
}

/// `model` holds the values of the quantity's [`basis`].
pub(crate) fn predict(quantity: Quantity, model: [f64; 3], at_rad_s: Option<f64>) -> Option<f64> {
    let ([_, b, c], [omega, q, coupling]) = (model, model);
    Some(match quantity {
        // |G(jω)|² = G(0)² / 2 is a quadratic in ω².
        Quantity::RotorBandwidthRadS => {
            let half = c - b * b / 2.0;
            (half + half.hypot(c)).sqrt()
        }
        Quantity::RotorLagDeg => {
            let response = Tf::new(&[1.0], &[1.0, b, c]).at_frequency(at_rad_s?);
            -response.arg().to_degrees()
        }
        Quantity::RotorRampLagS => b / c,
        Quantity::KitHalfLifeS => 2.0 * q * LN_2 / omega,
        Quantity::KitResonantGain => coupling * q,
        Quantity::KitGain => pendulum(model).at_frequency(at_rad_s?).norm(),
        _ => return None,
    })
}

/// From the rotor's angle to that of a hanging pendulum with this ω, Q and coupling.
pub(crate) fn pendulum([omega, q, coupling]: [f64; 3]) -> Tf {
    Tf::new(&[coupling, 0.0, 0.0], &[1.0, omega / q, omega * omega])
}

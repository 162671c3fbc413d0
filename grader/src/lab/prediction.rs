//! What follows from an identified model: the rotor's `a`, `b` and `c`, or the pendulum's ω, Q and
//! coupling. The same formula serves for the true model and for the one that a student found.

use num_complex::Complex64;
use sha2::{Digest, Sha256};

use super::assignment::spec::{QuestionSpec, Spec};
use super::placeholders;
use super::variant::Variant;
use crate::base::control::Tf;
use crate::base::quantity::Quantity;
use crate::base::units::significant;

/// In a prompt, stands for the student's own frequency or level.
pub(crate) const AT: &str = "[[at]]";
/// An answer such as "1" is not taken to stand for everything from 0.5 to 1.5.
const MOST_ROUNDING: f64 = 0.05;

const ROTOR: [Quantity; 3] = [Quantity::RotorA, Quantity::RotorB, Quantity::RotorC];
const KIT: [Quantity; 3] = [
    Quantity::KitOmegaRadS,
    Quantity::KitQ,
    Quantity::KitCoupling,
];

impl QuestionSpec {
    /// A variant's own frequency or level, so that a classmate's prediction is of no use.
    /// Stored marks rest on it, so the way that it is drawn must never change.
    pub(crate) fn at_for(&self, variant: &Variant) -> Option<f64> {
        let [low, high] = self.at?;
        let digest = Sha256::new()
            .chain_update(variant.id.0)
            .chain_update(&self.id)
            .finalize();
        let share = f64::from(u16::from_be_bytes([digest[0], digest[1]])) / f64::from(u16::MAX);
        Some(significant(low + share * (high - low), 3).clamp(low, high))
    }

    pub(crate) fn prompt_for(&self, spec: &Spec, variant: &Variant) -> String {
        let at = self
            .at_for(variant)
            .map_or(String::new(), |at| at.to_string());
        placeholders::fill(spec, variant, &self.prompt.replace(AT, &at))
    }

    /// The right answer, given the value of each quantity that is not a prediction.
    pub(crate) fn answer(
        &self,
        variant: &Variant,
        value: impl Fn(Quantity) -> Option<Complex64>,
    ) -> Option<Complex64> {
        let Some([x, y, z]) = basis(self.quantity) else {
            return value(self.quantity);
        };
        let model = [value(x)?.re, value(y)?.re, value(z)?.re];
        predict(self.quantity, model, self.at_for(variant)).map(Complex64::from)
    }

    /// What a student may have worked with, who gave this answer about their model, with this much
    /// `rounding`. It is capped, or a rough answer would let a wide band of predictions through.
    pub(crate) fn stands_for(&self, given: f64, rounding: f64) -> [f64; 2] {
        let most = (MOST_ROUNDING * given.abs()).min(self.tolerance(given.into()) / 4.0);
        [given - rounding.min(most), given + rounding.min(most)]
    }

    pub(crate) fn tolerance(&self, right: Complex64) -> f64 {
        let relative = self.within_percent.unwrap_or(0.0) / 100.0 * right.norm();
        relative.max(self.within.unwrap_or(0.0))
    }

    /// The nearest to `given` of the predictions from models within these `ranges`.
    pub(crate) fn nearest(&self, given: f64, ranges: [[f64; 2]; 3], at: Option<f64>) -> f64 {
        let corners = (0..8).filter_map(|corner: usize| {
            predict(
                self.quantity,
                std::array::from_fn(|k| ranges[k][corner >> k & 1]),
                at,
            )
        });
        let (low, high) = corners.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| {
            (low.min(x), high.max(x))
        });
        given.max(low).min(high)
    }
}

/// The three values from which a quantity is predicted, if it is a prediction.
pub(crate) fn basis(quantity: Quantity) -> Option<[Quantity; 3]> {
    use Quantity as Q;
    match quantity {
        Q::RotorBandwidthRadS | Q::RotorLagDeg | Q::RotorRampLagS => Some(ROTOR),
        Q::KitDecayS | Q::KitGain => Some(KIT),
        _ => None,
    }
}

/// `model` holds the values of the quantity's [`basis`].
fn predict(quantity: Quantity, model: [f64; 3], at: Option<f64>) -> Option<f64> {
    let ([_, b, c], [omega, q, _]) = (model, model);
    Some(match quantity {
        // |G(jω)|² = G(0)² / 2 is a quadratic in ω².
        Quantity::RotorBandwidthRadS => {
            let half = c - b * b / 2.0;
            (half + half.hypot(c)).sqrt()
        }
        Quantity::RotorLagDeg => {
            let response = Tf::new(&[1.0], &[1.0, b, c]).at_frequency(at?);
            -response.arg().to_degrees()
        }
        Quantity::RotorRampLagS => b / c,
        Quantity::KitDecayS => 2.0 * q * (100.0 / at?).ln() / omega,
        Quantity::KitGain => pendulum(model).at_frequency(at?).norm(),
        _ => return None,
    })
}

/// From the rotor's angle to that of a hanging pendulum with this ω, Q and coupling.
pub(crate) fn pendulum([omega, q, coupling]: [f64; 3]) -> Tf {
    Tf::new(&[coupling, 0.0, 0.0], &[1.0, omega / q, omega * omega])
}

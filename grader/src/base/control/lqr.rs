//! The linear-quadratic regulator.
//!
//! With one input, the optimal poles are the stable roots of
//! `D(s)·D(−s) + Σ (qᵢ/r)·Nᵢ(s)·Nᵢ(−s)`, where `Nᵢ/D` leads from the command to state i. Placing
//! the poles there gives the Riccati equation's gains without iterating on it.

use nalgebra::{Matrix4, Vector4};
use num_complex::Complex64;

use super::{ClosedLoop, Design, Plant};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LqrError {
    #[error("each state weight must be a finite number, zero or more")]
    Weights,
    #[error("the command weight R must be a finite number above zero")]
    CommandWeight,
    #[error("the plant is not controllable: check that a, ω² and the coupling are above zero")]
    Uncontrollable,
    #[error(
        "these weights give no stabilising gains: weight each undamped state, and keep the weights within about twelve powers of ten of R"
    )]
    NoSolution,
}

/// The gains K on `(φ, φ', y, y')` for which `u = −K·x` minimises `∫ (Σ weightᵢ·xᵢ² + r·u²) dt`.
pub fn lqr(plant: &Plant, weights: [f64; 4], r: f64) -> Result<[f64; 4], LqrError> {
    if weights.iter().any(|w| !w.is_finite() || *w < 0.0) {
        return Err(LqrError::Weights);
    }
    if !r.is_finite() || r <= 0.0 {
        return Err(LqrError::CommandWeight);
    }
    if !plant.is_controllable() {
        return Err(LqrError::Uncontrollable);
    }
    let (states, open) = plant.state_responses();
    let spectrum = (states.iter().zip(weights)).fold(open.power(), |sum, (state, weight)| {
        &sum + &state.power().scaled(weight / r)
    });
    // The spectrum is a polynomial in ω² = −s².
    let mut wanted = [
        Complex64::ONE,
        0.0.into(),
        0.0.into(),
        0.0.into(),
        0.0.into(),
    ];
    for pole in spectrum.roots().iter().map(|x| -(-x).sqrt()) {
        for k in (0..wanted.len()).rev() {
            let lower = k
                .checked_sub(1)
                .map_or(Complex64::ZERO, |below| wanted[below]);
            wanted[k] = lower - pole * wanted[k];
        }
    }
    let effect = Matrix4::from_fn(|power, state| states[state].coefficient(power));
    let change = Vector4::from_fn(|power, _| wanted[power].re - open.coefficient(power));
    let gains = effect
        .lu()
        .solve(&change)
        .ok_or(LqrError::Uncontrollable)?
        .into();
    let solved = wanted[4] == Complex64::ONE
        && ClosedLoop::new(plant, &Design::StateFeedback(gains)).is_stable();
    solved.then_some(gains).ok_or(LqrError::NoSolution)
}

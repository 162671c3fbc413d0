//! Roots of a real polynomial by the Aberth–Ehrlich iteration.
//!
//! A loop's roots span many decades. This method finds each to full relative precision, which the
//! eigenvalues of an unbalanced companion matrix do not.

use std::f64::consts::TAU;

use num_complex::Complex64;

const MAX_SWEEPS: usize = 100;
/// Rounding splits a double real root into a pair about 1e-8 of its size apart.
const REAL_TOLERANCE: f64 = 1e-6;

/// Every root, by rising real part, with exact conjugate pairs. Empty if they cannot be found.
/// Coefficients come lowest power first, and the last is not zero.
pub(super) fn roots(coefficients: &[f64]) -> Vec<Complex64> {
    let at_origin = coefficients.iter().take_while(|c| **c == 0.0).count();
    let finite = coefficients.iter().all(|c| c.is_finite());
    let Some(found) = finite
        .then(|| iterate(&coefficients[at_origin..]))
        .flatten()
    else {
        return Vec::new();
    };
    let mut roots = pair_conjugates(found);
    roots.extend(std::iter::repeat_n(Complex64::ZERO, at_origin));
    roots.sort_by(|p, q| p.re.total_cmp(&q.re).then(q.im.total_cmp(&p.im)));
    roots
}

fn iterate(coefficients: &[f64]) -> Option<Vec<Complex64>> {
    let mut roots = first_guesses(coefficients);
    let mut settled = vec![false; roots.len()];
    for _ in 0..MAX_SWEEPS {
        for i in 0..roots.len() {
            if settled[i] {
                continue;
            }
            let z = roots[i];
            let radius = z.norm_sqr().sqrt();
            let (mut value, mut slope, mut size) = (Complex64::ZERO, Complex64::ZERO, 0.0);
            for c in coefficients.iter().rev() {
                slope = slope * z + value;
                value = value * z + c;
                size = size * radius + c.abs();
            }
            if !size.is_finite() {
                return None;
            }
            // Below this, the value is rounding error and says nothing more about the root.
            settled[i] = value.l1_norm() <= 16.0 * f64::EPSILON * size;
            if !settled[i] {
                let others = roots.iter().filter(|other| **other != z);
                let repulsion: Complex64 = others.map(|other| (z - other).inv()).sum();
                roots[i] -= (slope.unscale(size) / value.unscale(size) - repulsion).inv();
            }
        }
        if settled.iter().all(|done| *done) {
            return Some(roots);
        }
    }
    None
}

/// Points on circles whose radii come from the upper convex hull of `ln |coefficient|`.
fn first_guesses(coefficients: &[f64]) -> Vec<Complex64> {
    let logs: Vec<f64> = coefficients.iter().map(|c| c.abs().ln()).collect();
    let mut guesses = Vec::with_capacity(logs.len());
    let mut from = 0;
    while let Some((to, slope)) = (from + 1..logs.len())
        .map(|to| (to, (logs[to] - logs[from]) / (to - from) as f64))
        .max_by(|p, q| p.1.total_cmp(&q.1))
    {
        guesses.extend((from..to).map(|k| {
            // The offset keeps guesses off the real axis, which the iteration could not leave.
            let angle = TAU * k as f64 / (to - from) as f64 + 0.7 + 1.9 * from as f64;
            Complex64::from_polar((-slope).exp(), angle)
        }));
        from = to;
    }
    guesses
}

/// A root is real if no other root lies nearer to its mirror image than it does itself.
fn pair_conjugates(mut loose: Vec<Complex64>) -> Vec<Complex64> {
    let mut paired = Vec::with_capacity(loose.len());
    while let Some(z) = loose.pop() {
        let distance = |other: Complex64| (other - z.conj()).l1_norm();
        let partner = (0..loose.len())
            .min_by(|&i, &j| distance(loose[i]).total_cmp(&distance(loose[j])))
            .filter(|&i| distance(loose[i]) < distance(z));
        match partner {
            Some(i) => {
                let mean = (z + loose.swap_remove(i).conj()) / 2.0;
                if mean.im.abs() < REAL_TOLERANCE * mean.re.abs() {
                    paired.extend([Complex64::from(mean.re); 2]);
                } else {
                    paired.extend([mean, mean.conj()]);
                }
            }
            None => paired.push(z.re.into()),
        }
    }
    paired
}

//! Responses to a step, an impulse or a series, exact at the sample times.
//!
//! For a monic denominator D of degree n, the sum of the residues of `N(s)·e^(st) / D(s)` is the
//! coefficient of `s^(n−1)` in `N(s)·e^(st) mod D`. Working modulo D needs no poles, so repeated
//! ones are no special case.

use super::Tf;
use super::poly::Poly;

const TAYLOR_TERMS: u32 = 14;
/// A pole faster than 2^64 times the sample rate is not a physical system.
const MAX_HALVINGS: f64 = 64.0;

impl Tf {
    /// The response to a unit step at times 0, `dt_s`, 2·`dt_s` and so on.
    pub fn step(&self, dt_s: f64, samples: usize) -> Vec<f64> {
        self.series(&Tf::new(&[1.0], &[1.0, 0.0]))
            .impulse(dt_s, samples)
    }

    /// The response to a unit impulse, less any impulse that passes straight through.
    pub fn impulse(&self, dt_s: f64, samples: usize) -> Vec<f64> {
        self.to_impulses(dt_s, (0..samples).map(|k| if k == 0 { 1.0 } else { 0.0 }))
    }

    /// The response from rest to an input that goes in a straight line from each sample to the
    /// next, as `lsim` and `forced_response` take it.
    pub(crate) fn respond(&self, dt_s: f64, input: &[f64]) -> Vec<f64> {
        // Such an input is its first value held, and a ramp from each sample where the slope changes.
        let slope = |k: usize| {
            input
                .get(k + 1)
                .map_or(0.0, |next| (next - input[k]) / dt_s)
        };
        let bends = (0..input.len()).map(|k| slope(k) - k.checked_sub(1).map_or(0.0, slope));
        let twice_integrated = self.series(&Tf::new(&[1.0], &[1.0, 0.0, 0.0]));
        let ramps = twice_integrated.to_impulses(dt_s, bends);
        let held = self.step(dt_s, input.len());
        (ramps
            .iter()
            .zip(held)
            .map(|(ramps, held)| ramps + held * input[0]))
        .collect()
    }

    /// The response to an impulse of the given size at each sample.
    fn to_impulses(&self, dt_s: f64, sizes: impl Iterator<Item = f64>) -> Vec<f64> {
        let den = self.den.scaled(self.den.leading().recip());
        let order = den.degree();
        let Some(mut column) = exponential(&den, dt_s).filter(|_| self.is_defined()) else {
            return sizes.map(|_| f64::NAN).collect();
        };
        let dense = |p: &Poly| (0..order).map(|k| p.coefficient(k)).collect::<Vec<_>>();
        let mut transition = Vec::with_capacity(order);
        for _ in 0..order {
            transition.push(dense(&column));
            column = (&column * &Poly::new([0.0, 1.0])).modulo(&den);
        }
        let kick = dense(&self.num.scaled(self.den.leading().recip()).modulo(&den));
        let (mut state, mut next) = (vec![0.0; order], vec![0.0; order]);
        let advance = |size: f64| {
            if size != 0.0 {
                (state.iter_mut().zip(&kick)).for_each(|(sum, kick)| *sum += size * kick);
            }
            let output = state.last().copied().unwrap_or(0.0);
            next.fill(0.0);
            for (column, weight) in transition.iter().zip(&state) {
                next.iter_mut()
                    .zip(column)
                    .for_each(|(sum, c)| *sum += weight * c);
            }
            std::mem::swap(&mut state, &mut next);
            output
        };
        sizes.map(advance).collect()
    }
}

/// `e^(s·dt) mod den`, by scaling and squaring.
fn exponential(den: &Poly, dt_s: f64) -> Option<Poly> {
    let order = den.degree();
    // No pole is more than twice this far from the origin.
    let radius = (0..order)
        .map(|k| den.coefficient(k).abs().powf(1.0 / (order - k) as f64))
        .fold(0.0, f64::max);
    let halvings = (8.0 * radius * dt_s.abs()).log2().ceil().max(0.0);
    if halvings > MAX_HALVINGS || !dt_s.is_finite() {
        return None;
    }
    let short_s = dt_s / halvings.exp2();
    let one = Poly::new([1.0]);
    let series = (1..=TAYLOR_TERMS).rfold(one.clone(), |sum, k| {
        (&one + &(&sum * &Poly::new([0.0, short_s / f64::from(k)]))).modulo(den)
    });
    Some((0..halvings as u32).fold(series, |e, _| (&e * &e).modulo(den)))
}

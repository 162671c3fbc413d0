//! The root locus: where the closed-loop poles go as the loop's gain is scaled.

use num_complex::Complex64;

use super::Tf;

const MAX_STEPS: usize = 3000;
/// The furthest a pole may move in one step, as a share of its distance from the origin.
const MAX_MOVE: f64 = 0.04;

impl Tf {
    /// One branch for each pole of this strictly proper open loop L: the roots of `1 + k·L` as k
    /// rises from 0 to `max_gain`. Steps shrink where poles move fast, as at a breakaway point.
    pub fn root_locus(&self, max_gain: f64) -> Vec<Vec<Complex64>> {
        let mut current = self.poles();
        let mut branches: Vec<_> = current.iter().map(|pole| vec![*pole]).collect();
        let (mut gain, mut step) = (0.0, 1e-4);
        for _ in 0..MAX_STEPS {
            let next_gain = f64::min(gain + step, max_gain);
            let roots = (&self.den + &self.num.scaled(next_gain)).roots();
            if gain >= max_gain || roots.len() != current.len() {
                break;
            }
            let next = follow(&current, roots);
            let too_far = |(p, q): (&Complex64, &Complex64)| {
                // Joining or leaving the real axis is a right angle, which a long step would cut.
                let corner = (p.im == 0.0) != (q.im == 0.0);
                let allowed = if corner { MAX_MOVE / 20.0 } else { MAX_MOVE };
                (p - q).norm() > allowed * (p.norm() + 0.1)
            };
            if current.iter().zip(&next).any(too_far) && step > 1e-7 * gain + 1e-12 {
                step /= 3.0;
                continue;
            }
            for (branch, pole) in branches.iter_mut().zip(&next) {
                branch.push(*pole);
            }
            (current, gain, step) = (next, next_gain, step * 1.4);
        }
        branches
    }
}

/// Orders `roots` so that each continues the nearest branch.
fn follow(previous: &[Complex64], mut roots: Vec<Complex64>) -> Vec<Complex64> {
    for (i, from) in previous.iter().enumerate() {
        let distance = |k: usize| (roots[k] - from).norm_sqr();
        let nearest = (i..roots.len()).min_by(|&j, &k| distance(j).total_cmp(&distance(k)));
        roots.swap(i, nearest.unwrap_or(i));
    }
    roots
}

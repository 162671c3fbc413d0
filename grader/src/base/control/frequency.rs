//! Frequency response: margins, peaks and Bode data.
//!
//! Crossovers and peaks are roots of polynomials in ω², so no grid can step over a resonance.

use num_complex::Complex64;

use super::Tf;
use super::poly::Poly;

/// A frequency at which the loop's gain is 1 or its phase is −180°, and the margin there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crossover {
    pub rad_s: f64,
    /// Degrees at a gain crossover, decibels at a phase crossover.
    pub margin: f64,
}

/// How far an open loop passes from −1. Margins alone do not prove stability.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Margins {
    /// At the highest gain crossover, from −180° to 180°.
    pub phase_margin_deg: Option<f64>,
    /// The highest gain crossover.
    pub crossover_rad_s: Option<f64>,
    /// The smallest change of gain that puts the loop through −1. It is **negative** when that
    /// change is a reduction, as is usual for a stable loop round an unstable plant. `None` means
    /// that no change of gain does so.
    pub gain_margin_db: Option<f64>,
    /// Where `gain_margin_db` is taken.
    pub phase_crossover_rad_s: Option<f64>,
    /// All of them, lowest first.
    pub gain_crossovers: Vec<Crossover>,
    /// All of them, lowest first.
    pub phase_crossovers: Vec<Crossover>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BodePoint {
    pub rad_s: f64,
    pub magnitude_db: f64,
    /// Unwrapped: it never jumps by a whole turn.
    pub phase_deg: f64,
}

fn decibels(value: Complex64) -> f64 {
    20.0 * value.norm().log10()
}

impl Tf {
    /// The margins of this open loop under negative feedback.
    pub fn margins(&self) -> Margins {
        let unit_gain = (&self.num.power() - &self.den.power()).vanishing_frequencies();
        let gain_crossovers: Vec<_> = (unit_gain.into_iter())
            .map(|rad_s| (rad_s, self.at_frequency(rad_s)))
            // A factor common to both sides is a root too, but no crossover.
            .filter(|(_, value)| (value.norm_sqr() - 1.0).abs() < 0.01)
            .map(|(rad_s, value)| Crossover {
                rad_s,
                margin: (-value).arg().to_degrees(),
            })
            .collect();
        let phase_crossovers: Vec<_> = (self.real_frequencies().into_iter())
            .filter(|rad_s| !self.is_singular_at(*rad_s))
            .map(|rad_s| (rad_s, self.at_frequency(rad_s)))
            .filter(|(_, value)| value.is_finite() && value.re < 0.0)
            .map(|(rad_s, value)| Crossover {
                rad_s,
                margin: -decibels(value),
            })
            .collect();
        let highest = gain_crossovers.last();
        let nearest =
            (phase_crossovers.iter()).min_by(|p, q| p.margin.abs().total_cmp(&q.margin.abs()));
        Margins {
            phase_margin_deg: highest.map(|c| c.margin),
            crossover_rad_s: highest.map(|c| c.rad_s),
            gain_margin_db: nearest.map(|c| c.margin),
            phase_crossover_rad_s: nearest.map(|c| c.rad_s),
            gain_crossovers,
            phase_crossovers,
        }
    }

    /// Zero, then each frequency at which the response is real.
    pub(super) fn real_frequencies(&self) -> Vec<f64> {
        let ((num_re, num_im), (den_re, den_im)) = (self.num.on_axis(), self.den.on_axis());
        let mut found = (&(&num_im * &den_re) - &(&num_re * &den_im)).vanishing_frequencies();
        found.insert(0, 0.0);
        found
    }

    /// Whether a pole or zero sits at jω, where phase has no meaning.
    fn is_singular_at(&self, rad_s: f64) -> bool {
        [&self.num, &self.den].into_iter().any(|p| {
            let size = p
                .coefficients()
                .iter()
                .rfold(0.0, |sum, c| sum * rad_s + c.abs());
            p.at(Complex64::new(0.0, rad_s)).l1_norm() <= 1e-10 * size
        })
    }

    /// The peak of `|1 / (1 + L)|` over all frequencies. It means little unless the loop is stable.
    pub fn ms(&self) -> f64 {
        self.sensitivity().peak(0.0, f64::INFINITY).1
    }

    /// The peak of `|L / (1 + L)|` over all frequencies. It means little unless the loop is stable.
    pub fn mt(&self) -> f64 {
        self.complementary_sensitivity().peak(0.0, f64::INFINITY).1
    }

    /// `(frequency, magnitude)` where the magnitude is greatest in a band, ends included.
    pub fn peak(&self, from_rad_s: f64, to_rad_s: f64) -> (f64, f64) {
        let unknown = (from_rad_s, f64::INFINITY);
        let (num, den) = (self.num.power(), self.den.power());
        let mut slope = &(&num.derivative() * &den) - &(&num * &den.derivative());
        if num.degree() == den.degree() {
            // The highest terms cancel exactly; rounding would leave a false root far out.
            let kept = (2 * den.degree())
                .saturating_sub(1)
                .min(slope.coefficients().len());
            slope = Poly::new(&slope.coefficients()[..kept]);
        }
        let stationary = slope.roots();
        if !self.is_defined() || !slope.is_finite() || stationary.len() < slope.degree() {
            return unknown;
        }
        // Rounding can push a sharp peak's root off the real axis, so every real part is tried.
        (stationary.iter().map(|x| x.re.sqrt()))
            .filter(|rad_s| (from_rad_s..to_rad_s).contains(rad_s))
            .chain([from_rad_s, to_rad_s])
            .map(|rad_s| (rad_s, self.magnitude(rad_s)))
            .filter(|(_, magnitude)| !magnitude.is_nan())
            .max_by(|p, q| p.1.total_cmp(&q.1))
            .unwrap_or(unknown)
    }

    fn magnitude(&self, rad_s: f64) -> f64 {
        if rad_s.is_infinite() {
            let top = self.num.degree().max(self.den.degree());
            return (self.num.coefficient(top) / self.den.coefficient(top)).abs();
        }
        let s = Complex64::new(0.0, rad_s);
        self.num.at(s).norm() / self.den.at(s).norm()
    }

    /// Rising frequencies that draw this response smoothly: even on a log scale, and closer
    /// together round each lightly damped pole or zero.
    pub fn frequency_grid(&self, from_rad_s: f64, to_rad_s: f64) -> Vec<f64> {
        const STEPS: i32 = 300;
        let ratio = (to_rad_s / from_rad_s).powf(1.0 / f64::from(STEPS));
        let mut grid: Vec<f64> = (0..=STEPS).map(|k| from_rad_s * ratio.powi(k)).collect();
        let roots = self.poles().into_iter().chain(self.zeros());
        for root in roots.filter(|r| r.im > 3.0 * r.re.abs()) {
            let width = root.re.abs().max(1e-4 * root.im);
            let near = (-30..30).map(|k| root.im + width * ((f64::from(k) + 0.5) / 20.0).tan());
            grid.extend(near.filter(|rad_s| (from_rad_s..to_rad_s).contains(rad_s)));
        }
        grid.sort_by(f64::total_cmp);
        grid
    }

    /// Magnitude and phase over a band. The phase is placed so that, at the highest gain crossover,
    /// its distance from −180° is the phase margin.
    pub fn bode(&self, from_rad_s: f64, to_rad_s: f64) -> Vec<BodePoint> {
        let whole_turns = |degrees: f64| 360.0 * (degrees / 360.0).round();
        let mut points: Vec<BodePoint> = Vec::new();
        for rad_s in self.frequency_grid(from_rad_s, to_rad_s) {
            let value = self.at_frequency(rad_s);
            let (magnitude_db, wrapped) = (decibels(value), value.arg().to_degrees());
            if magnitude_db.is_finite() {
                let previous = points.last().map_or(wrapped, |p| p.phase_deg);
                let phase_deg = wrapped - whole_turns(wrapped - previous);
                points.push(BodePoint {
                    rad_s,
                    magnitude_db,
                    phase_deg,
                });
            }
        }
        let crossover = self.margins().crossover_rad_s.unwrap_or(f64::INFINITY);
        let anchor = points
            .iter()
            .find(|p| p.rad_s >= crossover)
            .or(points.last());
        let offset = anchor.map_or(0.0, |p| whole_turns(p.phase_deg + 180.0));
        points.iter_mut().for_each(|p| p.phase_deg -= offset);
        points
    }
}

//! Transfer functions: ratios of real polynomials in s.

use num_complex::Complex64;

use super::poly::Poly;

/// Poles with less damping than this count as lying on the imaginary axis.
const LEAST_DAMPING: f64 = 1e-9;

/// A transfer function. Common factors stay as given, so that no unstable mode is ever hidden.
#[derive(Clone, Debug, PartialEq)]
pub struct Tf {
    pub(super) num: Poly,
    pub(super) den: Poly,
}

impl Tf {
    /// From coefficients with the highest power first, as MATLAB and python-control take them.
    pub fn new(numerator: &[f64], denominator: &[f64]) -> Self {
        let poly = |c: &[f64]| Poly::new(c.iter().rev().copied().collect::<Vec<_>>());
        Self::ratio(poly(numerator), poly(denominator))
    }

    pub(super) fn ratio(num: Poly, den: Poly) -> Self {
        Self { num, den }
    }

    /// By rising real part.
    pub fn poles(&self) -> Vec<Complex64> {
        self.den.roots()
    }

    /// By rising real part.
    pub fn zeros(&self) -> Vec<Complex64> {
        self.num.roots()
    }

    pub fn at(&self, s: Complex64) -> Complex64 {
        self.num.at(s) / self.den.at(s)
    }

    pub fn at_frequency(&self, rad_s: f64) -> Complex64 {
        self.at(Complex64::new(0.0, rad_s))
    }

    /// The value at s = 0, where a stable system's step response ends.
    pub fn dc_gain(&self) -> f64 {
        self.num.coefficient(0) / self.den.coefficient(0)
    }

    /// Whether every pole lies strictly in the left half-plane.
    pub fn is_stable(&self) -> bool {
        let poles = self.poles();
        self.is_defined()
            && poles.len() == self.den.degree()
            && poles.iter().all(|p| p.re < -LEAST_DAMPING * p.im.abs())
    }

    pub(super) fn is_defined(&self) -> bool {
        self.num.is_finite() && self.den.is_finite() && !self.den.is_zero()
    }

    /// This system followed by another.
    pub fn series(&self, next: &Self) -> Self {
        Self::ratio(&self.num * &next.num, &self.den * &next.den)
    }

    /// `S = 1 / (1 + L)`, for this open loop L.
    pub fn sensitivity(&self) -> Self {
        Self::ratio(self.den.clone(), &self.den + &self.num)
    }

    /// `T = L / (1 + L)`, for this open loop L.
    pub fn complementary_sensitivity(&self) -> Self {
        Self::ratio(self.num.clone(), &self.den + &self.num)
    }

    /// Whether a controller that is itself stable can stabilise this plant: an even number of real
    /// poles must lie between each pair of real zeros in `[0, ∞]`.
    pub fn is_strongly_stabilisable(&self) -> bool {
        if !self.is_defined() || self.num.is_zero() {
            return self.is_stable();
        }
        let real_unstable = |roots: Vec<Complex64>| -> Vec<f64> {
            let kept = roots.into_iter().filter(|r| r.im == 0.0 && r.re >= 0.0);
            kept.map(|r| r.re).collect()
        };
        let poles = real_unstable(self.poles());
        let mut zeros = real_unstable(self.zeros());
        if self.num.degree() < self.den.degree() {
            zeros.push(f64::INFINITY);
        }
        zeros.windows(2).all(|pair| {
            let between = poles.iter().filter(|p| pair[0] < **p && **p < pair[1]);
            between.count() % 2 == 0
        })
    }
}

//! Real polynomials, stored lowest power first.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

/// The highest coefficient is never zero, so the zero polynomial is empty.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Poly(Vec<f64>);

impl Poly {
    pub fn new(ascending: impl Into<Vec<f64>>) -> Self {
        let mut coefficients = ascending.into();
        while coefficients.last() == Some(&0.0) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    fn from_fn(len: usize, coefficient: impl Fn(usize) -> f64) -> Self {
        Self::new((0..len).map(coefficient).collect::<Vec<_>>())
    }

    pub fn coefficients(&self) -> &[f64] {
        &self.0
    }

    pub fn coefficient(&self, power: usize) -> f64 {
        self.0.get(power).copied().unwrap_or(0.0)
    }

    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn leading(&self) -> f64 {
        self.coefficient(self.degree())
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_finite(&self) -> bool {
        self.0.iter().all(|c| c.is_finite())
    }

    pub fn at(&self, s: Complex64) -> Complex64 {
        self.0.iter().rfold(Complex64::ZERO, |sum, c| sum * s + c)
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::from_fn(self.0.len(), |k| self.0[k] * factor)
    }

    pub fn derivative(&self) -> Self {
        Self::from_fn(self.degree(), |k| self.0[k + 1] * (k + 1) as f64)
    }

    /// `p(s + offset)`.
    pub fn shifted(&self, offset: f64) -> Self {
        let mut c = self.0.clone();
        for done in 0..self.degree() {
            for k in (done..self.degree()).rev() {
                c[k] += offset * c[k + 1];
            }
        }
        Self::new(c)
    }

    /// The remainder after division by a divisor whose highest coefficient is 1.
    pub fn modulo(mut self, monic: &Self) -> Self {
        while self.0.len() > monic.degree() {
            let top = self.0.pop().unwrap_or(0.0);
            let start = self.0.len() - monic.degree();
            for (c, d) in self.0[start..].iter_mut().zip(&monic.0) {
                *c -= top * d;
            }
        }
        Self::new(self.0)
    }

    /// `(R, I)` such that `p(jω) = R(ω²) + jω·I(ω²)`.
    pub fn on_axis(&self) -> (Self, Self) {
        let part = |offset: usize| {
            Self::from_fn(self.0.len().div_ceil(2), |k| {
                let sign = if k % 2 == 0 { 1.0 } else { -1.0 };
                sign * self.coefficient(2 * k + offset)
            })
        };
        (part(0), part(1))
    }

    /// `|p(jω)|²` as a polynomial in ω².
    pub fn power(&self) -> Self {
        let (re, im) = self.on_axis();
        &(&re * &re) + &(&(&im * &im) * &Self::new([0.0, 1.0]))
    }

    pub fn roots(&self) -> Vec<Complex64> {
        super::roots::roots(&self.0)
    }

    /// For a polynomial in ω², the positive ω at which it vanishes, lowest first.
    pub fn vanishing_frequencies(&self) -> Vec<f64> {
        let roots = self.roots().into_iter();
        let positive = roots.filter(|x| x.im == 0.0 && x.re > 0.0);
        positive.map(|x| x.re.sqrt()).collect()
    }
}

impl Add for &Poly {
    type Output = Poly;
    fn add(self, other: Self) -> Poly {
        let len = self.0.len().max(other.0.len());
        Poly::from_fn(len, |k| self.coefficient(k) + other.coefficient(k))
    }
}

impl Sub for &Poly {
    type Output = Poly;
    fn sub(self, other: Self) -> Poly {
        self.add(&other.scaled(-1.0))
    }
}

impl Mul for &Poly {
    type Output = Poly;
    fn mul(self, other: Self) -> Poly {
        let mut product = vec![0.0; self.0.len() + other.0.len()];
        for (power, a) in self.0.iter().enumerate() {
            for (sum, b) in product[power..].iter_mut().zip(&other.0) {
                *sum += a * b;
            }
        }
        Poly::new(product)
    }
}

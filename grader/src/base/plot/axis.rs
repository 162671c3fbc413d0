//! Lays an axis over pixels and chooses its ticks.

use super::{Axis, Scale};

/// Browsers draw very distant coordinates badly; this far out, the cut does not show.
const FAR_PX: f64 = 1e6;

/// An axis in place. `low` and `high` are logarithms on a log axis.
pub(super) struct Ruler {
    scale: Scale,
    low: f64,
    high: f64,
    start_px: f64,
    end_px: f64,
}

pub(super) struct Tick {
    pub px: f64,
    /// Minor ticks have none.
    pub label: Option<String>,
}

impl Ruler {
    /// Covers the axis's own range, or else `values` with `padding` (a share of their spread).
    pub fn new(axis: &Axis, values: &[f64], padding: f64, [start_px, end_px]: [f64; 2]) -> Self {
        let mut ruler = Self {
            scale: axis.scale,
            low: 0.0,
            high: 1.0,
            start_px,
            end_px,
        };
        let (values, padding) = match &axis.range {
            Some(range) => (&range[..], 0.0),
            None => (values, padding),
        };
        let placed = values
            .iter()
            .map(|v| ruler.warp(*v))
            .filter(|v| v.is_finite());
        if let Some((low, high)) = placed
            .map(|v| (v, v))
            .reduce(|p, q| (p.0.min(q.0), p.1.max(q.1)))
        {
            let flat = high - low <= 1e-9 * high.abs().max(1e-90);
            let margin = if flat {
                (0.1 * high.abs()).max(1.0)
            } else {
                padding * (high - low)
            };
            (ruler.low, ruler.high) = (low - margin, high + margin);
        }
        ruler
    }

    fn warp(&self, value: f64) -> f64 {
        if self.scale == Scale::Log {
            value.log10()
        } else {
            value
        }
    }

    /// The values at its two ends, and `log` if those are logarithms: what a script needs to zoom.
    pub fn ends(&self) -> String {
        let log = if self.scale == Scale::Log { " log" } else { "" };
        format!("{:.6e} {:.6e}{log}", self.low, self.high)
    }

    fn length_px(&self) -> f64 {
        (self.end_px - self.start_px).abs()
    }

    /// Widens whichever is the finer until both have the same units a pixel.
    pub fn equalise(&mut self, other: &mut Self) {
        let per_px = |r: &Self| (r.high - r.low) / r.length_px();
        let coarser = per_px(self).max(per_px(other));
        for ruler in [self, other] {
            let (middle, half) = (
                (ruler.low + ruler.high) / 2.0,
                coarser * ruler.length_px() / 2.0,
            );
            (ruler.low, ruler.high) = (middle - half, middle + half);
        }
    }

    /// `None` for a value that a log axis cannot show.
    pub fn px(&self, value: f64) -> Option<f64> {
        let warped = self.warp(value);
        warped
            .is_finite()
            .then(|| self.place(warped).clamp(-FAR_PX, FAR_PX))
    }

    /// `None` for a value out of view.
    pub fn visible_px(&self, value: f64) -> Option<f64> {
        self.px(value).filter(|px| self.shows(*px))
    }

    pub fn shows(&self, px: f64) -> bool {
        (2.0 * px - self.start_px - self.end_px).abs() <= self.length_px() + 0.1
    }

    fn place(&self, warped: f64) -> f64 {
        self.start_px + (warped - self.low) / (self.high - self.low) * (self.end_px - self.start_px)
    }

    /// Labelled ticks come at least `spacing_px` apart.
    pub fn ticks(&self, spacing_px: f64) -> Vec<Tick> {
        let least_step = (self.high - self.low) * spacing_px / self.length_px();
        let mut ticks = match self.scale {
            Scale::Log => self.decades(least_step),
            Scale::Phase if least_step > 10.0 => {
                let steps = [15.0, 30.0, 45.0, 90.0, 180.0];
                self.multiples(
                    steps
                        .into_iter()
                        .find(|s| *s >= least_step)
                        .unwrap_or(round_step(least_step)),
                )
            }
            Scale::Linear | Scale::Phase => self.multiples(round_step(least_step)),
        };
        ticks.retain(|tick| self.shows(tick.px));
        ticks
    }

    fn steps(&self, step: f64) -> impl Iterator<Item = f64> {
        let (first, high) = ((self.low / step).floor(), self.high);
        (0..100)
            .map(move |k| (first + f64::from(k)) * step)
            .take_while(move |v| *v < high + step)
    }

    fn multiples(&self, step: f64) -> Vec<Tick> {
        let tick = |value| Tick {
            px: self.place(value),
            label: Some(number(value, step)),
        };
        self.steps(step).map(tick).collect()
    }

    fn decades(&self, least_step: f64) -> Vec<Tick> {
        let step = least_step.ceil();
        let multiples = if step > 1.0 { 1 } else { 9 };
        let mut ticks = Vec::new();
        for exponent in self.steps(step) {
            let decade = 10f64.powf(exponent);
            for multiple in 1..=multiples {
                let value = decade * f64::from(multiple);
                let named = multiple == 1
                    || least_step < 0.04
                    || (least_step < 0.2 && [2, 5].contains(&multiple));
                ticks.push(Tick {
                    px: self.place(value.log10()),
                    label: named.then(|| number(value, decade)),
                });
            }
        }
        ticks
    }
}

/// The least of 1, 2 or 5 times a power of ten that is at least `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|m| m * decade)
        .find(|s| *s >= least)
        .unwrap_or(10.0 * decade)
}

/// With just the digits that tell values `step` apart, and a true minus sign.
pub(super) fn number(value: f64, step: f64) -> String {
    let place = (step.log10() + 1e-9).floor();
    let text = if value.abs() < step / 2.0 {
        "0".to_owned()
    } else if value.abs() >= 1e5 || place < -4.0 {
        let decimals = ((value.abs().log10() + 1e-9).floor() - place).clamp(0.0, 6.0) as usize;
        format!("{value:.decimals$e}")
    } else {
        let decimals = (-place).max(0.0) as usize;
        format!("{value:.decimals$}")
    };
    text.replace('-', "−")
}

//! One criterion for one student: the values that earn its points.

use super::assignment::spec::CriterionSpec;
use super::variant::Variant;
use crate::base::quantity::Quantity;

/// Without a `slack`, points run out this share of a limit beyond it.
const DEFAULT_SLACK: f64 = 0.2;

impl CriterionSpec {
    /// Only this student's own design can meet it.
    pub(crate) fn is_personal(&self) -> bool {
        self.within_percent.is_some() || self.quantity == Quantity::LqrErrorPercent
    }

    pub(crate) fn title(&self) -> String {
        self.title
            .clone()
            .unwrap_or_else(|| self.quantity.about().title.into())
    }
}

pub(crate) struct Rule {
    low: f64,
    high: f64,
    slack: f64,
    /// The target in words.
    pub target: String,
}

impl Rule {
    pub fn new(criterion: &CriterionSpec, variant: &Variant) -> Self {
        let quantity = criterion.quantity;
        let show = |value| Quantity::display(quantity, value);
        let personal = criterion
            .within_percent
            .and_then(|percent| Some((variant.target(quantity)?, percent)));
        let (low, high, slack, target) = match (personal, criterion.at_least, criterion.at_most) {
            (Some((target, percent)), ..) => {
                let margin = target.abs() * percent / 100.0;
                (
                    target - margin,
                    target + margin,
                    2.0 * margin,
                    format!("within {percent}% of {}", show(target)),
                )
            }
            (_, Some(low), Some(high)) => (
                low,
                high,
                0.5 * (high - low),
                format!("{} to {}", show(low), show(high)),
            ),
            (_, Some(low), None) => (
                low,
                f64::INFINITY,
                DEFAULT_SLACK * low.abs(),
                format!("at least {}", show(low)),
            ),
            (_, None, Some(high)) => (
                f64::MIN,
                high,
                DEFAULT_SLACK * high.abs(),
                format!("at most {}", show(high)),
            ),
            _ if quantity.is_yes_or_no() => (1.0, 1.0, 0.0, show(1.0)),
            // A personal target added after issue, which the reference design has no value for.
            _ => (f64::MIN, f64::INFINITY, 0.0, "any".into()),
        };
        Self {
            low,
            high,
            slack: criterion.slack.unwrap_or(slack),
            target,
        }
    }

    /// The value from which a criterion with an upper limit earns nothing.
    pub fn out_of_reach(&self) -> f64 {
        self.high + self.slack
    }

    pub fn is_low(&self, value: f64) -> bool {
        value < self.low
    }

    /// The share of the points earned, from 0 to 1.
    pub fn credit(&self, value: Option<f64>) -> f64 {
        match value {
            Some(value) if (self.low..=self.high).contains(&value) => 1.0,
            Some(value) if value.is_finite() => {
                (1.0 - (self.low - value).max(value - self.high) / self.slack).max(0.0)
            }
            _ => 0.0,
        }
    }
}

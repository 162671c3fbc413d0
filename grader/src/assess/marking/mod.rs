//! Marking: the value, target, points and advice of each criterion and question.

mod measured;
mod plots;
mod questions;
mod simulated;

use measured::MeasuredValues;
use num_complex::Complex64;

use super::report::Criterion;
use crate::base::quantity::{Quantity, Source};
use crate::base::units::hundredths;
use crate::lab::assignment::spec::{CriterionSpec, Spec};
use crate::lab::design::DesignValues;
use crate::lab::rule::Rule;
use crate::lab::variant::Variant;
use crate::signal::fit::Fit;
use crate::signal::log::Trace;
use crate::signal::motion::Motion;

/// The advice for full credit. Points cannot tell: they are rounded, and may be zero.
pub(crate) const TARGET_MET: &str = "Target met.";

/// Everything that can be measured or computed about one run.
pub(crate) struct Marker<'a> {
    spec: &'a Spec,
    variant: &'a Variant,
    design: DesignValues,
    measured: MeasuredValues<'a>,
}

impl<'a> Marker<'a> {
    pub fn new(spec: &'a Spec, variant: &'a Variant, trace: &'a Trace, fit: Option<Fit>) -> Self {
        let design = DesignValues::new(variant, trace.header.used_gains());
        Self {
            spec,
            variant,
            design,
            measured: MeasuredValues::new(variant, trace, fit),
        }
    }

    fn value(&self, quantity: Quantity) -> Option<Complex64> {
        match quantity.source() {
            Source::Run => self.measured.value(quantity).map(Complex64::from),
            Source::Plant | Source::Design => self.design.number(quantity),
        }
    }

    pub fn motion(&self) -> &Motion {
        &self.measured.whole.measured
    }

    pub fn criteria(&self) -> Vec<Criterion> {
        let judge = |criterion: &CriterionSpec| {
            let value = self.value(criterion.quantity).map(|value| value.re);
            judge(criterion, self.variant, &self.design, value)
        };
        self.spec.criteria.iter().map(judge).collect()
    }
}

/// The design criteria alone, which need no run.
pub(crate) fn design_criteria(spec: &Spec, variant: &Variant, gains: &[f32]) -> Vec<Criterion> {
    let design = DesignValues::new(variant, gains);
    (spec
        .criteria
        .iter()
        .filter(|criterion| criterion.quantity.is_design()))
    .map(|criterion| {
        judge(
            criterion,
            variant,
            &design,
            design.value(criterion.quantity),
        )
    })
    .collect()
}

fn judge(
    criterion: &CriterionSpec,
    variant: &Variant,
    design: &DesignValues,
    value: Option<f64>,
) -> Criterion {
    let quantity = criterion.quantity;
    let rule = Rule::new(criterion, variant);
    // Margins and peaks say nothing about a loop that is more unstable than it has to be.
    let void = quantity.is_design()
        && !matches!(quantity, Quantity::Stable | Quantity::UnstablePoles)
        && !design.is_stable()
        && design.instability()
            > DesignValues::new(variant, &variant.reference_gains).instability();
    let credit = if void { 0.0 } else { rule.credit(value) };
    let advice = match (value, &criterion.advice) {
        _ if credit == 1.0 => TARGET_MET,
        _ if void => "This only counts once you have removed the instability that can be removed.",
        (_, Some(advice)) => advice,
        (Some(value), _) if rule.is_low(value) => quantity.about().if_low,
        (Some(_), _) => quantity.about().if_high,
        (None, _) if quantity.is_design() => {
            "Your design has no such value. Its gains are probably far too low."
        }
        (None, _) => "The run never got far enough to measure this. Raise the gains.",
    };
    Criterion {
        title: criterion.title(),
        value: value.map_or("none".into(), |value| quantity.display(value)),
        number: value.filter(|value| value.is_finite()),
        target: rule.target,
        points: earned(credit, criterion.points),
        max_points: criterion.points,
        advice: advice.into(),
    }
}

fn earned(credit: f64, points: f64) -> f64 {
    if credit == 1.0 {
        points
    } else {
        hundredths(credit * points).min(points)
    }
}

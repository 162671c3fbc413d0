//! Marking: each criterion's value, target, points and advice.

mod design;
mod measured;
mod plots;
mod rule;

pub(crate) use design::{DesignValues, design_of};
pub(crate) use measured::MeasuredValues;
pub(crate) use plots::plots;
pub(crate) use rule::Rule;

use crate::assignment::spec::{CriterionSpec, Spec};
use crate::quantity::Quantity;
use crate::report::Criterion;
use crate::variant::Variant;

pub(crate) fn mark(
    spec: &Spec,
    variant: &Variant,
    gains: &[f32],
    measured: &MeasuredValues,
) -> Vec<Criterion> {
    let design = DesignValues::new(variant, gains);
    // Margins and peaks say nothing about a loop that could be stable and is not.
    let void =
        !design.is_stable() && DesignValues::new(variant, &variant.reference_gains).is_stable();
    let judge = |criterion: &CriterionSpec| {
        let quantity = criterion.quantity;
        let value = if quantity.is_design() {
            design.value(quantity)
        } else {
            measured.value(quantity)
        };
        let rule = Rule::new(criterion, variant);
        let voided = void && quantity.is_design() && quantity != Quantity::Stable;
        let credit = if voided { 0.0 } else { rule.credit(value) };
        let advice = match (value, &criterion.advice) {
            _ if credit == 1.0 => "Target met.",
            _ if voided => "This only counts once the closed loop is stable.",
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
            points: hundredths(credit * criterion.points),
            max_points: criterion.points,
            advice: advice.into(),
        }
    };
    spec.criteria.iter().map(judge).collect()
}

pub(crate) fn hundredths(points: f64) -> f64 {
    (points * 100.0).round() / 100.0
}

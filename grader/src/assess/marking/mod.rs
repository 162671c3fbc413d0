//! Marking: the value, target, points and advice of each criterion and question.

pub(crate) mod choices;
mod measured;
mod plots;
mod questions;
mod rows;
mod simulated;
mod slips;

use measured::MeasuredValues;
use num_complex::Complex64;
pub(crate) use plots::{CURVES, WHOLE_RUN};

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
/// The advice for a criterion that is met, but is held back by a personal target that is not.
pub(crate) const AWAITS_TARGETS: &str =
    "Target met, but it earns its points only as far as your design meets your personal targets.";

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

    pub fn value(&self, quantity: Quantity) -> Option<Complex64> {
        match quantity.source() {
            Source::Run => self.measured.value(quantity).map(Complex64::from),
            Source::Plant | Source::Design => self.design.number(quantity),
        }
    }

    /// The Q that the fitted viscous damping gives, as a table of the kit or a probe line does.
    pub fn viscous_q(&self) -> Option<f64> {
        self.measured.fit.map(|fit| fit.omega2.sqrt() / fit.damping)
    }

    pub fn motion(&self) -> &Motion {
        &self.measured.whole.measured
    }

    pub fn criteria(&self) -> Vec<Criterion> {
        let all: Vec<_> = self.spec.criteria.iter().collect();
        judge_all(&all, self.variant, &self.design, |quantity| {
            self.value(quantity).map(|value| value.re)
        })
    }
}

/// The design criteria alone, which need no run.
pub(crate) fn design_criteria(spec: &Spec, variant: &Variant, gains: &[f32]) -> Vec<Criterion> {
    let design = DesignValues::new(variant, gains);
    let criteria = spec.criteria.iter();
    let of_design: Vec<_> = criteria.filter(|c| c.quantity.is_design()).collect();
    judge_all(&of_design, variant, &design, |quantity| {
        design.value(quantity)
    })
}

fn judge_all(
    criteria: &[&CriterionSpec],
    variant: &Variant,
    design: &DesignValues,
    value: impl Fn(Quantity) -> Option<f64>,
) -> Vec<Criterion> {
    let judged: Vec<_> = (criteria.iter())
        .map(|&criterion| {
            (
                criterion,
                judge(criterion, variant, design, value(criterion.quantity)),
            )
        })
        .collect();
    let personal = judged
        .iter()
        .filter(|(criterion, _)| criterion.is_personal());
    let worst = personal.map(|(_, (credit, _))| *credit).fold(1.0, f64::min);
    let capped = |(criterion, (credit, mut row)): (&CriterionSpec, (f64, Criterion))| {
        if criterion.needs_targets && credit > worst {
            row.points = earned(worst, criterion.points);
            if credit == 1.0 {
                row.advice = AWAITS_TARGETS.into();
            }
        }
        row
    };
    judged.into_iter().map(capped).collect()
}

/// The share of its points that a criterion earns by itself, and its row.
fn judge(
    criterion: &CriterionSpec,
    variant: &Variant,
    design: &DesignValues,
    value: Option<f64>,
) -> (f64, Criterion) {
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
    let shown = match value {
        // From the distance of one wrong gain, the right one follows by a division.
        Some(value) if quantity == Quantity::LqrErrorPercent && value > rule.out_of_reach() => {
            format!("more than {}", quantity.display(rule.out_of_reach()))
        }
        Some(value) => quantity.display(value),
        None => "none".into(),
    };
    let row = Criterion {
        title: criterion.title(),
        value: shown,
        number: value.filter(|value| value.is_finite()),
        target: rule.target,
        points: earned(credit, criterion.points),
        max_points: criterion.points,
        advice: advice.into(),
    };
    (credit, row)
}

fn earned(credit: f64, points: f64) -> f64 {
    if credit == 1.0 {
        points
    } else {
        hundredths(credit * points).min(points)
    }
}

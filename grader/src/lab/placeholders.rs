//! The `[[name]]` placeholders of a brief or a question, and each student's values for them.

use super::assignment::spec::Spec;
use super::variant::Variant;
use crate::base::quantity::Quantity;
use crate::base::units::{DEG_PER_STEP, significant};

type Lookup = Box<dyn Fn(&Variant) -> String>;

/// Fails with the offset of a placeholder that has no value, and the reason.
pub(crate) fn check(spec: &Spec, text: &str) -> Result<(), (usize, String)> {
    match placeholders(text).find(|(_, name)| lookup(spec, name).is_none()) {
        Some((offset, name @ ("a" | "b" | "c"))) => Err((
            offset,
            format!("[[{name}]] would show students the hidden profile"),
        )),
        Some((offset, name)) => Err((
            offset,
            format!("this assignment has no value for [[{name}]]"),
        )),
        None => Ok(()),
    }
}

pub(crate) fn are_in(text: &str) -> bool {
    placeholders(text).next().is_some()
}

pub(crate) fn fill(spec: &Spec, variant: &Variant, text: &str) -> String {
    let (mut filled, mut done) = (String::new(), 0);
    for (offset, name) in placeholders(text) {
        filled.push_str(&text[done..offset]);
        filled.extend(lookup(spec, name).map(|value| value(variant)));
        done = offset + name.len() + "[[]]".len();
    }
    filled + &text[done..]
}

/// Only a bare name counts, so that a matrix such as `[[0, 1], [2, 3]]` is left alone.
fn placeholders(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices("]]").filter_map(|(end, _)| {
        let before =
            text[..end].trim_end_matches(|c: char| c.is_ascii_alphanumeric() || "_.".contains(c));
        let name = &text[before.len()..end];
        let offset = before.strip_suffix("[[")?.len();
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            .then_some((offset, name))
    })
}

fn lookup(spec: &Spec, name: &str) -> Option<Lookup> {
    if let Some(word) = name.strip_prefix("target.") {
        let quantity: Quantity = serde_json::from_value(word.into()).ok()?;
        spec.criteria
            .iter()
            .find(|c| c.quantity == quantity && c.within_percent.is_some())?;
        return Some(Box::new(move |v| {
            v.target(quantity)
                .map_or("any".into(), |target| target.to_string())
        }));
    }
    let has_weights = spec.reference.weights.is_some();
    let value: fn(&Variant) -> f64 = match name {
        "a" | "b" | "c" if spec.profile.hidden => return None,
        "a" => |v| v.profile.a.into(),
        "b" => |v| v.profile.b.into(),
        "c" => |v| v.profile.c.into(),
        "min_speed" => |v| v.profile.min_speed.into(),
        "max_speed" => |v| v.profile.max_speed.into(),
        "acceleration" => |v| v.profile.acceleration.into(),
        "deceleration" => |v| v.profile.deceleration.into(),
        "omega2" => |v| v.kit.omega2,
        "coupling" => |v| v.kit.coupling,
        "q" => |v| v.kit.q,
        "damping" => |v| significant(v.kit.omega2.sqrt() / v.kit.q, 4),
        "inner_kp" => |v| v.experiment.inner_gains[0].into(),
        "inner_kd" => |v| v.experiment.inner_gains[1].into(),
        "amplitude_deg" => |v| f64::from(v.experiment.signal.amplitude_steps) * DEG_PER_STEP,
        "lead_s" => |v| v.experiment.signal.lead_s.into(),
        "period_s" => |v| v.experiment.signal.period_s.into(),
        "low_hz" => |v| v.experiment.signal.low_hz.into(),
        "high_hz" => |v| v.experiment.signal.high_hz.into(),
        "duration_s" => |v| v.experiment.duration_s.into(),
        "q1" if has_weights => |v| v.weights.unwrap_or_default()[0],
        "q2" if has_weights => |v| v.weights.unwrap_or_default()[1],
        "q3" if has_weights => |v| v.weights.unwrap_or_default()[2],
        "q4" if has_weights => |v| v.weights.unwrap_or_default()[3],
        _ => return None,
    };
    Some(Box::new(move |variant| {
        significant(value(variant), 5).to_string()
    }))
}

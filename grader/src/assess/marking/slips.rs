//! Recognises the usual slips in a wrong answer, and names them without giving the right value.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Marker;
use crate::base::answer::Measure;
use crate::base::quantity::{Quantity, Source};
use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};
use crate::lab::assignment::spec::QuestionSpec;
use crate::lab::prediction;

/// What a student who made this slip would have answered, and what they are told.
type Slip = (Complex64, &'static str);

impl Marker<'_> {
    /// The advice for an answer that earns nothing. `rights` are the answers that earn everything.
    pub(super) fn slip(
        &self,
        question: &QuestionSpec,
        given: Complex64,
        rights: &[Complex64],
    ) -> &'static str {
        let quantity = question.quantity;
        // An absolute tolerance is in the question's unit, so it shrinks with a smaller figure.
        let fits = |wrong: Complex64, right: Complex64| {
            let scale = right.norm() / wrong.norm();
            scale.is_finite() && question.credit(given * scale, wrong * scale) == 1.0
        };
        let found = rights.iter().find_map(|&right| {
            let mut slips = in_form(quantity, right)
                .into_iter()
                .chain(self.in_subject(quantity));
            slips.find(|&(wrong, _)| fits(wrong, right))
        });
        found.map_or_else(|| unexplained(quantity), |(_, advice)| advice)
    }

    /// The right figure, of something else.
    fn in_subject(&self, quantity: Quantity) -> Vec<Slip> {
        use Quantity as Q;
        let mut slips = Vec::new();
        let mut add =
            |wrong: Option<Complex64>, advice| slips.extend(wrong.map(|wrong| (wrong, advice)));
        if quantity.is_design() {
            add(
                (self.design.inner(self.variant)).and_then(|inner| inner.number(quantity)),
                "That belongs to the pendulum's loop alone. Check which loop the question is about, and close the rotor's loop too.",
            );
        }
        let kit = self.variant.kit;
        let nominal = "That is the nominal kit's figure. Measure your own, from this log.";
        let (other_loop, other_peak) = (
            "That belongs to the other loop. Check which one the question is about.",
            "That is the peak of the other sensitivity. S is 1 / (1 + L), and T is L / (1 + L).",
        );
        match quantity {
            Q::Ms => add(self.value(Q::Mt), other_peak),
            Q::Mt => add(self.value(Q::Ms), other_peak),
            Q::PendulumCrossoverRadS => add(self.value(Q::CrossoverRadS), other_loop),
            Q::PendulumPhaseMarginDeg => add(self.value(Q::PhaseMarginDeg), other_loop),
            Q::KitOmegaRadS => add(Some(kit.omega2.sqrt().into()), nominal),
            Q::KitQ => add(Some(kit.q.into()), nominal),
            Q::KitCoupling => add(Some(kit.coupling.into()), nominal),
            Q::SlowPole | Q::FastPole => {
                let closed = self.design.closed();
                for pole in closed.poles() {
                    add(
                        Some(pole),
                        "That is one of your closed-loop poles, but not the one that is asked for.",
                    );
                }
                for pole in closed.outer().poles() {
                    add(
                        Some(pole),
                        "That is a pole of the open loop. Close the loop first.",
                    );
                }
            }
            _ => {}
        }
        slips
    }
}

/// The right thing, in another form.
fn in_form(quantity: Quantity, right: Complex64) -> Vec<Slip> {
    let real = |value: f64| Complex64::from(value);
    let mut slips = vec![(-right.conj(), "Check the sign.")];
    let hertz = "That looks like a figure in Hz. Give rad/s, or write Hz after the number.";
    slips.extend(match quantity.measure() {
        Measure::Frequency => vec![
            (right / TAU, hertz),
            (
                right * TAU,
                "Check for a stray factor of 2π, between Hz and rad/s.",
            ),
            (
                real(right.re.to_degrees()),
                "That looks like degrees a second. Give radians a second.",
            ),
            (
                right * right,
                "That looks like the square of the frequency.",
            ),
            (TAU / right, "That looks like a period. Give the frequency."),
        ],
        Measure::Pole => vec![
            (
                right / TAU,
                "That looks like a figure in Hz. Give the pole in rad/s.",
            ),
            (
                Complex64::new(-right.im.abs(), right.re),
                "The real and imaginary parts seem to have changed places.",
            ),
            (
                real(right.norm()),
                "That looks like the pole's distance from the origin. Give the pole itself.",
            ),
            (
                real(right.re),
                "That looks like the real part alone. Give the imaginary part too.",
            ),
        ],
        Measure::Degrees => vec![
            (
                real(right.re.to_radians()),
                "That looks like radians. Give degrees, or write rad after the number.",
            ),
            (
                real(right.re.to_degrees()),
                "That looks like degrees that were taken for radians, and converted again.",
            ),
            (
                right / DEG_PER_STEP,
                "That looks like rotor steps. Give degrees.",
            ),
            (
                right / DEG_PER_COUNT,
                "That looks like encoder counts. Give degrees.",
            ),
        ],
        Measure::Decibels => {
            let ratio = "That looks like a plain ratio. Give it in dB, as 20 log₁₀ of the ratio.";
            vec![
                (real(10f64.powf(right.re / 20.0)), ratio),
                (
                    right / 2.0,
                    "Check the decibels: a gain takes 20 log₁₀, not 10 log₁₀.",
                ),
            ]
        }
        Measure::Gain => vec![(
            real(20.0 * right.re.log10()),
            "That looks like decibels. Give the plain ratio, or write dB after the number.",
        ), (
            real(10.0 * right.re.log10()),
            "That looks like 10 log₁₀ of the gain. Give the plain ratio, or 20 log₁₀ of it in dB.",
        )],
        Measure::Percent => vec![(
            right / 100.0,
            "That looks like a fraction. Give it in per cent.",
        )],
        Measure::Fraction => vec![(
            right * 100.0,
            "That looks like a percentage. Give a ratio, or write % after the number.",
        )],
        Measure::Seconds => vec![(
            right * 1000.0,
            "That looks like milliseconds. Give seconds, or write ms after the number.",
        )],
        Measure::Number | Measure::Coefficient => Vec::new(),
    });
    slips
}

/// Where to look again, when no slip explains an answer.
fn unexplained(quantity: Quantity) -> &'static str {
    match quantity.source() {
        _ if prediction::basis(quantity).is_some() => {
            "Not correct. It follows from your model, so check your answers about the model first, and then the formula."
        }
        Source::Plant => "Not correct. It depends on your own plant alone.",
        Source::Design => {
            "Not correct. Use the plant in your brief and the gains of this log. If you changed your gains, work it out again."
        }
        Source::Run => {
            "Not correct. Work it out from this very log, using the rows after \"# phase control\". Another run gives another value."
        }
    }
}

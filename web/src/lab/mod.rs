//! Pages for students: their courses, a lab's brief, the design tool, the live bench and results.
//!
//! No route of a lab names a student. Each works on the caller's variant, so there is no address
//! at which to ask for another's.

mod answers;
mod bench;
pub(crate) mod courses;
mod figure;
pub(crate) mod markdown;
mod notices;
mod own_lab;
mod parts;
mod report;
mod request;
mod result;
mod routes;
mod starter;
pub(crate) mod term;
mod workbench;

use actix_web::web::ServiceConfig;
use upright_grader::base::gains::{self, ListError};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::Variant;
use upright_grader::lab::{image, kit};
use upright_grader::student::brief::{self, Question};

use crate::course::assignments::variants::{Earlier, StoredVariant};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .configure(courses::configure)
        .configure(notices::configure)
        .configure(routes::configure)
        .configure(answers::configure)
        .configure(figure::configure)
        .configure(starter::configure)
        .configure(workbench::configure)
        .configure(bench::configure)
        .configure(result::configure)
        .configure(report::configure)
        .configure(request::configure);
}

/// The log of the variant's image on the virtual kit that `seed` picks.
pub(crate) fn run_virtual_kit(
    variant: &Variant,
    secret: &Secret,
    gains: Option<&[f32]>,
    seed: u64,
    swings_up: bool,
) -> anyhow::Result<Vec<u8>> {
    let image = image::personalise(variant, secret, None)?;
    Ok(if swings_up {
        kit::swing_up_image(&image, gains, seed)?
    } else {
        kit::run_image(&image, gains, seed)?
    })
}

/// The questions of a student's variant. A log of their earlier firmware is marked on that variant's
/// own values, so a question that differs for it says so.
pub(crate) fn questions_for(lab: &Assignment, own: &Variant, earlier: &Earlier) -> Vec<Question> {
    let present = brief::questions(lab, own);
    let mut shown = present.clone();
    for StoredVariant { variant, .. } in &earlier.usable {
        let then = brief::questions(lab, variant);
        for ((shown, now), then) in shown.iter_mut().zip(&present).zip(then) {
            if then.prompt != now.prompt {
                shown.prompt += &format!(
                    " **If your log is from your earlier firmware** (its header says `variant={}`), answer this instead: {}",
                    variant.id, then.prompt
                );
            }
        }
    }
    shown
}

/// `None` if nothing is typed.
pub(crate) fn optional_gains(lab: &Assignment, typed: &str) -> Result<Option<Vec<f32>>, ListError> {
    let typed = Some(typed.trim()).filter(|text| !text.is_empty());
    typed
        .map(|text| gains::read(text, lab.gain_names()))
        .transpose()
}

/// Gains as a student would type them.
pub(crate) fn gains_text(gains: &[f32]) -> String {
    let gains: Vec<String> = gains.iter().map(f32::to_string).collect();
    gains.join(", ")
}

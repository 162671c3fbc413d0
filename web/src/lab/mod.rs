//! Pages for students: their courses, a lab's brief, the workbench, the live bench and results.
//!
//! No route of a lab names a student. Each works on the caller's variant, so there is no address
//! at which to ask for another's.

mod bench;
mod courses;
pub(crate) mod markdown;
mod own_lab;
mod report;
mod request;
mod result;
mod routes;
mod starter;
mod workbench;

use actix_web::web::ServiceConfig;
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::Variant;
use upright_grader::lab::{image, kit};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .configure(courses::configure)
        .configure(routes::configure)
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

/// Gains as a student would type them.
pub(crate) fn gains_text(gains: &[f32]) -> String {
    let gains: Vec<String> = gains.iter().map(f32::to_string).collect();
    gains.join(", ")
}

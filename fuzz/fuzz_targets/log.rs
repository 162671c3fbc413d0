//! Any bytes as a log, and the same bytes spliced into an honest one, which takes them as far as
//! verification and marking.
#![no_main]

use std::sync::LazyLock;

use upright_grader::assess::grade::{self, Other, Submission};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::{self, Variant};
use upright_grader::lab::{image, kit};
use upright_grader::signal::log;

static HONEST: LazyLock<(Assignment, Variant, Secret, Vec<u8>)> = LazyLock::new(|| {
    let assignment = Assignment::builtin("inverted-pid").unwrap();
    let variant = variant::issue(&assignment, 1, 1, &[], &|| {})
        .unwrap()
        .remove(0);
    let secret = Secret::from_bytes([1; 32]);
    let image = image::personalise(&variant, &secret, None).unwrap();
    let log = kit::run_image(&image, Some(&variant.reference_gains), 1).unwrap();
    (assignment, variant, secret, log)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(capture) = log::inspect(bytes) {
        let _ = (capture.pendulum(), capture.rotor(), capture.plots());
        capture.write_csv(std::io::sink()).unwrap();
    }
    // Grading is far slower than reading, so most inputs stop here.
    let [0..16, high, low, lost, patch @ ..] = bytes else {
        return;
    };
    let (assignment, variant, secret, honest) = &*HONEST;
    let at = (honest.len() * usize::from(u16::from_be_bytes([*high, *low]))) >> 16;
    let rest = honest.get(at + usize::from(*lost)..).unwrap_or_default();
    let submission = Submission {
        assignment,
        variant,
        secret,
        log: &[&honest[..at], patch, rest].concat(),
        answers: None,
    };
    let _ = grade::grade(&submission, &Vec::<Other>::new());
});

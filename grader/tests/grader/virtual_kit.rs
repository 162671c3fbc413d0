use upright_core::record::field;
use upright_grader::assess::grade::Verdict;
use upright_grader::lab::image;
use upright_grader::lab::kit::{self, Kit};
use upright_grader::signal::log;

use crate::class::Class;

#[test]
fn the_probe_and_the_fit_both_find_the_kit_that_ran() {
    let class = Class::builtin("inverted-lqr", 1);
    for seed in 0..10 {
        let (kit, text) = (Kit::honest(seed), class.log(0, seed));
        let probe = text
            .lines()
            .find(|line| line.starts_with("# probe"))
            .unwrap();
        let found = |key| field(probe, key).unwrap().parse::<f64>().unwrap();
        let direction = if kit.reversed { -1.0 } else { 1.0 };
        let zero_counts = -direction * kit.rest_error_rad.to_degrees() * 2400.0 / 360.0;
        assert_eq!(found("direction"), direction);
        assert!(
            (found("zero") - zero_counts).abs() < 1.0,
            "{probe} for {zero_counts}"
        );
        assert!((found("omega2") / kit.omega2 - 1.0).abs() < 0.04, "{probe}");

        let fit =
            upright_grader::signal::fit::fit(&log::read(text.as_bytes()).unwrap().recording())
                .unwrap();
        assert!((fit.omega2 / kit.omega2 - 1.0).abs() < 0.03, "{fit:?}");
        assert!((fit.coupling / kit.coupling - 1.0).abs() < 0.05, "{fit:?}");
    }
}

#[test]
fn gains_may_be_baked_in_and_overridden() {
    let class = Class::builtin("suspended-dual-pid", 1);
    let variant = &class.variants[0];
    let baked = image::personalise(variant, &class.secret, Some(&variant.reference_gains)).unwrap();
    let typed = [100.0, 10.0, 20.0, 8.0, 2.0, 6.0];
    for (given, used) in [
        (None, &variant.reference_gains[..]),
        (Some(&typed[..]), &typed[..]),
    ] {
        let report = class
            .grade(0, kit::run_image(&baked, given, 1).unwrap())
            .unwrap();
        assert_eq!(
            (report.verdict, &report.gains[..]),
            (Verdict::Verified, used)
        );
    }
    let error = kit::run_image(&class.image(0), None, 1).unwrap_err();
    assert!(error.to_string().contains("takes 6 gains"));
}

#[test]
fn only_the_config_block_differs_between_images() {
    let class = Class::builtin("suspended-dual-pid", 2);
    let (first, second) = (class.image(0), class.image(1));
    assert_eq!(
        (&first[..0x200], &first[0x300..]),
        (&second[..0x200], &second[0x300..])
    );
    assert_eq!(
        image::transplant(&first, &second[0x200..0x300]).unwrap(),
        second
    );
    assert!(kit::run_image(&first[..0x2ff], None, 1).is_err());
}

/// The rotor's mean distance from zero, in degrees, over the last 5 s of the lead.
fn drift_deg(compensation: &str) -> f64 {
    let class = Class::edited(
        "inverted-lqr",
        "\"observer\"",
        &format!("\"{compensation}\""),
        1,
    );
    let mut kit = Kit::ideal(41.7, 0.596, 10.0);
    kit.upright_error_rad = 0.6_f64.to_radians(); // Four counts.
    let text = kit::run(
        &class.image(0),
        Some(&class.variants[0].reference_gains),
        &kit,
        1,
        |_, _| {},
    )
    .unwrap();
    let rotor = log::read(&text).unwrap().recording().rotor_rad;
    let control = rotor.iter().rposition(|angle| angle.is_nan()).unwrap();
    (rotor[control + 3750..control + 5000].iter().sum::<f64>() / 1250.0)
        .to_degrees()
        .abs()
}

#[test]
fn compensation_removes_a_zero_error_that_the_probe_cannot_see() {
    let [off, manual, observer] = ["off", "always", "observer"].map(drift_deg);
    assert!(
        off > 8.0 && manual < 0.97 * off && observer < 0.15 * off,
        "{off} {manual} {observer}"
    );
}

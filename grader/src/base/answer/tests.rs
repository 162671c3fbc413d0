use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[test]
fn numbers_are_read_as_people_type_them() {
    for (typed, re, im) in [
        (" 0,35 ", 0.35, 0.0),
        ("0,125", 0.125, 0.0),
        ("\u{2212}1.2E3", -1200.0, 0.0),
        ("1,5e\u{2212}2", 0.015, 0.0),
        ("2.5 × 10^-3", 0.0025, 0.0),
        ("+.5", 0.5, 0.0),
        ("\u{2212}11,14 ± 16,37j", -11.14, 16.37),
        ("-3 +/- 4i", -3.0, 4.0),
        ("(-3-4j)", -3.0, -4.0),
        ("-3 + j4", -3.0, 4.0),
        ("-1e-1+2e+1*i", -0.1, 20.0),
        ("±j", 0.0, 1.0),
        ("Mt = 1.265", 1.265, 0.0),
        ("ζ ≈ 0,7", 0.7, 0.0),
        ("np.float64(-8.61)", -8.61, 0.0),
        ("array([[2.5]])", 2.5, 0.0),
        ("ans = 1.0e+03 * 1.25", 1250.0, 0.0),
        ("-0.5000 + 0.0000i", -0.5, 0.0),
        ("-3 - 4i  -3 + 4i", -3.0, 4.0),
        ("p1,2 = -3 ± 4j rad/s", -3.0, 4.0),
        ("p1 = -3+4j, p2 = -3-4j", -3.0, 4.0),
        ("-3,5+4,5j; -3,5-4,5j", -3.5, 4.5),
        ("-3 + 4j and -3 - 4j", -3.0, 4.0),
        ("array([-3.+4.j, -3.-4.j])", -3.0, 4.0),
        ("[np.complex128(-3+4j), np.complex128(-3-4j)]", -3.0, 4.0),
        ("1.0e+02 * -0.1250 + 0.5000i -0.1250 - 0.5000i", -12.5, 50.0),
    ] {
        assert_eq!(parse(typed), Ok(Complex64::new(re, im)), "{typed}");
    }
}

/// The first release read these so, and stored answers must keep their marks.
#[test]
fn a_space_after_a_decimal_comma_is_passed_over_and_the_echo_says_so() {
    for (typed, echo) in [("1, 2", "1.2"), ("-3, 4j", "0 ± 3.4j")] {
        assert_eq!(read(typed, Measure::Pole).unwrap().to_string(), echo);
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    assert_eq!(parse("1,234"), Err(AnswerError::Ambiguous("1,234".into())));
    for typed in [
        "",
        "abc",
        "nan",
        "inf",
        "1e999",
        "1 2",
        "3 ± 0.1",
        "1.234,5",
        "4j + 3",
        "2 furlongs",
        "[1, 2]",
        "-3+4j, -3-5j",
        "[1.2 1.2]",
        "[-3, 4j]",
        "jj",
    ] {
        assert_eq!(
            parse(typed),
            Err(AnswerError::NotANumber(typed.into())),
            "{typed}"
        );
    }
}

#[test]
fn units_are_converted_to_the_questions_own_and_echoed() {
    for (typed, measure, echo) in [
        ("6.5 rad/s", Measure::Frequency, "6.5 rad/s"),
        ("21/s", Measure::Frequency, "21 rad/s"),
        ("2 1/s", Measure::Pole, "2"),
        ("2 [rad/s]", Measure::Pole, "2"),
        ("1Hz", Measure::Frequency, "6.28319 rad/s"),
        ("850 ms", Measure::Seconds, "0.85 s"),
        ("1,5 sec.", Measure::Seconds, "1.5 s"),
        ("45°", Measure::Degrees, "45°"),
        ("0.5 rad", Measure::Degrees, "28.6479°"),
        ("800 steps", Measure::Degrees, "90°"),
        ("12,5 %", Measure::Percent, "12.5%"),
        ("70%", Measure::Fraction, "0.7"),
        ("6 dB", Measure::Gain, "1.99526"),
        ("Gm = -8.61 dB", Measure::Decibels, "-8.61 dB"),
        ("0.49 1/s^2", Measure::Coefficient, "0.49"),
    ] {
        assert_eq!(read(typed, measure).unwrap().to_string(), echo, "{typed}");
    }
    let error = read("2 Hz", Measure::Seconds).unwrap_err().to_string();
    assert!(error.contains("\"Hz\" is not a unit") && error.ends_with("a time in s or ms"));
    let ambiguous = read("1,234 s", Measure::Seconds);
    assert!(matches!(ambiguous, Err(AnswerError::Ambiguous(_))));
    assert!(read("1e9 dB", Measure::Gain).is_err());
}

#[test]
fn what_the_first_release_read_is_read_the_same() {
    for (typed, value) in [
        (",35", 0.35),
        ("0, 35", 0.35),
        ("1. 5", 1.5),
        ("5,", 5.0),
        ("(- 2)", -2.0),
        ("1.0e3", 1000.0),
    ] {
        assert_eq!(parse(typed), Ok(value.into()), "{typed}");
    }
    assert_eq!(
        read("t = ,35 s", Measure::Seconds).unwrap().value,
        0.35.into()
    );
    assert_eq!(parse("np.int64(4)"), Ok(4.0.into()));
    assert!(parse("[1. 5.]").is_err() && parse("[1, 5]").is_err());
}

#[test]
fn the_last_digit_tells_how_far_an_answer_was_rounded() {
    for (typed, rounding) in [
        ("14", 0.5),
        ("0,64", 0.005),
        ("1.5e3", 50.0),
        ("850 ms", 0.0005),
    ] {
        let found = read(typed, Measure::Seconds).unwrap().rounding;
        assert!((found / rounding - 1.0).abs() < 1e-9, "{typed}: {found}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_written_answer_reads_back(re in -1e4..1e4_f64, im in 0.0..1e4_f64) {
        let value = Complex64::new(re, im);
        prop_assert!((parse(&written(value)).unwrap() - value).norm() <= 0.0005 * value.norm());
    }

    #[test]
    fn whatever_is_accepted_is_finite(typed in "([-+±−0-9.,eij*x^ =°]|dB|1/s){0,12}|\\PC{0,8}") {
        prop_assert!(parse(&typed).map_or(true, |value| value.is_finite()));
    }
}

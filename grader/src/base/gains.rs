//! Lists of gains as people type them.

use upright_core::setup::{Controller, Gains, is_gain};

use super::printed::{Unwrapped, is_ambiguous, unwrapped};
use super::units::significant;

#[derive(Debug, thiserror::Error, PartialEq)]
pub enum GainsError {
    #[error(
        "\"{0}\" is not a gain. Give numbers within a million of zero, with a point for decimals"
    )]
    NotANumber(String),
    #[error("this lab takes {} gains ({}), but {given} were given", .names.len(), .names.join(", "))]
    Count {
        names: &'static [&'static str],
        given: usize,
    },
    #[error("this lab takes no gains")]
    NoneWanted,
}

#[derive(Debug, thiserror::Error, PartialEq)]
#[non_exhaustive]
pub enum ListError {
    #[error(transparent)]
    Gains(#[from] GainsError),
    #[error(
        "\"{0}\" could have a decimal comma or a thousands comma. Use a point for decimals, and no thousands separator"
    )]
    Ambiguous(String),
    #[error("\"{name}\" is not the gain that belongs there. Give {}, in that order", .names.join(", "))]
    Order {
        name: String,
        names: &'static [&'static str],
    },
}

/// Reads numbers separated by commas, semicolons or spaces, bare or as MATLAB and NumPy print
/// them. Decimal commas need the number of gains to be known: see [`read`].
pub fn parse(text: &str) -> Result<Vec<f32>, GainsError> {
    let list = unwrapped(text);
    match misplaced(&list.names) {
        Some(name) => Err(GainsError::NotANumber(shortened(name))),
        None => numbers(&list, words(&list, ",;")),
    }
}

/// As [`parse`], for a controller whose gains have these `names`. A comma between digits is a
/// decimal comma if only that gives the right number of gains.
pub fn read(text: &str, names: &'static [&'static str]) -> Result<Vec<f32>, ListError> {
    let list = unwrapped(text);
    if let Some(name) = misplaced(&list.names) {
        let name = shortened(name);
        return Err(ListError::Order { name, names });
    }
    let (split, whole) = (words(&list, ",;"), words(&list, ";"));
    let is_decimal = |word: &&str| !word.contains(',') || word.matches([',', '.']).count() == 1;
    let has_decimal_commas =
        split.len() != names.len() && whole.len() == names.len() && whole.iter().all(is_decimal);
    // Nobody writes the two gains 1 and 0 as "1,000".
    let is_doubtful =
        |word: &&&str| is_ambiguous(word) && (has_decimal_commas || word.contains(",0"));
    if let Some(word) = whole.iter().find(is_doubtful) {
        return Err(ListError::Ambiguous(shortened(word)));
    }
    // Among decimal commas or semicolons, ",5" may well be a half.
    let is_half = |word: &&str| {
        word.strip_prefix(',')
            .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    let doubtful = list.body.split([' ', ';']).find(is_half);
    if let Some(word) = doubtful.filter(|_| has_decimal_commas || list.body.contains(';')) {
        return Err(GainsError::NotANumber(shortened(word)).into());
    }
    let gains = numbers(&list, if has_decimal_commas { whole } else { split })?;
    check_count(names, gains.len())?;
    Ok(gains)
}

/// What was understood, as in "Pendulum Kp = 650, Pendulum Ki = 130".
pub fn described(gains: &[f32], names: &[&str]) -> String {
    let named = names.iter().zip(gains);
    let named: Vec<_> = named
        .map(|(name, gain)| format!("{name} = {gain}"))
        .collect();
    named.join(", ")
}

fn words<'a>(list: &'a Unwrapped, separators: &str) -> Vec<&'a str> {
    let words = list
        .body
        .split(|c: char| c == ' ' || separators.contains(c));
    let words = words.map(|word| word.trim_matches(','));
    words.filter(|word| !word.is_empty()).collect()
}

fn numbers(list: &Unwrapped, words: Vec<&str>) -> Result<Vec<f32>, GainsError> {
    let number = |word: &str| {
        let pointed = word.replace(',', ".");
        let gain = match list.exponent {
            0 => pointed.parse().ok(),
            exponent => (pointed.parse::<f64>().ok())
                .map(|gain| significant(gain * 10f64.powi(exponent), 12) as f32),
        };
        gain.filter(|&gain| is_gain(gain))
            .ok_or_else(|| GainsError::NotANumber(shortened(word)))
    };
    words.into_iter().map(number).collect()
}

/// The first name which shows that the numbers are in another order, or are times and not gains.
fn misplaced(names: &[String]) -> Option<&str> {
    let fits = |place: usize, name: &str| {
        let short = name.replace(['_', ' '], "");
        let words: Vec<&str> = name.split(['_', ' ']).collect();
        let is_term = |[gain, letter, word]: [&str; 3]| {
            short.contains(gain) || words.contains(&letter) || short.contains(word)
        };
        let terms = [
            ["kp", "p", "prop"],
            ["ki", "i", "integ"],
            ["kd", "d", "deriv"],
        ];
        let term = terms.into_iter().position(is_term);
        let after_k = short.strip_prefix('k').and_then(|rest| rest.chars().next());
        let number = after_k
            .and_then(|digit| digit.to_digit(10))
            .map(|number| number as usize);
        let is_time = short.starts_with(['t', 'τ']) && short.ends_with(['i', 'd'])
            || short.contains("time")
            || words
                .iter()
                .any(|word| matches!(*word, "ti" | "td" | "tau"));
        !is_time
            && term.is_none_or(|term| term == place % 3)
            && number.is_none_or(|number| number == place + 1)
            && !(place == 0 && short.contains("rot") && !short.starts_with("k1"))
    };
    // A lone name is the whole list's, unless it is a list of names, as in "Kp, Ki, Kd = …".
    let names: Vec<&str> = names
        .iter()
        .flat_map(|name| name.split(','))
        .map(str::trim)
        .collect();
    let mut placed = names.iter().enumerate().filter(|_| names.len() > 1);
    let found = placed.find(|(place, name)| !fits(*place, name));
    found.map(|(_, &name)| name)
}

fn shortened(word: &str) -> String {
    word.chars().take(40).collect()
}

fn check_count(names: &'static [&'static str], given: usize) -> Result<(), GainsError> {
    match names.len() {
        wanted if wanted == given => Ok(()),
        0 => Err(GainsError::NoneWanted),
        _ => Err(GainsError::Count { names, given }),
    }
}

/// Checks a list against a controller, and pads it as the firmware stores it.
pub(crate) fn for_controller(controller: Controller, list: &[f32]) -> Result<Gains, GainsError> {
    check_count(controller.gain_names(), list.len())?;
    if let Some(bad) = list.iter().find(|&&gain| !is_gain(gain)) {
        return Err(GainsError::NotANumber(bad.to_string()));
    }
    Ok(padded(list))
}

pub(crate) fn padded(list: &[f32]) -> Gains {
    std::array::from_fn(|i| list.get(i).copied().unwrap_or(0.0))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const PID: &[&str] = &["Kp", "Ki", "Kd"];

    #[test]
    fn gains_are_read_as_programs_print_them_and_with_decimal_commas() {
        for text in [
            "K = [-1250.5, 130, 97.5];",
            "K =\n\n   1.0e+03 *\n\n   -1.2505    0.1300    0.0975\n",
            "K = Columns 1 through 2 -1250.5 130 Column 3 97.5",
            "K =\n Columns 1 and 2:\n -1250.5 130\n Column 3:\n 97.5",
            "array([[-1.2505e+03,  1.3000e+02,  9.7500e+01]])",
            "np.array([-1250.5,   130. ,    97.5], dtype=float32)",
            "gains: [np.float64(-1250.5), np.float64(130.0), np.float64(97.5)]",
            "[[-1250.5   130.     97.5]]",
            "Kp = -1250.5, Ki=130,Kd = 97.5",
            "{'kp': -1250.5, 'ki': 130, 'kd': 97.5}",
            "Pendulum Kp = -1250.5, Pendulum Ki = 130, Pendulum Kd = 97.5",
            "Kp, Ki, Kd = -1250.5, 130, 97.5",
            "P=-1250.5 I=130 D=97.5",
            "-1250,5; 130; 97,5",
            "\u{2212}1250,5\u{a0}130\t97,5",
            "-1250,5, 130, 97,5",
        ] {
            assert_eq!(read(text, PID), Ok(vec![-1250.5, 130.0, 97.5]), "{text}");
        }
        assert_eq!(read("650,130,97", PID), Ok(vec![650.0, 130.0, 97.0]));
        assert_eq!(read("97,5", &["Kd"]), Ok(vec![97.5]));
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_cause() {
        for (text, cause) in [
            ("1,250 130 97", "thousands comma"),
            ("1,000 130", "thousands comma"),
            ("1,250.5 130 97", "4 were given"),
            ("Kp=650, Kd=97.5, Ki=130", "\"kd\" is not the gain"),
            ("K=650, Ti=5, Td=0.15", "\"ti\" is not the gain"),
            ("P=650, D=97.5, I=130", "\"d\" is not the gain"),
            (
                "proportional: 650 derivative: 97.5 integral: 130",
                "\"derivative\" is not",
            ),
            ("Kp=650, tau_i=5, tau_d=0.15", "\"tau_i\" is not the gain"),
            ("A = 1.0e+03 * [1.25 0.13], B = [5]", "\"*\" is not a gain"),
            ("1.0e+03 * [1.25 0.13] [5]", "\"*\" is not a gain"),
            (
                "K3 (pendulum angle) = 3, K1 (rotor angle) = 1, K2 = 2",
                "is not the gain",
            ),
            ("Kp, Kd, Ki = 650, 97, 130", "\"kd\" is not the gain"),
            ("650; 130; ,5", "\",5\" is not a gain"),
            ("K2=1 K1=2 K3=3", "\"k2\" is not the gain"),
            ("2 * 1 2 3", "\"*\" is not a gain"),
            ("1.0e+09 * 1 2 3", "within a million"),
        ] {
            let error = read(text, PID).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
        assert!(parse("rotor = [1 2 3], pendulum = [4 5 6]").is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_is_echoed_reads_back(gains in proptest::collection::vec(-1e5..1e5_f32, 3)) {
            prop_assert_eq!(read(&described(&gains, PID), PID), Ok(gains));
        }

        #[test]
        fn whatever_is_accepted_is_three_gains(text in "([-0-9.,;e*=: ≈é\\[]|Columns?|K|1e3 \\*){0,16}") {
            prop_assert!(read(&text, PID).map_or(true, |gains| gains.len() == 3 && gains.into_iter().all(is_gain)));
        }
    }

    #[test]
    fn lists_are_read_as_matlab_python_and_people_write_them() {
        for text in [
            "-4.2,1e3",
            "[-4.2, 1000.0]",
            " \u{2212}4.2\t1000 ",
            "-4.2; 1000",
        ] {
            assert_eq!(parse(text), Ok(vec![-4.2, 1000.0]), "{text}");
        }
        assert_eq!(parse("1, nan"), Err(GainsError::NotANumber("nan".into())));
    }

    #[test]
    fn a_wrong_count_names_the_gains() {
        let error = for_controller(Controller::SinglePid, &[1.0]).unwrap_err();
        assert!(
            error
                .to_string()
                .contains("3 gains (Pendulum Kp, Pendulum Ki, Pendulum Kd)")
        );
    }
}

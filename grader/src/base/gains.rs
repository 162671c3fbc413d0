//! Lists of gains as people type them.

use upright_core::setup::{Controller, Gains, is_gain};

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

/// Reads numbers separated by commas, semicolons or spaces, with or without brackets round them.
pub fn parse(text: &str) -> Result<Vec<f32>, GainsError> {
    text.split(|c: char| c.is_whitespace() || ",;[]".contains(c))
        .filter(|word| !word.is_empty())
        .map(|word| {
            let gain = word.replace('\u{2212}', "-").parse().ok();
            gain.filter(|&gain| is_gain(gain))
                .ok_or_else(|| GainsError::NotANumber(word.chars().take(40).collect()))
        })
        .collect()
}

/// Checks a list against a controller, and pads it as the firmware stores it.
pub(crate) fn for_controller(controller: Controller, list: &[f32]) -> Result<Gains, GainsError> {
    let names = controller.gain_names();
    if names.is_empty() && !list.is_empty() {
        return Err(GainsError::NoneWanted);
    }
    if list.len() != names.len() {
        return Err(GainsError::Count {
            names,
            given: list.len(),
        });
    }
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
    use super::*;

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

//! Checks against python-control 0.10.2, against closed forms, and between independent methods.

mod properties;
mod reference;
mod time;

use super::*;

const MEDIUM: [f64; 3] = [0.245, 1.12, 0.49];

fn kit([a, b, c]: [f64; 3], gravity: f64, inverted: bool) -> Plant {
    Plant {
        a,
        b,
        c,
        omega2: gravity / 0.235,
        coupling: 0.14 / 0.235,
        q: 10.0,
        inverted,
    }
}

fn pid(k: f64, ti_s: f64, td_s: f64) -> Pid {
    Pid {
        kp: k,
        ki: k / ti_s,
        kd: k * td_s,
    }
}

/// Asserts that `value` rounds to `printed`.
#[track_caller]
fn assert_prints(value: f64, printed: &str) {
    let decimals = printed
        .split_once('.')
        .map_or(0, |(_, digits)| digits.len());
    assert_eq!(format!("{value:.decimals$}"), printed, "from {value}");
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not {expected} ± {tolerance}"
    );
}

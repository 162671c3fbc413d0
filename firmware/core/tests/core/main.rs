//! The firmware core, driven as the board drives it.

mod config;
mod console;
mod record;

use proptest::test_runner::{Config as Cases, RngSeed};
use upright_core::config::{Config, Key, LabName};
use upright_core::drive::Profile;
use upright_core::setup::{Compensation, Controller, Experiment, Mode, Timing};
use upright_core::signal::{Shape, Signal};

fn seeded() -> Cases {
    Cases {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Cases::default()
    }
}

#[cfg(test)]
fn config() -> Config {
    Config {
        lab: LabName::new("a-lab").unwrap(),
        variant: [7; 8],
        key: Key([9; 32]),
        profile: Profile {
            b: 1.3,
            ..Profile::MEDIUM
        },
        experiment: Experiment {
            mode: Mode::Suspended,
            controller: Controller::SinglePid,
            compensation: Compensation::Observer,
            timing: Timing::Fast,
            inner_gains: [1.0, 2.0],
            signal: Signal {
                shape: Shape::Steps,
                amplitude_steps: 100.0,
                lead_s: 3.0,
                period_s: 4.0,
                low_hz: 0.1,
                high_hz: 0.2,
            },
            duration_s: 20.0,
        },
        gains: None,
    }
}

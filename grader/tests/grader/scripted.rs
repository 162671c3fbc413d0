//! The firmware on a simulated kit, with a test's own script for what the student does.

use std::f64::consts::PI;

use upright_core::config::Config;
use upright_core::{Firmware, Identity, Inputs};
use upright_grader::assess::grade::Verdict;
use upright_grader::lab::image;
use upright_grader::lab::kit::{Kit, Pendulum};

use crate::class::Class;

pub const DT_S: f64 = 0.004;

/// A kit that says it is physical, with a test in the student's place.
pub struct Rig {
    pub firmware: Firmware,
    pub pendulum: Pendulum,
    pub log: String,
    pub rotor_steps: i32,
    pub furthest_steps: i32,
}

impl Rig {
    pub fn new(class: &Class, kit: &Kit, keys: &str) -> Self {
        Self::with_config(&config(class), kit, keys)
    }

    pub fn with_config(config: &Config, kit: &Kit, keys: &str) -> Self {
        let identity = Identity {
            board_id: kit.board_id,
            entropy: 1,
            is_virtual: false,
            after_watchdog: false,
        };
        let mut firmware = Firmware::new(&config.encode(), identity);
        keys.bytes().for_each(|key| firmware.receive(key));
        Self {
            firmware,
            pendulum: Pendulum::new(kit),
            log: String::new(),
            rotor_steps: 0,
            furthest_steps: 0,
        }
    }

    /// Runs for `limit_s`, or until the kit says `words`, and returns whether it did. `act` is given
    /// the time since this call.
    pub fn until(
        &mut self,
        words: &str,
        limit_s: f64,
        mut act: impl FnMut(f64, &mut Pendulum),
    ) -> bool {
        for cycle in 0..(limit_s / DT_S) as usize {
            act(cycle as f64 * DT_S, &mut self.pendulum);
            let outputs = self.firmware.cycle(Inputs {
                encoder: self.pendulum.encoder(),
                ..Inputs::default()
            });
            self.pendulum.advance(outputs.steps, DT_S);
            self.rotor_steps += outputs.steps;
            self.furthest_steps = self.furthest_steps.max(self.rotor_steps.abs());
            let from = self.log.len();
            (self.log).extend(std::iter::from_fn(|| self.firmware.transmit()).map(char::from));
            if self.log[from..].contains(words) {
                return true;
            }
        }
        false
    }

    #[track_caller]
    pub fn expect(&mut self, words: &str, limit_s: f64, act: impl FnMut(f64, &mut Pendulum)) {
        assert!(
            self.until(words, limit_s, act),
            "no {words:?} in\n{}",
            self.remarks()
        );
    }

    pub fn remarks(&self) -> String {
        let is_remark = |line: &&str| line.starts_with('#') && !line.starts_with("# check");
        self.log
            .lines()
            .filter(is_remark)
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// A rig whose pendulum is held upright, and whose student has just been told to let go.
    pub fn told(class: &Class, kit: &Kit) -> Self {
        let mut rig = Self::new(class, kit, "r\r");
        rig.expect("# phase lift", 15.0, alone);
        rig.expect("let go", 3.0, held_at(|_| 0.0));
        rig
    }

    #[track_caller]
    pub fn assert_finishes_verified(mut self, class: &Class) {
        self.pendulum.release();
        self.expect("# stop complete", 100.0, alone);
        assert_eq!(self.rotor_steps, 0);
        let report = class.grade(0, &self.log).unwrap();
        assert_eq!(
            (report.verdict, report.score),
            (Verdict::Verified, report.max_score)
        );
    }
}

pub fn config(class: &Class) -> Config {
    let variant = &class.variants[0];
    let block = image::config_block(variant, &class.secret, Some(&variant.reference_gains));
    Config::decode(&block.unwrap()).unwrap()
}

pub fn alone(_: f64, _: &mut Pendulum) {}

/// A hand that keeps the pendulum so many degrees past upright.
pub fn held_at(lean_deg: impl Fn(f64) -> f64) -> impl FnMut(f64, &mut Pendulum) {
    move |time_s, pendulum| pendulum.hold(PI + lean_deg(time_s).to_radians())
}

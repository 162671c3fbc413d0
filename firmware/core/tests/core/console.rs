#![cfg(test)]

use proptest::prelude::*;
use upright_core::config::Config;
use upright_core::record::{Header, Kind};
use upright_core::setup::{Controller, Mode};
use upright_core::{Firmware, Identity, Inputs};

use crate::{config, seeded};

/// A terminal on a board whose pendulum never moves.
struct Terminal {
    firmware: Firmware,
    screen: String,
    bridge_was_on: bool,
}

impl Terminal {
    fn on(config: &Config) -> Self {
        let identity = Identity {
            board_id: [1; 12],
            entropy: 0,
            is_virtual: true,
            after_watchdog: false,
        };
        let firmware = Firmware::new(&config.encode(), identity);
        Self {
            firmware,
            screen: String::new(),
            bridge_was_on: false,
        }
    }

    fn wait(mut self, seconds: f32) -> Self {
        for _ in 0..(seconds * 250.0) as u32 {
            self.bridge_was_on |= self.firmware.cycle(Inputs::default()).bridge_on;
            self.screen
                .extend(std::iter::from_fn(|| self.firmware.transmit()).map(char::from));
        }
        self
    }

    fn types(mut self, keys: impl AsRef<[u8]>) -> Self {
        keys.as_ref()
            .iter()
            .for_each(|&key| self.firmware.receive(key));
        self.wait(2.0)
    }

    fn header(&self) -> Header {
        let line = self
            .screen
            .lines()
            .rfind(|line| line.starts_with(Header::PREFIX));
        Header::parse(line.expect(&self.screen)).unwrap().0
    }
}

#[test]
fn every_line_end_and_editing_key_gives_the_same_gains() {
    for keys in [
        "r\r650\r130\r97.5\r",
        "\n650\n130\n97.5\n",
        "R\r\n6.5e2\r\n+130\r\n 97.5 \r\n",
        "r\n\r650, 130,97.5\n\r",
        "r\r659\x080\r133\x7f0\x1b[D\r97.5\r",
    ] {
        let header = Terminal::on(&config()).types(keys).header();
        assert_eq!(
            (header.kind, header.used_gains()),
            (Kind::Graded, &[650.0, 130.0, 97.5][..])
        );
    }
}

#[test]
fn a_bad_number_is_asked_for_again() {
    for bad in [
        "",
        "abc",
        "97,5",
        "nan",
        "inf",
        "1e9",
        "\u{2212}5",
        "1 2",
        &"1".repeat(200),
    ] {
        let terminal = Terminal::on(&config()).types(format!("r\r{bad}\r"));
        assert_eq!(
            terminal.screen.matches("Enter Pendulum Kp: ").count(),
            2,
            "{bad}"
        );
        assert_eq!(
            terminal.types("1\r2\r3\r").header().used_gains(),
            [1.0, 2.0, 3.0]
        );
    }
}

#[test]
fn a_line_that_lost_a_character_is_not_used() {
    let mut terminal = Terminal::on(&config()).types("r\r6");
    terminal.firmware.receive_error();
    assert_eq!(terminal.types("0\r650 1 2\r").header().gains[0], 650.0);
}

#[test]
fn the_default_is_the_graded_run_and_waits_for_gains_unless_they_are_baked_in() {
    let asking = Terminal::on(&config()).wait(15.0);
    assert!(asking.screen.ends_with("Enter Pendulum Kp: ") && !asking.bridge_was_on);

    let baked = Config {
        gains: Some([4.0, 5.0, 6.0, 0.0, 0.0, 0.0]),
        ..config()
    };
    assert!(!Terminal::on(&baked).wait(9.0).bridge_was_on);
    assert_eq!(
        Terminal::on(&baked).wait(12.0).header().used_gains(),
        [4.0, 5.0, 6.0]
    );
    assert_eq!(
        Terminal::on(&baked)
            .types("n\r7 8 9\r")
            .header()
            .used_gains(),
        [7.0, 8.0, 9.0]
    );
    assert!(!Terminal::on(&baked).types("1").wait(15.0).bridge_was_on);
}

#[test]
fn the_manuals_modes_are_marked_as_not_graded() {
    use Controller::{DualPid, InnerLoop, StateFeedback};
    for (keys, kind, mode, controller, speeds) in [
        (
            "1\r",
            Kind::Preset,
            Mode::Inverted,
            StateFeedback,
            "Min 200 Max 1000",
        ),
        (
            "2\r",
            Kind::Preset,
            Mode::Inverted,
            StateFeedback,
            "Min 300 Max 1000",
        ),
        (
            "3\r",
            Kind::Preset,
            Mode::Inverted,
            StateFeedback,
            "Min 200 Max 200",
        ),
        (
            "4\r",
            Kind::Preset,
            Mode::Suspended,
            DualPid,
            "Min 200 Max 1000",
        ),
        (
            "s\r1 2 3\r",
            Kind::FreePlay,
            Mode::Inverted,
            InnerLoop,
            "Min 200 Max 1000",
        ),
        (
            "g\r1\r2\r0\r1 2 3 4 5 6\r",
            Kind::FreePlay,
            Mode::Suspended,
            DualPid,
            "Min 300 Max 1000",
        ),
    ] {
        let terminal = Terminal::on(&config()).types(format!("{keys}0\r1\r0\r"));
        let header = terminal.header();
        assert_eq!(
            (header.kind, header.mode, header.controller),
            (kind, mode, controller)
        );
        assert!(terminal.screen.contains("Rotor Step Drive enabled"));
        assert!(terminal.screen.contains(speeds));
    }
}

#[test]
fn test_mode_reports_an_encoder_that_never_counts() {
    let screen = Terminal::on(&config()).types("t\r").wait(22.0).screen;
    assert!(
        screen.contains("Rotor turning to -45 degrees") && screen.contains("# stop no-encoder")
    );
}

#[test]
fn a_stopped_run_leads_back_to_the_menu_and_a_new_run() {
    let stopped = Terminal::on(&config()).types("r\r1 2 3\r").types("q");
    assert!(stopped.screen.contains("# stop key"));
    let first = stopped.header();
    let second = stopped.types("\rr\r1 2 3\r").header();
    assert_ne!(first.run, second.run);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_screen_stays_plain_text_whatever_is_typed(keys in prop::collection::vec(
        prop_oneof![any::<u8>(), prop::sample::select(&b"\r\r\r0123rgs. "[..])], 0..200)) {
        prop_assert!(Terminal::on(&config()).types(keys).screen.is_ascii());
    }
}

#![cfg(test)]

use proptest::prelude::*;
use upright_core::config::Key;
use upright_core::law::{Calibration, Command, State, Tilt};
use upright_core::record::{Checkpoint, Header, Kind, Row, Seal};
use upright_core::setup::{Controller, Gains, Mode, Timing};
use upright_core::stop::Stop;

use crate::{config, seeded};

fn header(gains: Gains) -> Header {
    Header {
        lab: config().lab,
        variant: [1; 8],
        run: [2; 4],
        board: [3; 12],
        is_virtual: true,
        kind: Kind::Graded,
        mode: Mode::Inverted,
        controller: Controller::DualPid,
        timing: Timing::Manual,
        gains,
    }
}

#[test]
fn a_row_has_the_manuals_columns_in_its_order() {
    let command = Command {
        pendulum: -624,
        rotor: -3919,
    };
    let row = Row {
        cycle: 5,
        pendulum_counts: 2,
        rotor_steps: -4,
        reference_steps: 71,
        command,
    };
    assert_eq!(
        row.display(5).to_string(),
        "0.025\t5\t2\t-4\t-624\t71\t5\t-4543\t-3919"
    );
}

#[test]
fn a_changed_header_fails_its_checksum() {
    let line = header([650.0; 6]).to_string();
    for (from, to) in [("650/", "65/"), ("virtual", "physical"), ("a-lab", "b-lab")] {
        assert!(!Header::parse(&line.replacen(from, to, 1)).unwrap().1);
    }
}

#[test]
fn the_seal_covers_the_key_the_header_and_every_field() {
    let calibration = Calibration {
        direction: -1.0,
        zero: 2.5,
        lean: 0.01,
    };
    let mut good = Checkpoint {
        from: 250,
        to: 500,
        control: Some(100),
        end: Some(Stop::Fell),
        state: State::fresh(12, calibration),
        rows: [4; 8],
        mac: [0; 8],
    };
    let seal = Seal::new(&config().key, &header([1.0; 6]));
    good.mac = seal.mac(&good);
    assert_eq!(Checkpoint::parse(&good.to_string()), Some(good));
    assert!(!Seal::new(&Key([0; 32]), &header([1.0; 6])).holds(&good));
    assert!(!Seal::new(&config().key, &header([2.0; 6])).holds(&good));
    for changed in [
        Checkpoint { from: 251, ..good },
        Checkpoint { to: 501, ..good },
        Checkpoint {
            control: None,
            ..good
        },
        Checkpoint {
            end: Some(Stop::Complete),
            ..good
        },
        Checkpoint {
            state: State::fresh(13, calibration),
            ..good
        },
        Checkpoint {
            rows: [5; 8],
            ..good
        },
    ] {
        assert!(!seal.holds(&changed));
    }
}

#[test]
fn a_checkpoint_keeps_its_laws_version_and_the_seal_covers_it() {
    let seal = Seal::new(&config().key, &header([1.0; 6]));
    let mut tilt = Tilt::default();
    (tilt.along, tilt.across) = (1.5, -2.25);
    let sealed = |tilt| {
        let mut checkpoint = Checkpoint {
            from: 0,
            to: 250,
            control: None,
            end: None,
            state: State::default().with_tilt(tilt),
            rows: [4; 8],
            mac: [0; 8],
        };
        checkpoint.mac = seal.mac(&checkpoint);
        checkpoint
    };
    let all = [None, Some(Tilt::default()), Some(tilt)].map(sealed);
    for (i, checkpoint) in all.into_iter().enumerate() {
        let line = checkpoint.to_string();
        assert_eq!(Checkpoint::parse(&line), Some(checkpoint));
        assert_eq!(Checkpoint::parse(&line.replace(" rows=", "0 rows=")), None);
        assert_eq!(
            Checkpoint::parse(&line.replace(" rows=", "00000000 rows=")),
            None
        );
        assert_ne!(checkpoint.mac, all[(i + 1) % 3].mac);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn gains_survive_the_header_exactly(gains in prop::array::uniform6(-1e6_f32..1e6)) {
        let header = header(gains);
        prop_assert_eq!(Header::parse(&header.to_string()), Some((header, true)));
    }
}

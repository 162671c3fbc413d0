//! The start of an inverted run, by a slow hand and by swing-up.

use upright_emulator::Board;
use upright_grader::lab::kit::{Grip, Hand};

use crate::lab::{INVERTED, Lab};
use crate::runs::assert_completes_and_verifies;
use crate::safety::{PROMPTLY_S, assert_stopped, assert_stops_at_home};

/// A board whose pendulum is in its first great swings.
fn swinging() -> Board {
    let mut board = Lab::new(INVERTED).swing_up();
    board.run_until("# phase swing-up", 20.0);
    board.run_for(2.3);
    assert!(board.rig().driver.position.abs() > 300);
    board
}

#[test]
fn the_rotor_stands_still_until_a_slow_hand_lets_go() {
    for (kit_seed, grip) in [(1, Grip::FollowsArm), (3, Grip::PinsTip)] {
        let mut lab = Lab::new("inverted-dual-pid");
        lab.kit_seed = kit_seed;
        let mut board = lab.start();
        board.rig().hand = Hand::new(kit_seed).holding(grip, 3.6);
        board.run_until("let go", 30.0);
        let pulses = board.rig().driver.pulses_us.len();
        board.run_for(3.5);
        assert_eq!(board.rig().driver.pulses_us.len(), pulses);
        assert!(!board.rig().terminal.text().contains("# phase control"));
        assert_completes_and_verifies(&lab, &mut board);
    }
}

#[test]
fn a_swing_up_warns_then_hands_over_within_ten_seconds_and_is_verified() {
    for (kit_seed, name) in [(1, INVERTED), (2, "unstable-plant")] {
        let mut lab = Lab::new(name);
        lab.kit_seed = kit_seed;
        let mut board = lab.swing_up();
        board.run_until("# phase swing-up: Stand clear.", 20.0);
        board.run_for(0.1);
        let pulses = board.rig().driver.pulses_us.len();
        board.run_for(1.8);
        assert_eq!(board.rig().driver.pulses_us.len(), pulses);
        board.run_until("# phase control", 8.0);
        assert!(board.rig().driver.position.abs() < 150);
        assert_completes_and_verifies(&lab, &mut board);
    }
}

#[test]
fn a_swing_up_obeys_the_safety_stops() {
    type Cause = fn(&mut Board);
    let causes: [(&str, Cause); 4] = [
        ("button", |board| board.rig().button_down = true),
        ("key", |board| board.rig().paste("q")),
        ("no-supply", |board| board.rig().driver.set_supply(false)),
        ("deadline", |board| board.stall_for(0.005)),
    ];
    for (reason, cause) in causes {
        let mut board = swinging();
        cause(&mut board);
        board.run_for(PROMPTLY_S);
        assert_stopped(&mut board, reason);
        assert!(board.rig().terminal.messages().contains("# centre: "));
    }
}

#[test]
fn an_encoder_that_fails_during_a_swing_up_is_named() {
    let mut board = swinging();
    board.rig().encoder_plugged_in = false;
    assert_stops_at_home(&mut board, "no-encoder", 6.0);
}

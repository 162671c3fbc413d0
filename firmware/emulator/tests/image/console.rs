//! The dialogue, over a serial line with real timing.

use upright_emulator::Board;

use crate::lab::{Lab, SUSPENDED};

fn at_the_menu() -> Board {
    Lab::new(SUSPENDED).power_on()
}

#[test]
fn baked_gains_run_with_no_key_pressed() {
    let mut board = Lab::new(SUSPENDED).with_baked_gains().power_on();
    board.run_for(9.0);
    assert!(!board.rig().driver.is_bridge_on());
    board.run_until("kind=graded", 10.0);
}

#[test]
fn a_paste_longer_than_the_input_ring_arrives_whole() {
    let mut board = at_the_menu();
    // Typing and erasing takes 80 ms of solid input, so twenty cycles compute in the midst of it.
    let keys = format!("r\r{}650 130 97.5 12 2.4 18\r\n", "7\x08".repeat(900));
    board.rig().paste(&keys);
    board.run_until("gains=650/130/97.5/12/2.4/18", 10.0);
    assert_eq!(
        board.rig().terminal.text().matches("7\x08 \x08").count(),
        900
    );
}

#[test]
fn a_line_damaged_by_noise_is_asked_for_again() {
    let mut board = at_the_menu();
    board.rig().paste("r\r6");
    board.rig().garble_a_key();
    board.rig().paste("0\r");
    board.run_until("Type it again", 1.0);
    board.rig().paste("650\r");
    board.run_until("Enter Pendulum Ki", 1.0);
}

#[test]
fn the_manuals_modes_keep_control_and_are_not_marked_as_graded() {
    for (keys, kind) in [
        ("1\r0\r0\r0\r", "kind=preset mode=inverted"),
        ("2\r0\r0\r0\r", "kind=preset mode=inverted"),
        ("3\r0\r0\r0\r", "kind=preset mode=inverted"),
        ("4\n0\n1\n0\n", "kind=preset mode=suspended"),
        ("s\r2000 400 300\r0\r0\r0\r", "kind=free-play mode=inverted"),
        (
            "g\r1\r0\r0\r650 130 97.5 12 2.4 18\r1\r0\r0\r",
            "kind=free-play mode=suspended",
        ),
    ] {
        let mut board = at_the_menu();
        board.rig().paste(keys);
        board.run_until("# phase control", 60.0);
        board.run_for(15.0);
        let messages = board.rig().terminal.messages();
        assert!(
            messages.contains(kind) && !messages.contains("# stop"),
            "{messages}"
        );
    }
}

#[test]
fn test_mode_turns_the_rotor_45_degrees_each_way() {
    let mut board = at_the_menu();
    board.rig().paste("t\r");
    for (next, steps) in [
        ("to -45 degrees", 400),
        ("to 0 degrees", -400),
        ("Turn the pendulum", 0),
    ] {
        board.run_until(next, 4.0);
        let position = board.rig().driver.position;
        assert!((position - steps).abs() <= 5, "at {position}, not {steps}");
    }
    board.run_until("# stop complete", 15.0);
}

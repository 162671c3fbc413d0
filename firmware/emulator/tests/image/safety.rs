//! Every way in which the motor must stop, or must not start.

use upright_core::config::BLOCK_OFFSET;
use upright_core::setup::Timing;
use upright_emulator::{Alarm, Board, Glitch, Rig};

use crate::lab::{INVERTED, Lab, SUSPENDED, base_image};

/// Two cycles: one to notice, and the one already under way.
pub const PROMPTLY_S: f64 = 0.008;
/// Longer than the menu waits before it starts the default run.
const LONG_WAIT_S: f64 = 13.0;
const HARD_FAULT: usize = 3;
const USART2_INTERRUPT: usize = 16 + 38;

/// A board that is stepping fast, with baked gains so that any restart would move the motor.
fn moving() -> Board {
    let mut board = Lab::new(SUSPENDED).with_baked_gains().power_on();
    board.rig().paste("\r");
    board.run_until("# phase probe", 10.0);
    board.run_for(0.1);
    let before = board.rig().driver.pulses_us.len();
    board.run_for(0.1);
    assert!(board.rig().driver.pulses_us.len() > before + 5);
    assert!(board.rig().driver.is_bridge_on());
    board
}

/// From now on the bridge is off and no pulse comes, and the log gives `reason`.
#[track_caller]
pub fn assert_stopped(board: &mut Board, reason: &str) {
    assert!(!board.rig().driver.is_bridge_on(), "the bridge is still on");
    let pulses = board.rig().driver.pulses_us.len();
    board.run_for(LONG_WAIT_S);
    assert_eq!(board.rig().driver.pulses_us.len(), pulses);
    assert!(
        !board.rig().driver.is_bridge_on(),
        "the bridge came back on"
    );
    let messages = board.rig().terminal.messages();
    assert!(
        messages.contains(&format!("\n# stop {reason}")),
        "{messages}"
    );
}

/// Within `limit_s` the rotor is back where it started, and then the motor is off for `reason`.
#[track_caller]
pub fn assert_stops_at_home(board: &mut Board, reason: &str, limit_s: f64) {
    board.run_until("# stop", limit_s);
    assert_eq!(board.rig().driver.position, 0);
    assert_stopped(board, reason);
    assert!(!board.rig().terminal.messages().contains("# centre"));
}

#[track_caller]
fn assert_stops_promptly(reason: &str, cause: impl FnOnce(&mut Board)) {
    let mut board = moving();
    cause(&mut board);
    board.run_for(PROMPTLY_S);
    assert_stopped(&mut board, reason);
    assert_eq!(board.watchdog_resets, 0);
}

#[test]
fn the_user_button_stops_the_motor() {
    assert_stops_promptly("button", |board| board.rig().button_down = true);
}

#[test]
fn each_stop_key_stops_the_motor() {
    for key in ["q", " ", "\x1b", "\x03"] {
        assert_stops_promptly("key", |board| board.rig().paste(key));
    }
}

#[test]
fn overcurrent_stops_the_motor() {
    assert_stops_promptly("overcurrent", |board| {
        board.rig().driver.raise(Alarm::Overcurrent)
    });
}

#[test]
fn an_overheated_driver_stops_the_motor() {
    assert_stops_promptly("overheated", |board| {
        board.rig().driver.raise(Alarm::ThermalShutdown)
    });
}

#[test]
fn losing_the_supply_stops_the_motor() {
    assert_stops_promptly("no-supply", |board| board.rig().driver.set_supply(false));
}

#[test]
fn a_dip_in_the_supply_between_two_cycles_stops_the_motor() {
    assert_stops_promptly("no-supply", |board| {
        board.rig().driver.set_supply(false);
        board.rig().driver.set_supply(true);
    });
}

#[test]
fn a_driver_that_stops_answering_stops_the_motor() {
    assert_stops_promptly("no-driver", |board| board.suffer(Glitch::SpiReadsOnes));
}

#[test]
fn a_missed_deadline_stops_the_motor() {
    assert_stops_promptly("deadline", |board| board.stall_for(0.005));
}

#[test]
fn a_panic_stops_the_motor() {
    assert_stops_promptly("fault: the firmware panicked at src/serial.rs", |board| {
        board.suffer(Glitch::DmaCountIsWild);
    });
}

#[test]
fn a_processor_fault_stops_the_motor() {
    assert_stops_promptly("fault: the processor faulted at 0x080", |board| {
        board.take_exception(HARD_FAULT)
    });
}

#[test]
fn a_stray_interrupt_stops_the_motor() {
    assert_stops_promptly("fault: the processor took unexpected interrupt", |board| {
        board.take_exception(USART2_INTERRUPT);
    });
}

#[test]
fn the_watchdog_stops_a_hung_program_and_only_the_student_restarts_it() {
    let mut board = moving();
    board.suffer(Glitch::SpiStalls);
    board.run_for(0.1);
    assert_eq!(board.watchdog_resets, 1);
    assert_stopped(&mut board, "watchdog");
    assert!(board.rig().terminal.messages().contains("# centre: "));

    board.rig().paste("r\r");
    board.run_until("# phase control", 60.0);
}

#[test]
fn a_fallen_pendulum_stops_the_motor() {
    let mut board = Lab::new(INVERTED).start();
    board.run_until("# phase control", 60.0);
    board.run_for(5.0);
    assert!(board.rig().driver.is_bridge_on());
    board.rig().pendulum.nudge(3.0);
    board.run_until("# phase home", 0.3);
    assert_stops_at_home(&mut board, "fell", 4.0);
}

#[test]
fn a_runaway_rotor_stops_at_its_travel_limit() {
    let mut lab = Lab::new(SUSPENDED);
    lab.gains = vec![650.0, 0.0, 97.5, -12.0, 0.0, 0.0];
    let mut board = lab.start();
    board.run_until("# stop", 60.0);
    assert_stopped(&mut board, "travel-limit");
    let degrees = f64::from(board.rig().driver.position.abs()) * 360.0 / 3200.0;
    assert!((239.0..241.0).contains(&degrees), "{degrees}");

    // The request stands, at each showing of the menu, until a run has moved the rotor.
    let request = "# centre: The rotor was left 240 degrees from its centre. Centre it by hand";
    assert!(board.rig().terminal.messages().contains(request));
    board.rig().paste("\r4\r0\r0\r0\rq");
    board.run_until("# stop key", 1.0);
    board.run_for(0.1);
    board.rig().paste("\r");
    board.run_until(request, 1.0);
    board.rig().paste("t\r");
    board.run_until("# stop complete", 30.0);
    board.run_for(0.1);
    let text = board.rig().terminal.text();
    assert!(!text.rsplit("# stop").next().unwrap().contains("# centre"));
}

#[test]
fn a_stop_on_the_way_home_is_obeyed_and_the_run_stays_complete() {
    let lab = Lab::new(SUSPENDED).configured(|config| config.experiment.duration_s = 10.0);
    let mut board = lab.start();
    board.run_until("# phase home", 30.0);
    board.rig().button_down = true;
    board.run_for(PROMPTLY_S);
    assert_stopped(&mut board, "complete");
    let messages = board.rig().terminal.messages();
    assert!(messages.contains("on its way home. The blue user button was pressed.\n# centre: "));
}

#[test]
fn a_hanging_pendulum_that_swings_past_the_horizontal_stops_the_motor() {
    let mut board = Lab::new(SUSPENDED).start();
    board.run_until("# phase control", 60.0);
    board.rig().pendulum.nudge(14.0);
    board.run_until("# phase home", 0.3);
    assert_stops_at_home(&mut board, "swing-limit", 4.0);
}

#[test]
fn an_unplugged_encoder_is_named() {
    let mut board = Lab::new(SUSPENDED).start();
    board.rig().encoder_plugged_in = false;
    assert_stops_at_home(&mut board, "no-encoder", 10.0);
}

#[test]
fn a_pendulum_held_during_the_probe_ends_the_run() {
    let mut board = moving();
    for _ in 0..4700 {
        board.rig().pendulum.hold(0.3);
        board.run_for(0.001);
    }
    assert_stops_at_home(&mut board, "probe-failed", 3.0);
}

#[test]
fn the_kit_waits_only_a_minute_for_the_student() {
    let mut board = Lab::new(SUSPENDED).start();
    for _ in 0..61 {
        board.rig().pendulum.nudge(1.0);
        board.run_for(1.0);
    }
    assert_stopped(&mut board, "never-still");

    let mut board = Lab::new(INVERTED).start();
    board.rig().student_lifts = false;
    board.run_until("# phase lift", 20.0);
    board.run_for(59.9);
    assert_stops_at_home(&mut board, "never-lifted", 2.0);
}

#[test]
fn a_corrupt_or_blank_config_block_never_moves_the_motor() {
    let lab = Lab::new(SUSPENDED).with_baked_gains();
    let mut corrupt = lab.image.clone();
    corrupt[BLOCK_OFFSET + 100] ^= 1;
    for image in [corrupt, base_image()] {
        let mut board = Board::power_on(&image, lab.rig());
        board.run_for(0.1);
        board.rig().paste("r\rt\r");
        assert_stopped(&mut board, "config");
        assert!(board.rig().driver.pulses_us.is_empty());
    }
}

#[test]
fn a_hole_anywhere_past_the_check_itself_is_named_and_never_moves_the_motor() {
    const PAGE: usize = 1024;
    for timing in [Timing::Fast, Timing::Manual] {
        let lab = Lab::new(SUSPENDED).with_baked_gains();
        let lab = lab.configured(|config| config.experiment.timing = timing);
        let length = lab.image.len();
        let pages = (3 * PAGE..length).step_by(if timing == Timing::Fast {
            PAGE
        } else {
            30 * PAGE
        });
        let holes = pages.map(|at| {
            let mut image = lab.image.clone();
            image[at..length.min(at + PAGE)].fill(0xFF);
            image
        });
        let flips = [0x100, 0x320, 0x340, 0x344, length - 1].map(|at| {
            let mut image = lab.image.clone();
            image[at] ^= 1;
            image
        });
        for image in holes.chain(flips) {
            let mut board = Board::power_on(&image, lab.rig());
            board.run_until("# stop image: The motor stays off", 0.2);
            board.rig().paste("r\r");
            board.run_for(0.02);
            assert!(!board.rig().driver.is_bridge_on());
            assert!(!board.rig().terminal.text().contains("Mode Selection"));
        }
    }
}

#[test]
#[should_panic(expected = "SPI1's clock pin is too slow")]
fn the_emulator_refuses_the_slow_spi_pins_of_the_first_release() {
    let path = "/../../fixtures/0.1.0/site/student-01.bin";
    let image = std::fs::read(env!("CARGO_MANIFEST_DIR").to_owned() + path).unwrap();
    Board::power_on(&image, Rig::new(1, 230_400)).run_for(0.1);
}

#[test]
fn a_missing_supply_is_named_and_plugging_it_in_is_enough() {
    let lab = Lab::new(SUSPENDED).with_baked_gains();
    let mut rig = lab.rig();
    rig.driver.set_supply(false);
    let mut board = Board::power_on(&lab.image, rig);
    board.run_until("# stop no-supply", LONG_WAIT_S);
    assert!(board.rig().driver.pulses_us.is_empty());

    board.rig().driver.set_supply(true);
    board.run_for(0.1);
    board.rig().paste("\rr\r");
    board.run_until("# phase control", 60.0);
    assert_eq!(board.rig().driver.phase_current_ma(), 812.5);
    assert_eq!(board.rig().driver.shutdown_current_ma(), Some(1875));
}

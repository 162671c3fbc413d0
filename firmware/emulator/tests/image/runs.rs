//! Whole graded runs, from power-on to the grader's verdict.

use upright_emulator::{BOARD_ID, Board};
use upright_grader::assess::grade::Verdict;

use crate::lab::{INVERTED, Lab, SUSPENDED};

const ROTOR_COLUMN: usize = 3;
const CYCLE_COLUMN: usize = 6;
const CYCLE_US: f64 = 4000.0;

fn column(log: &str, index: usize) -> Vec<i32> {
    let rows = log.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    rows.filter(|row| row.len() == 9)
        .map(|row| row[index].parse().unwrap())
        .collect()
}

pub fn assert_no_row_is_lost(log: &str) {
    let cycles = column(log, CYCLE_COLUMN);
    assert!(cycles.len() > 1000);
    assert!(cycles.windows(2).all(|pair| pair[1] == pair[0] + 1));
}

/// Lets the run finish, then grades exactly the bytes that left the UART.
pub fn assert_completes_and_verifies(lab: &Lab, board: &mut Board) {
    board.run_until("# stop", 300.0);
    board.run_for(0.1);
    let terminal = &board.rig().terminal;
    assert!(
        terminal.text().contains("# stop complete"),
        "{}",
        terminal.messages()
    );
    assert_no_row_is_lost(&terminal.text());
    assert!(!terminal.text().contains("# centre"));

    let report = lab.grade(&terminal.screen);
    assert_eq!(report.verdict, Verdict::Verified, "{:#?}", report.checks);
    assert!(
        report.score >= 0.9 * report.max_score,
        "{:#?}",
        report.criteria
    );
    assert!(!report.is_virtual);
    assert_eq!(report.notes, [""; 0]);
    assert_eq!(board.rig().driver.position, 0);
    assert_eq!(board.watchdog_resets, 0);
}

#[test]
fn a_suspended_dual_pid_run_is_verified() {
    for kit_seed in 1..=3 {
        let mut lab = Lab::new(SUSPENDED);
        lab.kit_seed = kit_seed;
        assert_completes_and_verifies(&lab, &mut lab.start());
    }
}

#[test]
fn lqr_balances_for_a_minute_across_the_counters_wrap_and_is_verified() {
    for kit_seed in 1..=3 {
        let mut lab = Lab::new(INVERTED);
        lab.kit_seed = kit_seed;
        // A rehearsal finds the count at upright, so that the real run can put the wrap right there.
        let mut rehearsal = lab.start();
        rehearsal.run_until("# phase control", 60.0);
        let mut board = lab.start();
        board.set_encoder_counter(rehearsal.encoder_counter().wrapping_neg());
        board.run_until("# phase control", 60.0);

        let (mut wraps, mut last) = (0, board.encoder_counter());
        for _ in 0..600 {
            board.run_for(0.1);
            let lean_rad = std::f64::consts::PI - board.rig().pendulum.angle_rad().abs();
            assert!(
                lean_rad.abs() < 6_f64.to_radians(),
                "leaning {lean_rad} rad"
            );
            let counter = board.encoder_counter();
            wraps += u32::from(counter.abs_diff(last) > 0x8000);
            last = counter;
        }
        assert!(wraps >= 2, "{wraps} wraps");
        assert_completes_and_verifies(&lab, &mut board);
    }
}

#[test]
fn the_motor_makes_every_logged_step_and_spreads_them_evenly() {
    let mut board = Lab::new(SUSPENDED).start();
    board.run_until("# phase control", 60.0);
    board.rig().pendulum.nudge(3.0);
    board.run_until(" end=complete ", 300.0);

    let rotor = column(&board.rig().terminal.text(), ROTOR_COLUMN);
    let mut pulses = board.rig().driver.pulses_us.as_slice();
    let mut fastest = 0;
    for pair in rotor.windows(2) {
        let steps = pair[0].abs_diff(pair[1]);
        let share_us = CYCLE_US / f64::from(steps);
        for gap in pulses.split_off(..steps as usize).unwrap().windows(2) {
            let gap_us = gap[1] - gap[0];
            assert!(
                (gap_us / share_us - 1.0).abs() < 0.15,
                "{gap_us} µs between two of {steps} steps"
            );
        }
        fastest = fastest.max(steps);
    }
    assert!(fastest >= 3, "the rotor was too slow to show anything");
    // The way home is not logged, but it is known where it starts and ends.
    let unlogged = pulses.len();
    let logged = board.rig().driver.pulses_us.len() - unlogged;
    board.run_until("# stop complete", 5.0);
    let way_home = (board.rig().driver.pulses_us.len() - logged) as u32;
    assert!(way_home.abs_diff(rotor.last().unwrap().unsigned_abs()) <= 2 * fastest);
    assert_eq!(board.rig().driver.position, 0);
}

#[test]
fn cycles_keep_time_and_the_log_names_the_chip() {
    let mut board = Lab::new(SUSPENDED).start();
    board.run_until("# phase probe", 10.0);
    let before = column(&board.rig().terminal.text(), CYCLE_COLUMN).len();
    board.run_for(20.0);
    let log = board.rig().terminal.text();
    // The header was still holding back a few rows at the first count.
    assert!((4999..=5005).contains(&(column(&log, CYCLE_COLUMN).len() - before)));
    let id: String = BOARD_ID.iter().map(|byte| format!("{byte:02x}")).collect();
    assert!(log.contains(&format!(" board={id} ")));
}

//! The budgets in `docs/firmware.md`. Run with `--nocapture` to see the figures.

use upright_core::setup::Timing;

use crate::lab::{INVERTED, Lab, SUSPENDED, base_image};

#[test]
fn the_image_fits_in_128_kib() {
    let bytes = base_image().len();
    println!("image: {bytes} bytes");
    assert!(bytes <= 128 * 1024);
}

#[test]
fn whole_runs_stay_within_the_processor_memory_and_serial_budgets() {
    for (name, swings_up) in [(SUSPENDED, false), (INVERTED, false), (INVERTED, true)] {
        for timing in [Timing::Fast, Timing::Manual] {
            let lab = Lab::new(name).configured(|config| config.experiment.timing = timing);
            let mut board = if swings_up {
                lab.swing_up()
            } else {
                lab.start()
            };
            board.run_until("# stop complete", 300.0);

            assert_eq!(board.cpu_mhz(), 84.0);
            let instructions = board.worst_cycle_instructions();
            let processor =
                f64::from(instructions) / (board.cpu_mhz() * f64::from(timing.cycle_us()));
            let (ram, line) = (board.ram_used_bytes(), board.rig().terminal.peak_load());
            println!(
                "{name} at {} baud: worst cycle {instructions} instructions ({:.1}%), line {:.1}%, RAM {ram} bytes",
                timing.baud(),
                100.0 * processor,
                100.0 * line,
            );
            assert!(processor < 0.25);
            assert!(line < 0.80);
            assert!(ram < 48 * 1024);
            crate::runs::assert_no_row_is_lost(&board.rig().terminal.text());
        }
    }
}

//! Runs an issued image in the emulator, and writes what its serial port sent to standard output.
//! The browser tests use it in place of a physical kit.
//!
//!     run_image IMAGE KEYS [HOLD_S]
//!
//! KEYS are typed at the menu, with `;` for Enter. With HOLD_S a student lifts the pendulum when
//! asked, and lets go that many seconds late. Without it nobody touches the kit.

use std::error::Error;
use std::io::Write;

use upright_core::config::{BLOCK_OFFSET, Config};
use upright_emulator::{Board, Rig};
use upright_grader::lab::kit::{Grip, Hand};

const SEED: u64 = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [image, keys, hold @ ..] = arguments.as_slice() else {
        return Err("usage: run_image IMAGE KEYS [HOLD_S]".into());
    };
    let image = std::fs::read(image)?;
    let block = image.get(BLOCK_OFFSET..).and_then(<[u8]>::first_chunk);
    let config = Config::decode(block.ok_or("the image is too short")?)?;

    let mut rig = Rig::new(SEED, config.experiment.timing.baud());
    match hold.first() {
        Some(hold_s) => rig.hand = Hand::new(SEED).holding(Grip::FollowsArm, hold_s.parse()?),
        None => rig.student_lifts = false,
    }
    let mut board = Board::power_on(&image, rig);
    board.run_until("Enter Mode Selection Now", 1.0);
    board.rig().paste(&keys.replace(';', "\r"));
    let longest_s = f64::from(config.experiment.duration_s) + 200.0;
    board.run_until("Press Enter for the menu", longest_s);
    Ok(std::io::stdout().write_all(&board.rig().terminal.screen)?)
}

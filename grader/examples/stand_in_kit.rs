//! A kit for the browser tests: the firmware core on a simulated pendulum, with standard input and
//! output as its serial line. Its logs say `kit=virtual`.
//!
//!     stand_in_kit IMAGE SPEED
//!
//! The dialogue and the wait for rest keep real time. The rest of a run goes SPEED times faster.

use std::error::Error;
use std::io::{Read, Write};
use std::sync::mpsc::{self, TryRecvError};
use std::time::{Duration, Instant};

use upright_core::config::{BLOCK_OFFSET, Block};
use upright_core::{Firmware, Identity, Inputs, Phase};
use upright_grader::lab::kit::{Hand, Kit, Pendulum};

const SEED: u64 = 4;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [image, speed] = arguments.as_slice() else {
        return Err("usage: stand_in_kit IMAGE SPEED".into());
    };
    let speed = speed.parse::<std::num::NonZeroU32>()?.get();
    let image = std::fs::read(image)?;
    let block: &Block = image
        .get(BLOCK_OFFSET..)
        .and_then(|rest| rest.first_chunk())
        .ok_or("the image is too short")?;

    let (keyboard, keys) = mpsc::channel();
    std::thread::spawn(move || {
        let mut typed = std::io::stdin().lock().bytes().map_while(Result::ok);
        typed.try_for_each(|key| keyboard.send(key))
    });

    let kit = Kit::honest(SEED);
    let identity = Identity {
        board_id: kit.board_id,
        entropy: 0,
        is_virtual: true,
        after_watchdog: false,
    };
    let mut firmware = Firmware::new(block, identity);
    let (mut pendulum, mut hand) = (Pendulum::new(&kit), Hand::new(SEED));
    let cycle = Duration::from_millis(firmware.timing().cycle_ms().into());
    let mut line = std::io::stdout().lock();
    let mut due = Instant::now();
    loop {
        match keys.try_recv() {
            Ok(key) => {
                firmware.receive(key);
                continue;
            }
            Err(TryRecvError::Disconnected) => return Ok(()),
            Err(TryRecvError::Empty) => {}
        }
        let outputs = firmware.cycle(Inputs {
            encoder: pendulum.encoder(),
            ..Inputs::default()
        });
        let sent: Vec<u8> = std::iter::from_fn(|| firmware.transmit()).collect();
        line.write_all(&sent)?;
        line.flush()?;

        let (phase, cycle_s) = (firmware.phase(), cycle.as_secs_f64());
        hand.act(&mut pendulum, phase == Some(Phase::Lift), cycle_s);
        pendulum.advance(outputs.steps, cycle_s);
        due = match phase {
            None | Some(Phase::Rest) => Instant::now() + cycle,
            Some(_) => due + cycle / speed,
        };
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
    }
}

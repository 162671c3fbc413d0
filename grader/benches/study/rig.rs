//! A stand-in for a physical kit, with flaws that the grader's own model does not have.

use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use upright_core::config::{Block, Config};
use upright_core::setup::Mode;
use upright_core::{Firmware, Identity, Inputs, Phase};
use upright_grader::lab::kit::{Hand, Kit, Pendulum};

/// The mean number of each accident in a minute of control.
const GLITCHES: f64 = 2.0;
const MISSED_STEPS: f64 = 3.0;
const NUDGES: f64 = 0.3;
/// The most separate losses in one capture, and the most lines in each.
const LOSSES: usize = 3;
const LOST_LINES: usize = 50;

/// An honest kit, with air drag.
pub fn kit(seed: u64) -> Kit {
    let mut kit = Kit::honest(seed);
    let mut rng = ChaCha8Rng::seed_from_u64(!seed);
    kit.quadratic_drag = rng.random_range(0.0..0.05);
    kit.counter_start = rng.random();
    kit
}

/// Runs the firmware to the end. `plant` is given the phase and the steps just made, and returns the
/// encoder's counter.
fn run(
    block: &Block,
    board_id: [u8; 12],
    entropy: u32,
    start: u16,
    keys: &str,
    mut plant: impl FnMut(Phase, i32) -> u16,
) -> String {
    let mut firmware = Firmware::new(
        block,
        Identity {
            board_id,
            entropy,
            is_virtual: false,
            after_watchdog: false,
        },
    );
    keys.bytes().for_each(|key| firmware.receive(key));
    let (mut log, mut encoder) = (Vec::new(), start);
    loop {
        let steps = firmware
            .cycle(Inputs {
                encoder,
                ..Inputs::default()
            })
            .steps;
        log.extend(std::iter::from_fn(|| firmware.transmit()));
        match firmware.phase() {
            Some(phase) => encoder = plant(phase, steps),
            None => return String::from_utf8_lossy(&log).into_owned(),
        }
    }
}

/// An honest run, with accidents. Half of the inverted ones are swung up. The block must have its
/// gains baked in.
pub fn honest(block: &Block, kit: &Kit, rng: &mut ChaCha8Rng) -> String {
    const DT_S: f64 = 0.004;
    let (mut pendulum, mut hand) = (Pendulum::new(kit), Hand::new(rng.random()));
    let mut miscount = 0_i16;
    let is_inverted = Config::decode(block).is_ok_and(|c| c.experiment.mode == Mode::Inverted);
    let keys = if is_inverted && rng.random() {
        "u\r"
    } else {
        "r\r"
    };
    run(
        block,
        kit.board_id,
        rng.random(),
        kit.counter_start,
        keys,
        |phase, mut steps| {
            hand.act(&mut pendulum, phase == Phase::Lift, DT_S);
            let mut happens = |per_minute: f64| {
                (phase == Phase::Control && rng.random_bool(per_minute * DT_S / 60.0))
                    .then(|| rng.random_range(-1.0..1.0_f64))
            };
            // Half the glitches lose a count for good; the others are a spike of one sample.
            miscount += happens(GLITCHES / 2.0).map_or(0, |size| size.signum() as i16);
            let spike = happens(GLITCHES / 2.0).map_or(0, |size| (8.0 * size) as i16);
            steps += happens(MISSED_STEPS).map_or(0, |size| (5.0 * size) as i32);
            if let Some(size) = happens(NUDGES) {
                pendulum.nudge(0.15 * size);
            }
            pendulum.advance(steps, DT_S);
            pendulum.encoder().wrapping_add_signed(miscount + spike)
        },
    )
}

/// The log as a terminal saves it, with a few bursts of lines lost.
pub fn captured(log: &str, rng: &mut ChaCha8Rng) -> String {
    let mut lines: Vec<&str> = log.split_inclusive('\n').collect();
    for _ in 0..rng.random_range(0..=LOSSES) {
        let from = rng.random_range(0..lines.len());
        let to = lines.len().min(from + rng.random_range(1..=LOST_LINES));
        lines.drain(from..to);
    }
    lines.concat()
}

/// The real firmware, key and all, on the textbook's linear pendulum.
pub fn linear(block: &Block, board_id: [u8; 12]) -> String {
    let (omega2, coupling, damping, dt_s) = (41.7, 0.596, 0.646, 0.004);
    let (mut angle, mut momentum, mut sign) = (0.0_f64, 0.0, 1.0);
    run(block, board_id, 1, 0, "r\r", |phase, steps| {
        if phase == Phase::Lift {
            (angle, momentum, sign) = (0.005, 0.0, -1.0);
        } else {
            let rotor_rate = f64::from(steps) * PI / 1600.0 / dt_s;
            momentum -= (sign * omega2 * angle
                + damping * (momentum - sign * coupling * rotor_rate))
                * dt_s;
            angle += (momentum - sign * coupling * rotor_rate) * dt_s;
        }
        (angle * 1200.0 / PI + 600.0 * (1.0 - sign)).round() as i32 as u16
    })
}

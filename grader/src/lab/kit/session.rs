//! Runs the firmware against a simulated kit, as a student at a terminal would.

use upright_core::config::{Block, Config};
use upright_core::setup::Mode;
use upright_core::{Firmware, Identity, Inputs, Phase};

use super::{Hand, Kit, Pendulum};
use crate::base::gains::{self, GainsError};
use crate::lab::image::{self, ImageError};

#[derive(Debug, thiserror::Error)]
pub enum KitError {
    #[error(transparent)]
    Image(#[from] ImageError),
    #[error(transparent)]
    Gains(#[from] GainsError),
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SwingUpError {
    #[error(transparent)]
    Kit(#[from] KitError),
    #[error("this lab's pendulum hangs, so it has no swing-up")]
    Hangs,
}

/// How an inverted pendulum gets upright. One that hangs needs neither, and ignores this.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Start {
    ByHand(Hand),
    SwingUp,
}

/// The log of an image's graded run on the honest kit that `seed` picks. `gains` may be left out
/// when the image has them baked in.
pub fn run_image(image: &[u8], gains: Option<&[f32]>, seed: u64) -> Result<Vec<u8>, KitError> {
    run(image, gains, &Kit::honest(seed), seed, |_, _| {})
}

/// The same, begun by swing-up.
pub fn swing_up_image(
    image: &[u8],
    gains: Option<&[f32]>,
    seed: u64,
) -> Result<Vec<u8>, SwingUpError> {
    if config_of(image)?.1.experiment.mode != Mode::Inverted {
        return Err(SwingUpError::Hangs);
    }
    Ok(run_with(
        image,
        gains,
        &Kit::honest(seed),
        seed,
        Start::SwingUp,
        |_, _| {},
    )?)
}

/// [`run_image`] on a given kit. `disturb` is called each cycle of control with the seconds since it
/// began, and may interfere with the pendulum.
pub fn run(
    image: &[u8],
    gains: Option<&[f32]>,
    kit: &Kit,
    seed: u64,
    disturb: impl FnMut(f64, &mut Pendulum),
) -> Result<Vec<u8>, KitError> {
    let start = Start::ByHand(Hand::new(seed));
    run_with(image, gains, kit, seed, start, disturb)
}

/// [`run`], begun in a given way.
pub fn run_with(
    image: &[u8],
    gains: Option<&[f32]>,
    kit: &Kit,
    seed: u64,
    start: Start,
    mut disturb: impl FnMut(f64, &mut Pendulum),
) -> Result<Vec<u8>, KitError> {
    let (block, config) = config_of(image)?;
    let identity = Identity {
        board_id: kit.board_id,
        entropy: seed as u32,
        is_virtual: true,
        after_watchdog: false,
    };
    let mut firmware = Firmware::new(block, identity);
    let mut hand = match start {
        Start::ByHand(hand) => Some(hand),
        Start::SwingUp => None,
    };
    let swings_up = hand.is_none() && config.experiment.mode == Mode::Inverted;
    keystrokes(&config, gains, swings_up)?
        .bytes()
        .for_each(|key| firmware.receive(key));

    let cycle_s = f64::from(firmware.timing().cycle_ms()) / 1000.0;
    let mut pendulum = Pendulum::new(kit);
    let mut log = Vec::new();
    let mut control_s = 0.0;
    // The firmware ends every run by itself, at the latest when its patience or duration is up.
    loop {
        let outputs = firmware.cycle(Inputs {
            encoder: pendulum.encoder(),
            ..Inputs::default()
        });
        log.extend(std::iter::from_fn(|| firmware.transmit()));
        let Some(phase) = firmware.phase() else {
            return Ok(log);
        };
        if let Some(hand) = &mut hand {
            hand.act(&mut pendulum, phase == Phase::Lift, cycle_s);
        }
        if phase == Phase::Control {
            disturb(control_s, &mut pendulum);
            control_s += cycle_s;
        }
        pendulum.advance(outputs.steps, cycle_s);
    }
}

fn config_of(image: &[u8]) -> Result<(&Block, Config), KitError> {
    let block = image::block_of(image)?;
    Ok((block, Config::decode(block).map_err(ImageError::from)?))
}

/// What a student types to start the graded run.
fn keystrokes(
    config: &Config,
    gains: Option<&[f32]>,
    swings_up: bool,
) -> Result<String, GainsError> {
    let [usual, with_new_gains] = if swings_up {
        ["u\r", "w\r"]
    } else {
        ["r\r", "n\r"]
    };
    if gains.is_none() && config.gains.is_some() {
        return Ok(usual.into());
    }
    let list = gains.unwrap_or_default();
    gains::for_controller(config.experiment.controller, list)?;
    Ok(list.iter().fold(with_new_gains.into(), |keys, gain| {
        format!("{keys}{gain}\r")
    }))
}

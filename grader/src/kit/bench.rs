//! Runs the firmware against a simulated kit, as a student at a terminal would.

use upright_core::config::Config;
use upright_core::{Firmware, Identity, Inputs, Phase};

use super::{Hand, Kit, Pendulum};
use crate::gains::{self, GainsError};
use crate::image::{self, ImageError};

#[derive(Debug, thiserror::Error)]
pub enum KitError {
    #[error(transparent)]
    Image(#[from] ImageError),
    #[error(transparent)]
    Gains(#[from] GainsError),
}

/// The log of an image's graded run on the honest kit that `seed` picks. `gains` may be left out
/// when the image has them baked in.
pub fn run_image(image: &[u8], gains: Option<&[f32]>, seed: u64) -> Result<Vec<u8>, KitError> {
    run(image, gains, &Kit::honest(seed), seed, |_, _| {})
}

/// The same on a given kit. `disturb` is called each cycle of control with the seconds since it
/// began, and may interfere with the pendulum.
pub fn run(
    image: &[u8],
    gains: Option<&[f32]>,
    kit: &Kit,
    seed: u64,
    mut disturb: impl FnMut(f64, &mut Pendulum),
) -> Result<Vec<u8>, KitError> {
    let block = image::block_of(image)?;
    let config = Config::decode(block).map_err(ImageError::from)?;
    let identity = Identity {
        board_id: kit.board_id,
        entropy: seed as u32,
        is_virtual: true,
        after_watchdog: false,
    };
    let mut firmware = Firmware::new(block, identity);
    keystrokes(&config, gains)?
        .bytes()
        .for_each(|key| firmware.receive(key));

    let cycle_s = f64::from(firmware.timing().cycle_ms()) / 1000.0;
    let (mut pendulum, mut hand) = (Pendulum::new(kit), Hand::new(seed));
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
        hand.act(&mut pendulum, phase == Phase::Lift, cycle_s);
        if phase == Phase::Control {
            disturb(control_s, &mut pendulum);
            control_s += cycle_s;
        }
        pendulum.advance(outputs.steps, cycle_s);
    }
}

/// What a student types to start the graded run.
fn keystrokes(config: &Config, gains: Option<&[f32]>) -> Result<String, GainsError> {
    if gains.is_none() && config.gains.is_some() {
        return Ok("r\r".into());
    }
    let list = gains.unwrap_or_default();
    gains::for_controller(config.experiment.controller, list)?;
    let mode = if config.gains.is_some() { "n\r" } else { "r\r" };
    Ok(list
        .iter()
        .fold(mode.into(), |keys, gain| format!("{keys}{gain}\r")))
}

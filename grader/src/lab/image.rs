//! Firmware images: the committed base image with one variant's config block written into it.

use upright_core::config::{BLOCK_LEN, BLOCK_OFFSET, Block, Config, ConfigError, LabName, MAGIC};

use super::secret::Secret;
use super::variant::Variant;
use crate::base::gains::{self, GainsError};

const BASE: &[u8] = include_bytes!("../../../firmware/base.bin");

#[derive(Debug, thiserror::Error)]
pub enum ImageError {
    #[error("this is not an Upright firmware image or config block")]
    NotAnImage,
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Gains(#[from] GainsError),
}

/// A student's image. With `gains`, the graded run starts without asking for them.
pub fn personalise(
    variant: &Variant,
    secret: &Secret,
    gains: Option<&[f32]>,
) -> Result<Vec<u8>, ImageError> {
    transplant(BASE, &config_block(variant, secret, gains)?)
}

/// A student's config block alone, for personalising a build of their own.
pub fn config_block(
    variant: &Variant,
    secret: &Secret,
    gains: Option<&[f32]>,
) -> Result<Block, ImageError> {
    let controller = variant.experiment.controller;
    let config = Config {
        lab: LabName::new(&variant.lab)
            .ok_or(ConfigError::Invalid("the lab's name is unusable"))?,
        variant: variant.id.0,
        key: secret.key(variant.id),
        profile: variant.profile,
        experiment: variant.experiment,
        gains: gains
            .map(|list| gains::for_controller(controller, list))
            .transpose()?,
    };
    Ok(config.encode())
}

/// `base` with the config block of `source`, which is an issued image or a block alone.
pub fn transplant(base: &[u8], source: &[u8]) -> Result<Vec<u8>, ImageError> {
    let block = block_of(source)?;
    Config::decode(block)?;
    let mut image = base.to_vec();
    image
        .get_mut(BLOCK_OFFSET..BLOCK_OFFSET + BLOCK_LEN)
        .filter(|place| place.starts_with(&MAGIC))
        .ok_or(ImageError::NotAnImage)?
        .copy_from_slice(block);
    Ok(image)
}

/// The gains that an image's graded run takes, in order.
pub fn gain_names(image: &[u8]) -> Result<&'static [&'static str], ImageError> {
    let config = Config::decode(block_of(image)?)?;
    Ok(config.experiment.controller.gain_names())
}

pub(crate) fn block_of(source: &[u8]) -> Result<&Block, ImageError> {
    let offset = if source.len() == BLOCK_LEN {
        0
    } else {
        BLOCK_OFFSET
    };
    source
        .get(offset..)
        .and_then(<[u8]>::first_chunk)
        .filter(|block: &&Block| block.starts_with(&MAGIC))
        .ok_or(ImageError::NotAnImage)
}

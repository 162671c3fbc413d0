//! The config block: the part of an image that belongs to one student.
//!
//! `docs/log-format.md` gives the layout.

use core::fmt;

use crate::drive::Profile;
use crate::setup::{Compensation, Controller, Experiment, Gains, Mode, Timing, is_gain};
use crate::signal::{Shape, Signal};

/// Where the block lies in an image, just past the vector table.
pub const BLOCK_OFFSET: usize = 0x200;
pub const BLOCK_LEN: usize = 256;
pub type Block = [u8; BLOCK_LEN];

pub const MAGIC: [u8; 8] = *b"UPRIGHT\0";
const VERSION: u8 = 1;
const BODY_LEN: usize = BLOCK_LEN - 4;
const CRC: crc::Crc<u32, crc::NoTable> = crc::Crc::<u32, crc::NoTable>::new(&crc::CRC_32_ISO_HDLC);

/// The block of an image that has not been personalised: the magic, then zeros.
pub const BLANK_BLOCK: Block = {
    let mut block = [0; BLOCK_LEN];
    block.split_at_mut(MAGIC.len()).0.copy_from_slice(&MAGIC);
    block
};

const LAB_LEN: usize = 40;

/// An assignment's name: up to 40 lower-case letters, digits and hyphens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabName(heapless::String<LAB_LEN>);

impl LabName {
    pub fn new(name: &str) -> Option<Self> {
        let plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
        if name.is_empty() || !name.chars().all(plain) {
            return None;
        }
        name.try_into().ok().map(Self)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The key that seals a log. Hidden from `Debug`.
#[derive(Clone, PartialEq, Eq)]
pub struct Key(pub [u8; 32]);

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    pub lab: LabName,
    pub variant: [u8; 8],
    pub key: Key,
    pub profile: Profile,
    pub experiment: Experiment,
    /// Gains baked in at download. Without them the console asks.
    pub gains: Option<Gains>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConfigError {
    Blank,
    Corrupt,
    Version(u8),
    Invalid(&'static str),
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blank => f.write_str("the image has not been personalised"),
            Self::Corrupt => f.write_str("the config block is corrupt"),
            Self::Version(n) => write!(f, "the config block has version {n}, newer than this code"),
            Self::Invalid(why) => write!(f, "the config block is invalid: {why}"),
        }
    }
}

impl core::error::Error for ConfigError {}

impl Config {
    pub fn encode(&self) -> Block {
        let Experiment { signal, .. } = self.experiment;
        let mut lab = [0; LAB_LEN];
        lab[..self.lab.0.len()].copy_from_slice(self.lab.0.as_bytes());
        let choices = [
            VERSION,
            self.experiment.mode as u8,
            self.experiment.controller as u8,
            self.experiment.compensation as u8,
            self.experiment.timing as u8,
            signal.shape as u8,
            u8::from(self.gains.is_some()),
            0,
        ];
        let p = self.profile;
        let numbers = [
            p.a,
            p.b,
            p.c,
            p.min_speed,
            p.max_speed,
            p.acceleration,
            p.deceleration,
        ]
        .into_iter()
        .chain(self.experiment.inner_gains)
        .chain([signal.amplitude_steps, signal.lead_s, signal.period_s])
        .chain([signal.low_hz, signal.high_hz, self.experiment.duration_s])
        .chain(self.gains.unwrap_or_default());
        let body = [&MAGIC[..], &choices, &lab, &self.variant, &self.key.0]
            .into_iter()
            .flatten()
            .copied()
            .chain(numbers.flat_map(f32::to_le_bytes));

        let mut block = [0; BLOCK_LEN];
        for (place, byte) in block.iter_mut().zip(body) {
            *place = byte;
        }
        let crc = CRC.checksum(&block[..BODY_LEN]);
        block[BODY_LEN..].copy_from_slice(&crc.to_le_bytes());
        block
    }

    pub fn decode(block: &Block) -> Result<Self, ConfigError> {
        if *block == BLANK_BLOCK {
            return Err(ConfigError::Blank);
        }
        let (body, crc) = block.split_at(BODY_LEN);
        let mut fields = Fields(body);
        if fields.bytes() != MAGIC || CRC.checksum(body).to_le_bytes() != crc {
            return Err(ConfigError::Corrupt);
        }
        let [
            version,
            mode,
            controller,
            compensation,
            timing,
            shape,
            baked,
            _,
        ] = fields.bytes();
        if version != VERSION {
            return Err(ConfigError::Version(version));
        }
        let lab = core::str::from_utf8(&fields.bytes::<LAB_LEN>())
            .ok()
            .and_then(|name| LabName::new(name.trim_end_matches('\0')))
            .ok_or(ConfigError::Invalid("the lab's name is unreadable"))?;
        let (variant, key) = (fields.bytes(), Key(fields.bytes()));
        let [a, b, c, min_speed, max_speed, acceleration, deceleration] = fields.numbers();
        let inner_gains = fields.numbers();
        let [
            amplitude_steps,
            lead_s,
            period_s,
            low_hz,
            high_hz,
            duration_s,
        ] = fields.numbers();
        let gains: Gains = fields.numbers();

        let profile = Profile {
            a,
            b,
            c,
            min_speed,
            max_speed,
            acceleration,
            deceleration,
        };
        let shape = choice(Shape::ALL, shape)?;
        let experiment = Experiment {
            mode: choice(Mode::ALL, mode)?,
            controller: choice(Controller::ALL, controller)?,
            compensation: choice(Compensation::ALL, compensation)?,
            timing: choice(Timing::ALL, timing)?,
            inner_gains,
            signal: Signal {
                shape,
                amplitude_steps,
                lead_s,
                period_s,
                low_hz,
                high_hz,
            },
            duration_s,
        };
        profile
            .check()
            .and(experiment.check())
            .map_err(ConfigError::Invalid)?;
        if !gains.into_iter().all(is_gain) {
            return Err(ConfigError::Invalid("a gain is out of range"));
        }
        let gains = (baked != 0).then_some(gains);
        Ok(Self {
            lab,
            variant,
            key,
            profile,
            experiment,
            gains,
        })
    }
}

fn choice<T: Copy>(all: &[T], code: u8) -> Result<T, ConfigError> {
    let known = all.get(usize::from(code)).copied();
    known.ok_or(ConfigError::Invalid("a setting is unknown"))
}

/// Reads a block's fields in order.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let (field, rest) = self.0.split_first_chunk().unwrap_or((&[0; N], &[]));
        self.0 = rest;
        *field
    }

    fn numbers<const N: usize>(&mut self) -> [f32; N] {
        core::array::from_fn(|_| f32::from_le_bytes(self.bytes()))
    }
}

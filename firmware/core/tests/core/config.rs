#![cfg(test)]

use proptest::prelude::*;
use upright_core::config::{BLANK_BLOCK, BLOCK_LEN, Block, Config, ConfigError};

use crate::{config, seeded};

fn with_fresh_crc(mut block: Block) -> Block {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&block[..252]);
    block[252..].copy_from_slice(&crc.to_le_bytes());
    block
}

#[test]
fn a_block_gives_back_its_config() {
    let baked = Config {
        gains: Some([1.0, -2.5, 3.0, 0.0, 0.0, 0.0]),
        ..config()
    };
    for config in [config(), baked] {
        assert_eq!(Config::decode(&config.encode()), Ok(config));
    }
}

#[test]
fn every_flipped_bit_is_noticed() {
    for bit in 0..BLOCK_LEN * 8 {
        let mut block = config().encode();
        block[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(Config::decode(&block), Err(ConfigError::Corrupt));
    }
}

#[test]
fn blank_and_newer_blocks_are_told_from_corrupt_ones() {
    assert_eq!(Config::decode(&BLANK_BLOCK), Err(ConfigError::Blank));
    let mut block = config().encode();
    block[8] = 2;
    assert_eq!(
        Config::decode(&with_fresh_crc(block)),
        Err(ConfigError::Version(2))
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn whatever_decodes_is_safe_to_run(edits in prop::collection::vec((8..180_usize, any::<u8>()), 1..4)) {
        let mut block = config().encode();
        for (place, byte) in edits {
            block[place] = byte;
        }
        if let Ok(config) = Config::decode(&with_fresh_crc(block)) {
            prop_assert!(config.profile.max_speed <= 3000.0 && config.experiment.duration_s <= 1800.0);
            prop_assert_eq!(Config::decode(&config.encode()), Ok(config));
        }
    }
}

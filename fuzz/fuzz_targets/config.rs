//! Any bytes as a config block, with a right checksum so that its fields are reached.
#![no_main]

use upright_core::config::{BLOCK_LEN, Config, MAGIC};

const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut block = [0; BLOCK_LEN];
    for (place, byte) in block.iter_mut().zip(MAGIC.iter().chain(bytes)) {
        *place = *byte;
    }
    let _ = Config::decode(&block);
    let (body, sum) = block.split_at_mut(BLOCK_LEN - 4);
    sum.copy_from_slice(&CRC.checksum(body).to_le_bytes());
    if let Ok(config) = Config::decode(&block) {
        let again = Config::decode(&config.encode()).unwrap();
        assert_eq!(again.encode(), config.encode());
    }
});

//! What is stamped into the image at fixed places: the config block and the source digest.

use upright_core::config::{BLANK_BLOCK, BLOCK_LEN, BLOCK_OFFSET};

const _: () = assert!(BLOCK_OFFSET == 0x200, "memory.x places the block");

#[unsafe(link_section = ".stamp.config")]
static CONFIG: [u8; BLOCK_LEN] = BLANK_BLOCK;

/// Set by `scripts/firmware`, which looks for it to tell whether an image is stale.
const DIGEST: &str = match option_env!("UPRIGHT_SOURCE_DIGEST") {
    Some(digest) => digest,
    None => "unknown",
};

#[used]
#[unsafe(link_section = ".stamp.source")]
static SOURCE: [u8; DIGEST.len()] = {
    let mut bytes = [0; DIGEST.len()];
    bytes.copy_from_slice(DIGEST.as_bytes());
    bytes
};

/// The block as it is in flash.
pub fn config_block() -> [u8; BLOCK_LEN] {
    // SAFETY: a plain read of a static. It is volatile because the block is patched after linking,
    // and the compiler would otherwise fold in the blank one.
    unsafe { (&raw const CONFIG).read_volatile() }
}

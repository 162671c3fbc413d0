//! The secret from which every image's key is derived.

use std::fmt;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use upright_core::config::Key;

use super::variant::VariantId;

/// One per server or class folder. Without it no issued image verifies. Hidden from `Debug`.
#[derive(Clone)]
pub struct Secret([u8; 32]);

impl Secret {
    pub fn generate() -> Self {
        Self(rand::random())
    }

    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// The bytes, for storing.
    pub fn expose(&self) -> &[u8; 32] {
        &self.0
    }

    pub(crate) fn key(&self, variant: VariantId) -> Key {
        let mut padded = [0; 64];
        padded[..32].copy_from_slice(&self.0);
        let mac = Hmac::<Sha256>::new(&padded.into())
            .chain_update(b"upright image key 1")
            .chain_update(variant.0);
        Key(mac.finalize().into_bytes().into())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

//! Random tokens for sessions and invitations. The database holds only their hashes.

use sha2::{Digest, Sha256};

/// Has no `Debug`, so it cannot slip into a log.
pub(crate) struct Token([u8; 32]);

impl Token {
    pub(super) fn generate() -> Self {
        Self(rand::random())
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        hex::decode(text).ok()?.try_into().ok().map(Self)
    }

    pub(super) fn expose(&self) -> String {
        hex::encode(self.0)
    }

    pub(super) fn hash(&self) -> Vec<u8> {
        Sha256::digest(self.0).to_vec()
    }

    /// Only the cookie's holder can work this out, and it does not give the cookie away.
    pub(super) fn csrf(&self) -> String {
        hex::encode(
            Sha256::new_with_prefix("csrf")
                .chain_update(self.0)
                .finalize(),
        )
    }
}

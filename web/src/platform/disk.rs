//! How much room a folder has left.

use std::io::{self, Write};
use std::path::Path;

use nix::sys::statvfs::statvfs;

/// One file of PostgreSQL's write-ahead log. If it cannot make the next, it stops.
const FULL_BELOW_MIB: u64 = 16;

pub(crate) struct Room {
    pub free_mib: u64,
}

impl Room {
    /// `None` if the file system does not say.
    pub(crate) fn of(folder: &Path) -> Option<Self> {
        let disk = statvfs(folder).ok()?;
        Self::from_counts(
            disk.fragment_size().into(),
            [disk.blocks_available(), disk.blocks()].map(u128::from),
            [disk.files_available(), disk.files()].map(u128::from),
        )
    }

    /// Each pair is how many are free, and of how many. Some file systems count no inodes.
    fn from_counts(
        block_bytes: u128,
        [free_blocks, blocks]: [u128; 2],
        [free_inodes, inodes]: [u128; 2],
    ) -> Option<Self> {
        let has_inodes = inodes == 0 || free_inodes > 0;
        let free_mib = u64::try_from((free_blocks * block_bytes) >> 20).unwrap_or(u64::MAX);
        (blocks > 0).then_some(Self {
            free_mib: if has_inodes { free_mib } else { 0 },
        })
    }

    pub(crate) fn is_full(&self) -> bool {
        self.free_mib < FULL_BELOW_MIB
    }
}

pub(crate) fn is_full(folder: &Path) -> bool {
    Room::of(folder).is_some_and(|room| room.is_full())
}

/// Writes a nameless file where large uploads wait, as they would.
pub(crate) fn try_spool() -> io::Result<()> {
    tempfile::tempfile()?.write_all(&[0; 4096])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disk_is_full_under_16_mib_or_with_no_inode_left() {
        let most = u128::from(u64::MAX);
        for (block_bytes, blocks, inodes, expected) in [
            (4096, [4096, 9000], [1, 50], Some((16, false))),
            (4096, [4095, 9000], [1, 50], Some((15, true))),
            (512, [4096, 9000], [1, 50], Some((2, true))),
            (4096, [0, 9000], [1, 50], Some((0, true))),
            (4096, [8192, 9000], [0, 50], Some((0, true))),
            (4096, [8192, 9000], [0, 0], Some((32, false))),
            (4096, [0, 0], [0, 0], None),
            (most, [most, most], [1, 50], Some((u64::MAX, false))),
        ] {
            let room = Room::from_counts(block_bytes, blocks, inodes);
            let found = room.map(|room| (room.free_mib, room.is_full()));
            assert_eq!(found, expected, "{block_bytes} {blocks:?} {inodes:?}");
        }
    }
}

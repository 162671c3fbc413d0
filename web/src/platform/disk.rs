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
        let disk = statvfs(folder).ok().filter(|disk| disk.blocks() > 0)?;
        let has_inodes = disk.files() == 0 || disk.files_available() > 0;
        let bytes = u128::from(disk.blocks_available()) * u128::from(disk.fragment_size());
        let free_mib = u64::try_from(bytes >> 20).unwrap_or(u64::MAX);
        Some(Self {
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

//! A file that only its owner can read, and that appears whole or not at all.

use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

/// Written beside its place. Dropped unfinished, it leaves any earlier file as it was.
pub(super) struct PrivateFile {
    pub file: File,
    draft: PathBuf,
    path: PathBuf,
}

impl PrivateFile {
    pub(super) fn create(path: &Path) -> anyhow::Result<Self> {
        let cannot = || format!("cannot write {}", path.display());
        ensure!(
            fs::symlink_metadata(path).map_or(true, |metadata| metadata.is_file()),
            "{}: it is a folder, a link or a device; give the name of a file",
            cannot()
        );
        let path = std::path::absolute(path).with_context(cannot)?;
        let draft = path.with_added_extension(format!("{:08x}.partial", rand::random::<u32>()));
        let mut options = File::options();
        let file = options
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(&draft);
        Ok(Self {
            file: file.with_context(cannot)?,
            draft,
            path,
        })
    }

    pub(super) fn finish(self) -> std::io::Result<()> {
        self.file.sync_all()?;
        fs::rename(&self.draft, &self.path)?;
        (self.path.parent()).map_or(Ok(()), |folder| File::open(folder)?.sync_all())
    }
}

impl Drop for PrivateFile {
    fn drop(&mut self) {
        // After `finish` there is nothing to remove.
        let _ = fs::remove_file(&self.draft);
    }
}

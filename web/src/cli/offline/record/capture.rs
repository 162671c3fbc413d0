//! The file that a run is saved in.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

pub(super) struct Capture {
    file: File,
    path: PathBuf,
    is_new: bool,
    has_begun: bool,
}

impl Capture {
    /// Opened before the run, so that a bad path costs no run. What the file holds stays until
    /// there is something to replace it with.
    pub fn open(path: &Path, overwrite: bool) -> anyhow::Result<Self> {
        let existing = path.metadata().ok();
        ensure!(
            overwrite
                || !existing
                    .as_ref()
                    .is_some_and(|metadata| metadata.is_file() && metadata.len() > 0),
            "{} already exists: choose another name, or add --overwrite",
            path.display()
        );
        let file = File::options().append(true).create(true).open(path);
        Ok(Self {
            file: file.with_context(|| cannot_write(path))?,
            path: path.to_owned(),
            is_new: existing.is_none(),
            has_begun: false,
        })
    }

    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Unbuffered, so that the bytes outlive a killed process.
    pub fn write(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        let context = || cannot_write(&self.path);
        if !self.has_begun && self.path.is_file() {
            self.file.set_len(0).with_context(context)?;
        }
        self.file.write_all(bytes).with_context(context)?;
        self.has_begun = true;
        Ok(())
    }

    pub fn sync(&self) -> anyhow::Result<()> {
        if self.path.is_file() {
            self.file
                .sync_all()
                .with_context(|| cannot_write(&self.path))?;
        }
        Ok(())
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        if self.is_new && !self.has_begun {
            // An empty file that stays behind does no harm.
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

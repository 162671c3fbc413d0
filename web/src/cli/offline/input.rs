//! The files that commands read.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use upright_grader::lab::assignment::Assignment;
use upright_grader::signal::log::MAX_BYTES;

/// Reads a file, or standard input for `-`. No input is larger than the largest log.
pub(super) fn read(path: &Path, what: &str) -> anyhow::Result<Vec<u8>> {
    let context = || format!("cannot read the {what} {}", path.display());
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).with_context(context)?)
    };
    let mut bytes = Vec::new();
    source
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .with_context(context)?;
    ensure!(
        bytes.len() <= MAX_BYTES,
        "{} is larger than {} MiB, far more than one {what}: check that it is the right file",
        path.display(),
        MAX_BYTES >> 20
    );
    Ok(bytes)
}

/// A built-in name wins, so that a class folder named after its lab does not hide that lab.
pub(super) fn find_assignment(name: &Path) -> anyhow::Result<Assignment> {
    let text = name.to_string_lossy();
    let is_folder = name.exists() || text.contains(std::path::is_separator);
    if is_folder && !Assignment::builtin_names().contains(&text.as_ref()) {
        Ok(Assignment::load(name)?)
    } else {
        Ok(Assignment::builtin(&text)?)
    }
}

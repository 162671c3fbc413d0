//! Finds PostgreSQL's programs and runs them as a user they accept: they refuse root.

use std::fs::{self, DirBuilder, File};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::{DirBuilderExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Context;
use nix::unistd::{Uid, User, dup};

pub(super) struct Programs {
    bin_dir: PathBuf,
    /// Set when we are root.
    run_as: Option<User>,
}

/// A command, with the descriptor that must stay open until it is spawned.
pub(super) struct Prepared {
    pub command: Command,
    _cluster_dir: Option<OwnedFd>,
}

impl Programs {
    pub(super) fn find(cluster: &Path) -> anyhow::Result<Self> {
        // A cluster opens only under the major version that made it, so try that one first.
        let made_by = fs::read_to_string(cluster.join("PG_VERSION")).ok();
        let made_by = made_by.and_then(|version| version.trim().parse().ok());
        let bin_dir = (made_by.map(debian_dir).into_iter())
            .chain(candidate_dirs())
            .find(|dir| dir.join("initdb").is_file() && dir.join("postgres").is_file())
            .context(
                "PostgreSQL is not installed; install it (Debian or Ubuntu: \
                 `apt-get install postgresql`, macOS: `brew install postgresql`)",
            )?;
        let run_as = Uid::effective().is_root().then(unprivileged_user);
        Ok(Self {
            bin_dir,
            run_as: run_as.transpose()?,
        })
    }

    pub(super) fn create_private_dir(&self, dir: &Path) -> std::io::Result<()> {
        DirBuilder::new().mode(0o700).create(dir)?;
        match &self.run_as {
            Some(user) => chown(dir, Some(user.uid.as_raw()), Some(user.gid.as_raw())),
            None => Ok(()),
        }
    }

    pub(super) fn command(&self, program: &str, cluster: &Path) -> anyhow::Result<Prepared> {
        let mut command = Command::new(self.bin_dir.join(program));
        command.current_dir("/").env("LC_ALL", "C");
        let mut path = cluster.to_owned();
        let mut inherited = None;
        if let Some(user) = &self.run_as {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
            // That user may not pass through the folders above, such as /root. An inherited
            // descriptor leads straight in, and nobody's permissions have to be loosened.
            if Path::new("/proc/self/fd").is_dir() {
                let descriptor = dup(File::open(cluster)?)?;
                path = format!("/proc/self/fd/{}", descriptor.as_raw_fd()).into();
                inherited = Some(descriptor);
            }
        }
        command.arg("-D").arg(path);
        Ok(Prepared {
            command,
            _cluster_dir: inherited,
        })
    }
}

fn unprivileged_user() -> anyhow::Result<User> {
    ["postgres", "nobody"]
        .into_iter()
        .find_map(|name| User::from_name(name).ok().flatten())
        .context("PostgreSQL refuses to run as root; run upright as another user")
}

/// PATH first, then where `pg_config` points, then Debian's folders, newest first.
fn candidate_dirs() -> impl Iterator<Item = PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let on_path: Vec<PathBuf> = std::env::split_paths(&path).collect();
    let configured = Command::new("pg_config").arg("--bindir").output().ok();
    let configured = configured.map(|out| String::from_utf8_lossy(&out.stdout).trim().into());
    let mut versions: Vec<u32> = fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
        .collect();
    versions.sort_unstable();
    let debian = versions.into_iter().rev().map(debian_dir);
    on_path.into_iter().chain(configured).chain(debian)
}

fn debian_dir(version: u32) -> PathBuf {
    format!("/usr/lib/postgresql/{version}/bin").into()
}

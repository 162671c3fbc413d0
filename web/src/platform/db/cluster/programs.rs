//! Finds PostgreSQL's programs and runs them as a user they accept: they refuse root.

use std::fs::{self, DirBuilder, File};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::{DirBuilderExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, bail};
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

/// The major versions of PostgreSQL that concern a data folder.
pub(crate) struct Versions {
    /// The one that runs it.
    pub used: u32,
    /// The one that a new folder would get.
    pub preferred: u32,
}

impl Versions {
    pub(crate) fn of(data: &Path) -> anyhow::Result<Self> {
        let used = bin_dir(&data.join(super::CLUSTER))?;
        let used = major_version(&used).context("cannot run `postgres --version`")?;
        let preferred = candidate_dirs().find_map(|dir| major_version(&dir));
        Ok(Self {
            used,
            preferred: preferred.unwrap_or(used),
        })
    }
}

impl Programs {
    pub(super) fn find(cluster: &Path) -> anyhow::Result<Self> {
        let bin_dir = bin_dir(cluster)?;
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

pub(super) fn unprivileged_user() -> anyhow::Result<User> {
    ["postgres", "nobody"]
        .into_iter()
        .find_map(|name| User::from_name(name).ok().flatten())
        .context("PostgreSQL refuses to run as root; run upright as another user")
}

/// A cluster opens only under the major version that made it.
fn bin_dir(cluster: &Path) -> anyhow::Result<PathBuf> {
    let made_by = fs::read_to_string(cluster.join("PG_VERSION")).ok();
    let Some(made_by) = made_by.as_deref().and_then(leading_number) else {
        return candidate_dirs().next().context(
            "PostgreSQL is not installed; install it (Debian or Ubuntu: \
             `apt-get install postgresql`, macOS: `brew install postgresql`)",
        );
    };
    let usual = [
        debian_dir(made_by),
        format!("/usr/pgsql-{made_by}/bin").into(),
        format!("/opt/homebrew/opt/postgresql@{made_by}/bin").into(),
        format!("/usr/local/opt/postgresql@{made_by}/bin").into(),
    ];
    let usual = usual.into_iter().find(|dir| has_programs(dir));
    let fits = |dir: &PathBuf| major_version(dir) == Some(made_by);
    if let Some(dir) = usual.or_else(|| candidate_dirs().find(fits)) {
        return Ok(dir);
    }
    let installed = candidate_dirs().find_map(|dir| major_version(&dir));
    let installed = installed.map_or("none".into(), |version| format!("version {version}"));
    bail!(
        "PostgreSQL {made_by} made this folder, and only that version can open it, but {installed} \
         is installed. Install it again (Debian or Ubuntu: `apt-get install postgresql-{made_by}`), \
         or put its programs on PATH. To move to a newer one, then run `upright admin backup` and \
         `upright admin restore`, as \"Upgrade PostgreSQL\" in docs/database.md describes"
    )
}

fn has_programs(dir: &Path) -> bool {
    dir.join("initdb").is_file() && dir.join("postgres").is_file()
}

/// From a line such as `postgres (PostgreSQL) 15.8 (Debian 15.8-0+deb12u1)`.
fn major_version(dir: &Path) -> Option<u32> {
    let output = Command::new(dir.join("postgres")).arg("--version").output();
    let line = String::from_utf8(output.ok()?.stdout).ok()?;
    line.split_whitespace().find_map(leading_number)
}

fn leading_number(text: &str) -> Option<u32> {
    let mut numbers = text.split(|letter: char| !letter.is_ascii_digit());
    numbers.next()?.parse().ok()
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
    let dirs = on_path.into_iter().chain(configured).chain(debian);
    dirs.filter(|dir| has_programs(dir))
}

fn debian_dir(version: u32) -> PathBuf {
    format!("/usr/lib/postgresql/{version}/bin").into()
}

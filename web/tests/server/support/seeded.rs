//! Data folders that are made once and then copied, which is far quicker than `initdb` for each test.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use tempfile::TempDir;

use super::{PASSWORD, Process, SMALL_DEMO, upright};

static DEMO: LazyLock<PathBuf> =
    LazyLock::new(|| keep("demo", |data| drop(Process::start(data, &SMALL_DEMO))));

static SITE: LazyLock<PathBuf> = LazyLock::new(|| {
    keep("site", |data| {
        let args = ["admin", "create-user", "instructor", "--password-stdin"];
        upright(data, &args, PASSWORD).unwrap();
    })
});

pub fn demo() -> TempDir {
    fresh_copy(&DEMO)
}

/// With one account, `instructor`.
pub fn site() -> TempDir {
    fresh_copy(&SITE)
}

/// It is made in the temporary folder, which PostgreSQL's user can reach, and kept under `target`.
fn keep(name: &str, make: impl FnOnce(&Path)) -> PathBuf {
    let data = tempfile::tempdir().unwrap();
    make(data.path());
    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("seeded-{name}"));
    if kept.exists() {
        std::fs::remove_dir_all(&kept).unwrap();
    }
    std::fs::create_dir_all(&kept).unwrap();
    copy(data.path(), &kept);
    kept
}

fn fresh_copy(kept: &Path) -> TempDir {
    let data = tempfile::tempdir().unwrap();
    copy(kept, data.path());
    data
}

/// With owners and modes, on which PostgreSQL insists.
fn copy(from: &Path, to: &Path) {
    let copied = Command::new("cp")
        .arg("-a")
        .arg(from.join("."))
        .arg(to)
        .status();
    assert!(copied.unwrap().success());
}

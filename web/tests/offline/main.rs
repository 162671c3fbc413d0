//! The offline commands, run through the real binary.

#![allow(clippy::unwrap_used, reason = "a test's helpers should fail it loudly")]

mod authoring;
mod design;
mod grade_all;
mod grading;
mod inspecting;
mod issuing;
#[cfg(target_os = "linux")]
mod recording;
mod starters;

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

/// A scratch folder to run commands in.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a class of three in `class/`.
    fn with_class() -> Self {
        let desk = Self::new();
        desk.write_roster(1..=3);
        desk.json("issue suspended-dual-pid --roster roster.csv --out class --seed 1");
        desk
    }

    /// With `student-01` alone in `class/`.
    fn with_lab(lab: &str) -> Self {
        let desk = Self::new();
        desk.write_roster(1..=1);
        desk.json(&format!(
            "issue {lab} --roster roster.csv --out class --seed 1"
        ));
        desk
    }

    fn write_roster(&self, numbers: impl Iterator<Item = u32>) {
        let rows: Vec<_> = numbers
            .map(|n| format!("student-{n:02},Student {n:02},student-{n:02}@example.edu"))
            .collect();
        self.write(
            "roster.csv",
            format!("login,name,email\n{}", rows.join("\n")),
        );
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_upright"));
        command.current_dir(self.0.path()).args(line.split(' '));
        command
    }

    #[track_caller]
    fn run(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(
            output.status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    /// Asserts a refusal: no panic, no output, and `cause` on standard error.
    #[track_caller]
    fn refuses(&self, line: &str, cause: &str) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "{line}: {:?}",
            output.status
        );
        assert!(
            message.contains(cause) && output.stdout.is_empty(),
            "{line}: {message}"
        );
    }
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

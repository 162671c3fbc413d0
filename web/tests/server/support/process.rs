//! Runs the `upright` binary.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

pub fn command(data: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_upright"));
    command.args(args).arg("--data").arg(data);
    command.env("UPRIGHT_LOG_FILTER", "warn");
    command.env_remove("DATABASE_URL").stdout(Stdio::piped());
    command
}

/// Runs a command to its end. Gives its standard output, or if it failed its standard error.
pub fn upright(data: &Path, args: &[&str], input: &str) -> Result<String, String> {
    let mut command = command(data, args);
    command.stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(input.as_bytes()).unwrap();
    drop(stdin);
    let output = child.wait_with_output().unwrap();
    match output.status.success() {
        true => Ok(String::from_utf8(output.stdout).unwrap()),
        false => Err(String::from_utf8(output.stderr).unwrap()),
    }
}

/// A long-running command, stopped when dropped.
pub struct Process {
    child: Child,
    greeting: String,
    _stdout: BufReader<ChildStdout>,
}

impl Process {
    /// Returns once the command has printed its first line, which it does when ready.
    pub fn start(data: &Path, args: &[&str]) -> Self {
        Self::start_logging(data, args, Stdio::inherit())
    }

    pub fn start_logging(data: &Path, args: &[&str], log: Stdio) -> Self {
        Self::spawn(command(data, args).stderr(log))
    }

    /// As [`Self::start`], for any command whose standard output is piped.
    pub fn spawn(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let mut stdout = BufReader::new(child.stdout.take().unwrap());
        let mut greeting = String::new();
        stdout.read_line(&mut greeting).unwrap();
        let process = Self {
            child,
            greeting,
            _stdout: stdout,
        };
        assert!(!process.greeting.is_empty(), "{command:?} did not start");
        process
    }

    pub fn url(&self) -> String {
        self.greeting.split_whitespace().last().unwrap().to_owned()
    }

    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        if self.child.try_wait().unwrap().is_none() {
            kill(Pid::from_raw(self.child.id().try_into().unwrap()), signal).unwrap();
        }
        self.child.wait().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop(Signal::SIGTERM);
    }
}

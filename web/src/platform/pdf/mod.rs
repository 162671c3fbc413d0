//! Draws the pages of an untrusted PDF as pictures. The file is only ever parsed in a child
//! process, so the worst that it can do is to end that process.

pub(crate) mod child;

use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::Context;
use serde::{Deserialize, Serialize};

/// The hidden subcommand that runs [`child::run`].
pub(crate) const COMMAND: &str = "draw-pdf";
pub(crate) const MAX_PAGES: usize = 100;
const MAX_OUTPUT_BYTES: u64 = 24 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Task {
    /// Gives an [`Outline`] as JSON.
    Outline,
    /// Gives a PNG. Pages are counted from 1.
    Page(usize),
}

impl Task {
    fn cpu_s(self) -> u64 {
        match self {
            Self::Outline => 3,
            Self::Page(_) => 10,
        }
    }

    /// Long enough that a busy machine does not make a good page fail.
    fn patience(self) -> Duration {
        Duration::from_secs(4 * self.cpu_s())
    }
}

#[derive(Deserialize, Serialize)]
pub(crate) struct Outline {
    pub pages: usize,
    /// The width and height in pixels of each page that may be drawn.
    pub sizes: Vec<(u16, u16)>,
}

/// Blocks until the child has ended. `None` means that the file is damaged, locked or too heavy.
pub(crate) fn draw(pdf: &[u8], task: Task) -> anyhow::Result<Option<Vec<u8>>> {
    let mut command = Command::new(own_program()?);
    command.arg(COMMAND).env_clear().current_dir("/");
    if let Task::Page(number) = task {
        command.arg(number.to_string());
    }
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let spawned = command.stderr(Stdio::null()).spawn();
    let mut child = spawned.context("cannot start the process that draws PDFs")?;
    let pipes = child.stdin.take().zip(child.stdout.take());
    let (mut input, output) = pipes.context("the process that draws PDFs has no pipes")?;
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        scope.spawn(move || {
            let mut drawn = Vec::new();
            let sent = input.write_all(pdf);
            drop(input);
            let read = sent.and_then(|()| output.take(MAX_OUTPUT_BYTES).read_to_end(&mut drawn));
            let is_whole = read.is_ok_and(|length| (length as u64) < MAX_OUTPUT_BYTES);
            sender.send(is_whole.then_some(drawn)).ok();
        });
        let drawn = receiver.recv_timeout(task.patience());
        let has_ended = matches!(drawn, Ok(Some(_)));
        if !has_ended {
            child.kill()?;
        }
        let has_succeeded = child.wait()?.success();
        match drawn {
            Ok(drawn) => Ok(drawn.filter(|_| has_succeeded)),
            // It has not used up its processor time, so the file is not to blame.
            Err(_) => anyhow::bail!("the machine is too busy to draw a PDF"),
        }
    })
}

/// On Linux this is the running program even after an upgrade has replaced its file.
fn own_program() -> std::io::Result<PathBuf> {
    let running = PathBuf::from("/proc/self/exe");
    match running.exists() {
        true => Ok(running),
        false => std::env::current_exe(),
    }
}

//! A private PostgreSQL in the data folder, reachable only through a Unix socket.
//!
//! Several `upright` processes may share it: the first starts it and the last stops it.
//! File locks keep track, because the kernel releases them however their holder dies.

pub(super) mod folder;
mod programs;

use std::fs::{self, DirBuilder, File};
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Child;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use programs::Programs;
pub(crate) use programs::Versions;

/// Held while a process starts or stops the server.
const CONTROL_LOCK: &str = "control.lock";
/// Held, shared, by every process that uses the server.
const CLIENTS_LOCK: &str = "clients.lock";
/// Held by PostgreSQL itself, as the standard input of all its processes.
const SERVER_LOCK: &str = "server.lock";
const CLUSTER: &str = "postgres";
const PID_FILE: &str = "postgres/postmaster.pid";
const LOG: &str = "postgres.log";
/// A socket's path may be about 100 bytes at most, so it cannot live in the data folder.
const SOCKET_PREFIX: &str = "/tmp/upright-socket-";
const SOCKET: &str = ".s.PGSQL.5432";
/// Long enough for recovery after a crash.
const PATIENCE: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(25);

pub(super) struct Cluster {
    data: PathBuf,
    clients_lock: File,
    server: Mutex<Server>,
}

/// The server as this process last found it.
struct Server {
    socket_dir: PathBuf,
    /// Set if this process started it.
    child: Option<Child>,
}

impl Cluster {
    pub(super) fn open(data: &Path) -> anyhow::Result<Self> {
        Self::join(&std::path::absolute(data)?)
            .with_context(|| format!("cannot run PostgreSQL in {}", data.display()))
    }

    pub(super) fn folder(&self) -> &Path {
        &self.data
    }

    pub(super) fn url(&self) -> String {
        let host = self.server().socket_dir.display().to_string();
        format!("host={host} port=5432 user=upright dbname=postgres")
    }

    /// Starts a server that has died, or finds the one that another process started in its place.
    pub(super) fn revive(&self) -> anyhow::Result<()> {
        let control = open_for_append(&self.data, CONTROL_LOCK)?;
        control.lock()?;
        // An empty database in its place would hide the loss.
        ensure!(
            self.data.join(CLUSTER).exists(),
            "the database's folder is gone"
        );
        let found = find_or_start(&self.data).context("cannot start PostgreSQL again")?;
        let mut server = self.server();
        if let Some(child) = &mut server.child
            && child.try_wait()?.is_some()
        {
            server.child = None;
        }
        server.socket_dir = found.socket_dir;
        if found.child.is_some() {
            tracing::warn!("PostgreSQL had stopped, and was started again; see {LOG}");
            server.child = found.child;
        }
        Ok(())
    }

    fn server(&self) -> MutexGuard<'_, Server> {
        self.server.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn join(data: &Path) -> anyhow::Result<Self> {
        if !folder::holds_site(data) {
            // Without the programs, not even the folder is made.
            Programs::find(&data.join(CLUSTER))?;
        }
        DirBuilder::new().recursive(true).mode(0o700).create(data)?;
        let control = open_for_append(data, CONTROL_LOCK)?;
        control.lock()?;
        let clients_lock = open_for_append(data, CLIENTS_LOCK)?;
        clients_lock.lock_shared()?;
        Ok(Self {
            data: data.to_owned(),
            clients_lock,
            server: Mutex::new(find_or_start(data)?),
        })
    }

    fn stop_if_last(&mut self) -> anyhow::Result<()> {
        let control = open_for_append(&self.data, CONTROL_LOCK)?;
        control.lock()?;
        self.clients_lock.unlock()?;
        if self.clients_lock.try_lock().is_err() {
            return Ok(());
        }
        self.clients_lock.unlock()?;
        if lock_if_stopped(&self.data)?.is_none()
            && let Some(server) = PidFile::read(&self.data)
        {
            // SIGINT is PostgreSQL's "fast" shutdown: roll back, checkpoint, exit.
            kill(server.pid, Signal::SIGINT)?;
        }
        open_for_append(&self.data, SERVER_LOCK)?.lock()?;
        let mut server = self.server();
        if let Some(child) = &mut server.child {
            child.wait()?;
        }
        remove_socket_dir(&server.socket_dir);
        Ok(())
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Err(error) = self.stop_if_last() {
            tracing::error!("cannot stop PostgreSQL: {error:#}");
        }
    }
}

/// What a running server says of itself in `postmaster.pid`.
struct PidFile {
    pid: Pid,
    socket_dir: PathBuf,
    says_ready: bool,
}

impl PidFile {
    fn read(data: &Path) -> Option<Self> {
        let text = fs::read_to_string(data.join(PID_FILE)).ok()?;
        let lines: Vec<&str> = text.lines().map(str::trim).collect();
        Some(Self {
            pid: Pid::from_raw(lines.first()?.parse().ok().filter(|&pid| pid > 1)?),
            socket_dir: lines.get(4)?.into(),
            says_ready: lines.get(7) == Some(&"ready"),
        })
    }

    /// A server that has just been killed leaves its word behind, so knock as well.
    fn is_ready(&self) -> bool {
        self.says_ready && UnixStream::connect(self.socket_dir.join(SOCKET)).is_ok()
    }
}

fn open_for_append(data: &Path, name: &str) -> std::io::Result<File> {
    let path = data.join(name);
    File::options().create(true).append(true).open(path)
}

fn lock_if_stopped(data: &Path) -> anyhow::Result<Option<File>> {
    let lock = open_for_append(data, SERVER_LOCK)?;
    match lock.try_lock() {
        Ok(()) => Ok(Some(lock)),
        Err(fs::TryLockError::WouldBlock) => Ok(None),
        Err(fs::TryLockError::Error(error)) => Err(error.into()),
    }
}

/// Hold the control lock meanwhile.
fn find_or_start(data: &Path) -> anyhow::Result<Server> {
    let mut child: Option<Child> = None;
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        if let Some(child) = &mut child {
            ensure!(child.try_wait()?.is_none(), "it stopped: {}", log_end(data));
        }
        if let Some(server_lock) = lock_if_stopped(data)? {
            child = Some(start(data, server_lock)?);
        } else if let Some(server) = PidFile::read(data).filter(PidFile::is_ready) {
            let socket_dir = server.socket_dir;
            return Ok(Server { socket_dir, child });
        }
        std::thread::sleep(POLL);
    }
    bail!("it did not become ready: {}", log_end(data))
}

fn start(data: &Path, server_lock: File) -> anyhow::Result<Child> {
    let programs = Programs::find(&data.join(CLUSTER))?;
    if !data.join(CLUSTER).exists() {
        create(data, &programs)?;
    }
    // The lock proves that the old server is gone, whoever has its process id now.
    if let Some(stale) = PidFile::read(data) {
        remove_socket_dir(&stale.socket_dir);
    }
    if data.join(PID_FILE).exists() {
        fs::remove_file(data.join(PID_FILE))?;
    }
    let socket_dir = PathBuf::from(format!("{SOCKET_PREFIX}{:016x}", rand::random::<u64>()));
    programs.create_private_dir(&socket_dir)?;
    let log = open_for_append(data, LOG)?;
    let mut postgres = programs.command("postgres", &data.join(CLUSTER))?;
    let command = &mut postgres.command;
    command.args(["-c", "listen_addresses=", "-p", "5432", "-k"]);
    command.arg(&socket_dir);
    command.stdin(server_lock).stdout(log.try_clone()?);
    // Its own group, so that Ctrl-C reaches only us, and requests finish before it stops.
    Ok(command.stderr(log).process_group(0).spawn()?)
}

/// Builds the cluster beside its place and then moves it, so an interruption leaves no half.
fn create(data: &Path, programs: &Programs) -> anyhow::Result<()> {
    let draft = data.join("postgres.new");
    if draft.exists() {
        fs::remove_dir_all(&draft)?;
    }
    programs.create_private_dir(&draft)?;
    let mut initdb = programs.command("initdb", &draft)?;
    let output = (initdb.command)
        .args(["--username=upright", "--auth=trust"])
        .args(["--encoding=UTF8", "--locale=C"])
        .output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "initdb failed: {complaint}");
    Ok(fs::rename(draft, data.join(CLUSTER))?)
}

/// Best effort: a folder left in /tmp does no harm.
fn remove_socket_dir(dir: &Path) {
    if dir.to_string_lossy().starts_with(SOCKET_PREFIX) {
        let _ = fs::remove_file(dir.join(SOCKET));
        let _ = fs::remove_file(dir.join(format!("{SOCKET}.lock")));
        let _ = fs::remove_dir(dir);
    }
}

fn log_end(data: &Path) -> String {
    let log = fs::read_to_string(data.join(LOG)).unwrap_or_default();
    let lines: Vec<&str> = log.lines().collect();
    let end = lines[lines.len().saturating_sub(5)..].join("\n");
    format!("{LOG} ends with\n{end}")
}

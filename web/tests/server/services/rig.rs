//! Certificates, and a PostgreSQL and a PgBouncer on loopback, all in a folder of the test's own.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User};
use tempfile::TempDir;

use crate::support::{Sql, wait_until};

const NEW_KEY: &str = "-nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256";

/// Everything that the command printed, as `Ok` if it succeeded.
pub fn outcome(command: &mut Command) -> Result<String, String> {
    let output = command.stdin(Stdio::null()).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    match output.status.success() {
        true => Ok(text),
        false => Err(text),
    }
}

#[track_caller]
pub fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "no \"{words}\" in:\n{text}");
}

/// Asserts that `upright doctor` printed a line with this start and these words.
#[track_caller]
pub fn assert_found(report: &str, start: &str, words: &str) {
    let mut lines = report
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    let found = lines.any(|line| line.starts_with(start) && line.contains(words));
    assert!(found, "no \"{start} … {words}\" in:\n{report}");
}

/// With none of the caller's settings, and with `home` as its home and its working folder.
pub fn isolated(program: impl AsRef<Path>, home: &Path) -> Command {
    let mut command = Command::new(program.as_ref());
    command.env_clear().env("HOME", home).current_dir(home);
    command.env("PATH", std::env::var_os("PATH").unwrap());
    command
}

/// On the path, or where Debian keeps it.
fn program(name: &str) -> PathBuf {
    let path = std::env::var_os("PATH").unwrap();
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten();
    let versions = versions.map(|entry| entry.unwrap().path().join("bin"));
    let folders = std::env::split_paths(&path).chain(versions);
    let mut places = folders
        .chain(["/usr/sbin".into()])
        .map(|folder| folder.join(name));
    let found = places.find(|place| place.is_file());
    found.unwrap_or_else(|| panic!("{name} is missing; scripts/test installs it"))
}

fn free_port() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap().port()
}

/// A folder whose servers run as an ordinary user, since they refuse root.
pub struct Rig {
    folder: TempDir,
    user: Option<User>,
}

impl Rig {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let stand_in = || User::from_name("nobody").unwrap().unwrap();
        let user = Uid::effective().is_root().then(stand_in);
        if let Some(user) = &user {
            chown(&folder, Some(user.uid.as_raw()), None).unwrap();
        }
        Self { folder, user }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn write(&self, name: &str, text: &str) {
        let path = self.path().join(name);
        fs::write(&path, text).unwrap();
        chown(path, self.user.as_ref().map(|user| user.uid.as_raw()), None).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn upright(&self, args: &str) -> Command {
        let mut command = isolated(env!("CARGO_BIN_EXE_upright"), self.path());
        command.env("UPRIGHT_LOG_FILTER", "warn");
        command.args(args.split(' ')).stdout(Stdio::piped());
        command
    }

    /// Runs `upright` on the database at `url`.
    pub fn run(&self, args: &str, url: &str) -> Result<String, String> {
        outcome(self.upright(args).env("DATABASE_URL", url))
    }

    fn command(&self, name: &str, args: &str) -> Command {
        let mut command = isolated(program(name), self.path());
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command.args(args.split_whitespace());
        command
    }

    pub fn openssl(&self, args: &str) {
        outcome(&mut self.command("openssl", args)).unwrap();
    }

    /// Makes NAME.crt and NAME.key. It is an authority unless `more` says otherwise.
    pub fn self_signed(&self, name: &str, common_name: &str, more: &str) {
        self.openssl(&format!(
            "req -new -x509 {NEW_KEY} -subj /CN={common_name} -keyout {name}.key -out {name}.crt {more}"
        ));
    }

    /// Makes NAME.crt and NAME.key. With no extensions it is as PostgreSQL's manual makes it.
    pub fn signed(&self, name: &str, common_name: &str, issuer: &str, extensions: &str) {
        self.openssl(&format!(
            "req -new {NEW_KEY} -subj /CN={common_name} -keyout {name}.key -out {name}.csr"
        ));
        self.write("extensions", extensions);
        let more = if extensions.is_empty() {
            ""
        } else {
            "-extfile extensions"
        };
        self.openssl(&format!(
            "x509 -req -in {name}.csr -CA {issuer}.crt -CAkey {issuer}.key -CAcreateserial -out {name}.crt {more}"
        ));
    }

    /// Its superuser is `admin`, whom the socket admits unasked. `rules` are for TCP.
    pub fn postgres(&self, rules: &str) -> Postgres {
        let args = "-D pg --username=admin --encoding=UTF8 --locale=C --no-sync";
        outcome(&mut self.command("initdb", args)).unwrap();
        self.write("pg/pg_hba.conf", &format!("local all all trust\n{rules}"));
        let (port, folder) = (free_port(), self.path().display());
        let args = format!("-D pg -F -h 127.0.0.1 -p {port} -k {folder}");
        let daemon = Daemon::start(self.command("postgres", &args), port, Signal::SIGINT);
        wait_until("PostgreSQL is ready", || {
            self.read("pg/postmaster.pid").contains("ready")
        });
        let socket = format!("host={folder} port={port} user=admin dbname=postgres");
        Postgres {
            sql: Sql::at(socket),
            port,
            _daemon: daemon,
        }
    }

    /// `databases` are the lines of that section. The user is `admin`.
    pub fn pgbouncer(&self, databases: &str, settings: &str) -> Daemon {
        let port = free_port();
        self.write("users.txt", "\"admin\" \"\"\n");
        self.write(
            "pgbouncer.ini",
            &format!(
                "[databases]\n{databases}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
                 unix_socket_dir =\nauth_type = trust\nauth_file = users.txt\n{settings}\n"
            ),
        );
        Daemon::start(
            self.command("pgbouncer", "pgbouncer.ini"),
            port,
            Signal::SIGKILL,
        )
    }
}

pub struct Postgres {
    pub sql: Sql,
    pub port: u16,
    _daemon: Daemon,
}

impl Postgres {
    pub fn url(&self, database: &str) -> String {
        format!("postgres://admin@127.0.0.1:{}/{database}", self.port)
    }

    /// Returns once new connections have these settings.
    pub fn set(&mut self, settings: &[(&str, &str)]) {
        for (name, value) in settings {
            self.sql
                .run(&format!("ALTER SYSTEM SET {name} = '{value}'"));
        }
        let loaded = "SELECT pg_conf_load_time()";
        let before = self.sql.text(loaded);
        self.sql.run("SELECT pg_reload_conf()");
        wait_until("PostgreSQL reloads", || self.sql.text(loaded) != before);
    }
}

/// A server that is stopped when dropped.
pub struct Daemon {
    child: Child,
    pub port: u16,
    stop: Signal,
}

impl Daemon {
    fn start(mut command: Command, port: u16, stop: Signal) -> Self {
        let child = command.stderr(Stdio::null()).spawn().unwrap();
        let mut daemon = Self { child, port, stop };
        wait_until("the server listens", || {
            assert!(daemon.child.try_wait().unwrap().is_none(), "{command:?}");
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        });
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if self.child.try_wait().unwrap().is_none() {
            kill(
                Pid::from_raw(self.child.id().try_into().unwrap()),
                self.stop,
            )
            .unwrap();
            self.child.wait().unwrap();
        }
    }
}

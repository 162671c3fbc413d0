//! Starting, stopping and restarting, with the private PostgreSQL.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use nix::sys::signal::Signal;

use crate::support::{Client, DEMO_PASSWORD, Process, SMALL_DEMO, Site, upright};

const PID_FILE: &str = "postgres/postmaster.pid";
const SERVE: [&str; 2] = ["serve", "--listen=127.0.0.1:0"];

#[test]
fn the_demo_keeps_its_data_through_a_stop_a_stale_pid_file_and_a_kill() {
    let mut site = Site::demo();
    let pid_file = site.data.path().join(PID_FILE);
    let snapshot = |site: &Site| {
        let mut instructor = site.sign_in("instructor", DEMO_PASSWORD);
        ["marks.csv", "image"].map(|file| instructor.get(&format!("/assignments/1/{file}")).body)
    };
    let before = snapshot(&site);
    let running = fs::read_to_string(&pid_file).unwrap();
    assert!(site.server.stop(Signal::SIGINT).success());
    assert!(!pid_file.exists());

    // As after a power cut: the file is still there, and its process id is now another's.
    let (_, rest) = running.split_once('\n').unwrap();
    fs::write(&pid_file, format!("{}\n{rest}", std::process::id())).unwrap();
    site.server = Process::start(site.data.path(), &SMALL_DEMO);
    site.server.stop(Signal::SIGKILL);

    site.server = Process::start(site.data.path(), &SMALL_DEMO);
    assert!(snapshot(&site) == before);
    assert!(site.server.stop(Signal::SIGTERM).success());
    assert!(!pid_file.exists());
}

#[test]
fn demo_accounts_and_real_ones_never_share_a_database() {
    let demo = Site::demo();
    let refusal = upright(demo.data.path(), &SERVE, "").unwrap_err();
    assert!(refusal.contains("belongs to `upright demo`"), "{refusal}");

    let real = Site::serve(&[]);
    let refusal = upright(real.data.path(), &SMALL_DEMO, "").unwrap_err();
    assert!(refusal.contains("holds a real site"), "{refusal}");
    let reply = real.visitor().sign_in("instructor", DEMO_PASSWORD);
    assert_eq!(reply.status, 422);
    assert!(!reply.text().contains(DEMO_PASSWORD));
}

#[test]
fn servers_start_together_in_a_long_path_under_a_private_home() {
    let home = tempfile::tempdir().unwrap();
    fs::set_permissions(home.path(), Permissions::from_mode(0o700)).unwrap();
    let data = home.path().join("a folder's long name ".repeat(8));
    let [first, second] = std::thread::scope(|scope| {
        let starting = [(); 2].map(|()| scope.spawn(|| Process::start(&data, &SERVE)));
        starting.map(|thread| thread.join().unwrap())
    });
    drop(first);
    assert_eq!(Client::new(&second.url()).get("/healthz").status, 200);
    drop(second);
    assert!(!data.join(PID_FILE).exists());
}

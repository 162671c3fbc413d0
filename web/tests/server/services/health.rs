//! `/healthz` when the site could not take work.

use std::fs;
use std::os::unix::fs::symlink;

use super::rig::{assert_found, outcome};
use crate::support::{Client, Process, Site, command, wait_until};

#[test]
fn health_names_a_read_only_database_a_full_disk_and_a_lost_upload_folder() {
    let host = Site::serve(&["--workers=0"]);
    let (data, mut sql) = (host.data.path(), host.sql());
    let uploads = data.join("uploads");
    fs::create_dir(&uploads).unwrap();
    let url = format!("--database-url={}?application_name=watched", sql.url);
    let args = ["serve", "--listen=127.0.0.1:0", "--workers=0", &url];
    let server = Process::spawn(command(data, &args).env("TMPDIR", &uploads));
    let mut monitor = Client::new(&server.url());
    let mut comes_to = |status, words: &str| {
        wait_until(words, || {
            let reply = monitor.get("/healthz");
            (reply.status, reply.text()) == (status, format!("{words}\n"))
        });
    };
    comes_to(200, "ok");
    let public_url = format!("--public-url={}", server.url());
    let doctor = || outcome(command(data, &["doctor", &public_url]).env("TMPDIR", &uploads));
    let report = doctor().unwrap();
    assert_found(&report, "ok folder", "holds a site");
    assert_found(&report, "ok public URL", "answers");

    fs::remove_dir(&uploads).unwrap();
    comes_to(503, "the upload folder cannot be written to");
    let report = doctor().unwrap_err();
    assert_found(&report, "problem uploads", "TMPDIR");
    assert_found(&report, "warning public URL", "503");
    fs::create_dir(&uploads).unwrap();

    // A connection that begins now stays read-only after the setting is gone.
    let watched = "FROM pg_stat_activity WHERE application_name = 'watched'";
    sql.run("ALTER DATABASE postgres SET default_transaction_read_only = on");
    sql.run(&format!("SELECT pg_terminate_backend(pid) {watched}"));
    comes_to(503, "the database is read-only");
    sql.run("ALTER DATABASE postgres RESET default_transaction_read_only");
    comes_to(200, "ok");

    // Only root can fill a disk. But PostgreSQL's temporary files have names that can be foreseen,
    // and a write to /dev/full fails just as one to a full disk does.
    let temporary = data.join("postgres/base/pgsql_tmp");
    let pids = sql.text(&format!("SELECT string_agg(pid::text, ' ') {watched}"));
    for pid in pids.split(' ') {
        for count in 0..200 {
            symlink(
                "/dev/full",
                temporary.join(format!("pgsql_tmp{pid}.{count}")),
            )
            .unwrap();
        }
    }
    comes_to(503, "the database's disk is full");
    fs::remove_dir_all(temporary).unwrap();
    comes_to(200, "ok");
}

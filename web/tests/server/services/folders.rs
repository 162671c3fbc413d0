//! Commands that are given the wrong folder, run by the wrong user, or lack the right PostgreSQL.

use std::fs;
use std::os::unix::fs::chown;
use std::path::Path;

use nix::sys::signal::Signal;
use nix::unistd::{Uid, User};

use super::rig::{assert_found, assert_has, isolated, outcome};
use crate::support::Site;

fn run(home: &Path, args: &str) -> Result<String, String> {
    outcome(isolated(env!("CARGO_BIN_EXE_upright"), home).args(args.split(' ')))
}

fn count(folder: &Path) -> usize {
    fs::read_dir(folder).unwrap().count()
}

#[test]
fn only_a_folder_that_was_meant_gets_a_new_site() {
    let home = tempfile::tempdir().unwrap();
    let home = home.path();
    for args in [
        "admin create-user instructor",
        "admin reset-password instructor --data site",
        "admin backup file --data site",
        "admin export-student x --out file --data site",
        "admin erase-student x --yes --data site",
    ] {
        assert_has(&run(home, args).unwrap_err(), "there is no site in");
    }
    assert_has(
        &run(home, "admin restore lost --data site").unwrap_err(),
        "lost",
    );
    let refusal = run(home, "admin restore /dev/stdin --data site").unwrap_err();
    assert_has(&refusal, "not a pipe");
    assert_found(
        &run(home, "doctor").unwrap(),
        "warning folder",
        "there is no site",
    );
    assert_eq!(count(home), 0);

    let begun = run(home, "admin create-user instructor --data site").unwrap();
    assert_has(&begun, "Began a new site");
    let hint = format!(
        "did you mean --data {}?",
        home.canonicalize().unwrap().join("site").display()
    );
    for wrong in ["sight", ".", "site/postgres"] {
        let refusal = run(home, &format!("admin create-user other --data {wrong}"));
        assert_has(&refusal.unwrap_err(), &hint);
    }
    assert_eq!(count(home), 1);

    // These are also the steps of a major upgrade.
    run(home, "admin backup file --data site").unwrap();
    assert_has(
        &run(home, "admin restore file").unwrap_err(),
        "there is no site in",
    );
    run(home, "admin restore file --data restored").unwrap();
    run(home, "admin reset-password instructor --data restored").unwrap();

    fs::write(home.join("site/postgres/PG_VERSION"), "7\n").unwrap();
    let refusal = run(home, "serve --listen=127.0.0.1:0 --data site").unwrap_err();
    assert_has(&refusal, "PostgreSQL 7 made this folder");
    let report = run(home, "doctor --data site").unwrap_err();
    assert_found(
        &report,
        "problem folder",
        "\"Upgrade PostgreSQL\" in docs/database.md",
    );
}

#[test]
fn the_wrong_user_is_told_whom_to_run_as_and_leaves_nothing() {
    let here = tempfile::tempdir().unwrap();
    if !Uid::effective().is_root() {
        let refusal = run(here.path(), "admin create-user x --data /usr/upright-site");
        return assert_has(&refusal.unwrap_err(), "install -d -o");
    }
    let service = User::from_name("daemon").unwrap().unwrap().uid.as_raw();
    chown(&here, Some(service), None).unwrap();
    let refusal = run(here.path(), "admin create-user x --data site");
    assert_has(&refusal.unwrap_err(), "runuser -u daemon");
    assert_eq!(count(here.path()), 0);

    let mut site = Site::serve(&["--workers=0"]);
    site.server.stop(Signal::SIGTERM);
    let data = site.data.path();
    chown(data.join("postgres"), Some(service), None).unwrap();
    let log = fs::read(data.join("postgres.log")).unwrap();
    let refusal = run(data, "admin reset-password instructor --data .");
    assert_has(&refusal.unwrap_err(), "runuser -u daemon");
    assert_eq!(fs::read(data.join("postgres.log")).unwrap(), log);
}

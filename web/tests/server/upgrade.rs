//! A database of version 1, with the states that only version 1 could reach, under this release.

use nix::sys::signal::Signal;

use crate::backup::admin;
use crate::support::{PASSWORD, Process, Site, exported_row, pdf};

const TO_VERSION_1: &str = include_str!("../../../migrations/2026-12-21-000000_standing/down.sql");

#[test]
fn rulings_overrides_reports_and_audit_entries_of_version_1_carry_over() {
    let mut site = Site::serve(&[]);
    let mut staff = site.set_up_class("login\nmark\nstudent-02\nstudent-03\n", "student");
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    let [mut evader, mut writer] =
        ["mark", "student-02"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut evader, "mark");
    for file in [log.clone(), [&log[..], b"\n"].concat()] {
        let result = evader.submit(&file);
        evader.result(&result);
    }
    staff.post(
        "/submissions/1/decisions",
        &[("ruling", "upheld"), ("note", "Not theirs")],
    );
    writer.upload("/assignments/1/report", &pdf("marked"));
    staff.post(
        "/reports/1",
        &[
            ("version", "1"),
            ("points0", "7"),
            ("comment", "Clear plots"),
        ],
    );
    staff.post(
        "/assignments/1/students/4/override",
        &[("score", "55"), ("reason", "Agreed")],
    );

    // This keeps PostgreSQL running while the tables go back.
    let keeper = Process::start(
        site.data.path(),
        &["serve", "--listen=127.0.0.1:0", "--workers=0"],
    );
    site.server.stop(Signal::SIGTERM);
    let mut sql = site.sql();
    sql.run(&format!(
        "{TO_VERSION_1}; DELETE FROM __diesel_schema_migrations WHERE version > '20261220000000';
         UPDATE reports SET is_marked = false, version = 3, pdf = 'replaced'"
    ));
    site.server = Process::start(site.data.path(), &["serve", "--listen=127.0.0.1:0"]);
    drop(keeper);
    crate::support::wait_until("the ruling is spread", || {
        sql.text("SELECT bool_and(is_spread) FROM decisions") == "true"
    });

    let mut staff = site.sign_in("instructor", PASSWORD);
    let marks = ["mark", "student-02", "student-03"]
        .map(|login| exported_row(&mut staff, login)["mark"].clone());
    assert_eq!(marks, ["", "7", "55"]);
    let page = site
        .sign_in("student-02", PASSWORD)
        .get("/assignments/1/report");
    page.assert_says(200, "Clear plots");
    page.assert_says(200, "of an earlier file");
    assert_eq!(
        sql.text("SELECT array_agg(out_of) FROM submissions"),
        "{100,100}"
    );

    sql.run("UPDATE overrides SET score = 200");
    assert_eq!(
        exported_row(&mut staff, "student-03")["standing"],
        "pending"
    );
    admin(site.data.path(), &["erase-student", "mark", "--yes"]).unwrap();
    let reasons = "SELECT string_agg(coalesce(reason, '-'), ', ' ORDER BY id) FROM audit_log WHERE action IN ('decision', 'report mark', 'override')";
    assert_eq!(sql.text(reasons), "-, Clear plots, Agreed");
}

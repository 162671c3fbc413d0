//! A database of version 1, with the states that only version 1 could reach, under this release.

use std::fs;

use nix::sys::signal::Signal;

use crate::backup::admin;
use crate::support::{Client, PASSWORD, Process, Site, exported_row, pdf, set_first_criterion};

/// Undoes every migration but the first, the latest first.
fn to_version_1() -> String {
    let folders = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../migrations")).unwrap();
    let mut files: Vec<_> = folders
        .map(|folder| folder.unwrap().path().join("down.sql"))
        .collect();
    files.sort();
    let later = files.iter().skip(1).rev();
    later
        .map(|file| fs::read_to_string(file).unwrap())
        .collect()
}

/// Takes the tables back, runs `sql` on them, and starts the site again.
pub fn upgrade(site: &mut Site, sql: &str) {
    // This keeps PostgreSQL running meanwhile.
    let keeper = Process::start(
        site.data.path(),
        &["serve", "--listen=127.0.0.1:0", "--workers=0"],
    );
    site.server.stop(Signal::SIGTERM);
    // The keeper's sweeps are shut out first, or one could deadlock with the changes.
    site.sql().run(&format!(
        "SELECT pg_advisory_xact_lock(x'6e6f7469636573'::bigint); LOCK TABLE assignments; {}; DELETE FROM __diesel_schema_migrations WHERE version > '20261220000000'; {sql}", to_version_1()
    ));
    site.server = Process::start(site.data.path(), &["serve", "--listen=127.0.0.1:0"]);
    drop(keeper);
}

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

    upgrade(
        &mut site,
        "UPDATE reports SET is_marked = false, version = 3, pdf = 'replaced'",
    );
    let mut sql = site.sql();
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

    staff
        .get("/courses/1/audit")
        .assert_says(200, "When Upright was upgraded");

    sql.run("UPDATE overrides SET score = 200");
    assert_eq!(
        exported_row(&mut staff, "student-03")["standing"],
        "pending"
    );
    set_first_criterion(&mut staff, 1, 150.0);
    assert_eq!(
        exported_row(&mut staff, "student-03")["standing"],
        "pending"
    );
    admin(site.data.path(), &["erase-student", "mark", "--yes"]).unwrap();
    let reasons = "SELECT string_agg(coalesce(reason, '-'), ', ' ORDER BY id) FROM audit_log WHERE action IN ('decision', 'report mark', 'override')";
    assert_eq!(sql.text(reasons), "-, Clear plots, Agreed, -");
}

#[test]
fn an_override_from_before_a_change_of_points_waits_for_staff() {
    let mut site = Site::serve(&[]);
    let mut staff = site.set_up_class("login\nstudent-01\nstudent-02\nstudent-03\n", "student");
    let set = |staff: &mut Client, id: u32| {
        staff.post(
            &format!("/assignments/1/students/{id}/override"),
            &[("score", "40"), ("reason", "Agreed")],
        );
    };
    set(&mut staff, 2);
    set_first_criterion(&mut staff, 1, 1.0);
    set(&mut staff, 3);
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    set(&mut staff, 4);
    staff.post(
        "/assignments/1/rubric",
        &[("rubric", "Figures: 7.5\nText: 2.5")],
    );
    upgrade(&mut site, "");

    let mut staff = site.sign_in("instructor", PASSWORD);
    set(&mut staff, 3);
    let standings = ["student-01", "student-02", "student-03"]
        .map(|login| exported_row(&mut staff, login)["standing"].clone());
    assert_eq!(standings, ["pending", "final", "final"]);
    assert_eq!(
        site.sql()
            .text("SELECT count(*) FROM overrides WHERE is_stale"),
        "1"
    );
}

#[test]
fn whoever_stays_in_a_group_keeps_its_firmware_across_the_upgrade() {
    for moves_before_it in [false, true] {
        let mut site = Site::serve(&[]);
        let mut staff = site.set_up_class(
            "login,group\nstudent-01,Équipe  1\nstudent-02,Équipe  1\n",
            "group",
        );
        let image = site
            .activate(&mut staff, "student-02")
            .get("/assignments/1/image")
            .body;
        let move_first = |site: &Site| {
            site.sign_in("instructor", PASSWORD).post(
                "/courses/1/groups",
                &[("login", "student-01"), ("group", "Green")],
            );
        };
        if moves_before_it {
            move_first(&site);
        }
        upgrade(&mut site, "");
        move_first(&site);
        assert!(
            site.sign_in("student-02", PASSWORD)
                .get("/assignments/1/image")
                .body
                == image
        );
    }
}

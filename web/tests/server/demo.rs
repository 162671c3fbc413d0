//! The full demo: a class part-way through a term.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::{DEMO_PASSWORD, Process, Site, Sql, command, row_of, wait_until};

const FULL_DEMO: [&str; 2] = ["demo", "--port=0"];

/// A demo whose first start was stopped while it stored the class's work.
fn after_an_interruption() -> Site {
    let data = tempfile::tempdir().unwrap();
    let mut starting = command(data.path(), &FULL_DEMO);
    let mut first = starting.stderr(Stdio::piped()).spawn().unwrap();
    let mut notes = BufReader::new(first.stderr.take().unwrap()).lines();
    assert!(notes.next().unwrap().unwrap().contains("grading the class"));
    let mut sql = Sql::connect(data.path());
    wait_until("a log is stored", || {
        sql.text("SELECT is_called FROM submissions_id_seq") == "true"
    });
    drop(sql);
    kill(
        Pid::from_raw(first.id().try_into().unwrap()),
        Signal::SIGINT,
    )
    .unwrap();
    let ending = first.wait_with_output().unwrap();
    assert!(ending.status.success() && ending.stdout.is_empty());
    let server = Process::start(data.path(), &FULL_DEMO);
    Site { server, data }
}

#[test]
fn the_full_demo_shows_a_term_in_progress_and_goes_on_taking_work() {
    let mut site = after_an_interruption();
    let mut staff = site.sign_in("instructor", DEMO_PASSWORD);
    let sheets = [1, 2, 3, 4].map(|id| staff.get(&format!("/assignments/{id}/marks.csv")));
    for sheet in &sheets {
        let best = row_of(sheet, "student-01").unwrap();
        assert_eq!(best["mark"], best["out_of"]);
        assert_eq!(sheet.text().lines().count(), 31);
    }
    for (lab, student, column, value) in [
        (4, 2, "status", "Verified"),
        (4, 3, "status", "Held for review"),
        (4, 4, "standing", "not_yet_due"),
        (4, 5, "standing", "not_yet_due"),
        (4, 6, "status", "Held for review"),
        (3, 5, "standing", "missing"),
        (3, 11, "days_late", "0"),
        (3, 14, "days_late", "2"),
        (2, 21, "standing", "excused"),
    ] {
        let row = row_of(&sheets[lab - 1], &format!("student-{student:02}")).unwrap();
        assert_eq!(row[column], value, "student {student} in lab {lab}");
    }
    assert_ne!(row_of(&sheets[1], "student-09").unwrap()["penalty"], "0");

    let mut sql = site.sql();
    for (least, rows) in [
        (100, "submissions WHERE state = 'marked'"),
        (30, "(SELECT DISTINCT score FROM submissions) scores"),
        (
            5,
            "(SELECT FROM submissions GROUP BY variant_id HAVING count(*) > 1) again",
        ),
        (
            10,
            "submissions WHERE breakdown::text LIKE '%Not answered%'",
        ),
        (
            10,
            "submissions WHERE breakdown::text LIKE '%a figure in Hz%'",
        ),
        (5, "reports WHERE is_marked"),
        (10, "reports WHERE NOT is_marked"),
        (15, "enrolments WHERE section = 'B'"),
        (2, "section_deadlines WHERE section = 'B'"),
    ] {
        let count: u32 = sql
            .text(&format!("SELECT count(*) FROM {rows}"))
            .parse()
            .unwrap();
        assert!(count >= least, "{count} {rows}");
    }
    let odd = "SELECT count(*) FROM submissions WHERE score IS NULL OR received_at > now() - interval '1 h'";
    assert_eq!(sql.text(odd), "0");
    staff
        .get("/courses/1/requests")
        .assert_says(200, "student-08");
    let unread = "SELECT count(*) FROM kit_readings WHERE NOT is_read";
    wait_until("every log's kit is read", || sql.text(unread) == "0");
    let kits = staff.get("/courses/1/kits");
    kits.assert_says(200, "Virtual kits <span class=\"quiet\">1 of 6 to check");
    kits.assert_says(200, "Drifting");
    kits.assert_says(200, "name=\"assignment.9\"");
    let login = site.visitor().get("/login").text();
    assert_eq!(login.matches("<code>student-").count(), 7);

    let gains_of = |id: u32, login: &str| {
        site.sql().text(&format!(
            "SELECT btrim(variant_json::json ->> 'reference_gains', '[]') FROM variants
             JOIN users ON users.id = user_id WHERE login = '{login}' AND assignment_id = {id}"
        ))
    };
    let report = sql.text("SELECT report_id FROM report_authors WHERE user_id = 3");
    let pdf = staff.get(&format!("/reports/{report}/file")).text();
    let gains = gains_of(3, "student-01");
    let kp: f32 = gains.split(',').next().unwrap().parse().unwrap();
    assert!(pdf.contains(&format!("Kp = {kp},")), "{pdf}");
    let index: usize = pdf.lines().nth_back(1).unwrap().parse().unwrap();
    assert!(pdf[index..].starts_with("xref\n"));

    // It is started again half a year later.
    let gains = gains_of(4, "student-04");
    let earlier = "due_at = due_at - interval '183 days'";
    sql.run(&format!(
        "UPDATE assignments SET {earlier}; UPDATE section_deadlines SET {earlier}; UPDATE extensions SET {earlier};
         UPDATE submissions SET received_at = received_at - interval '183 days';
         UPDATE reports SET received_at = received_at - interval '183 days'"
    ));
    drop(sql);
    assert!(site.server.stop(Signal::SIGTERM).success());
    site.server = Process::start(site.data.path(), &FULL_DEMO);
    let [mut staff, mut student, _] =
        ["instructor", "student-04", "student-30"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    assert_eq!(
        staff.get("/assignments/2/marks.csv").text(),
        sheets[1].text()
    );
    student.save_reference_answers(4);
    let log = student
        .post("/assignments/4/kit", &[("gains", &gains)])
        .body;
    let taken = student.upload("/assignments/4/submissions", &log);
    student.result(taken.header("location"));
    let row = row_of(&staff.get("/assignments/4/marks.csv"), "student-04").unwrap();
    assert_eq!(row["mark"], "100");
}

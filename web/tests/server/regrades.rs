//! Bulk regrades and regrade requests. In the demo, 3 is a later copy of 1, and 4 lost rows.

use crate::support::{Client, DEMO_PASSWORD, Process, Reply, Site, row_of, wait_until};

const REGRADE: &str = "/assignments/1/regrade";

fn step(staff: &mut Client, step: &str, id: &str) -> Reply {
    staff.post(REGRADE, &[("step", step), ("regrade", id)])
}

fn mark(staff: &mut Client, login: &str) -> String {
    row_of(&staff.get("/assignments/1/marks.csv"), login).unwrap()["mark"].clone()
}

fn set_first_points(staff: &mut Client, revision: &str, points: &str) {
    let toml = staff
        .get("/assignments/1/export?file=assignment.toml")
        .text();
    let fields = [
        ("toml", &*toml),
        ("brief", "Brief"),
        ("revision", revision),
        ("criteria.0.points", points),
    ];
    assert_eq!(staff.post("/assignments/1/edit", &fields).status, 303);
}

#[test]
fn a_regrade_shows_its_changes_first_and_keeps_overrides_and_decisions() {
    let site = Site::demo();
    let (mut staff, mut sql) = (site.sign_in("instructor", DEMO_PASSWORD), site.sql());
    for (id, ruling) in [(3, "upheld"), (4, "cleared")] {
        staff.post(
            &format!("/submissions/{id}/decisions"),
            &[("ruling", ruling), ("note", "Seen")],
        );
    }
    sql.run(
        "INSERT INTO overrides (assignment_id, user_id, score, reason)
        SELECT 1, id, 12, 'Agreed' FROM users WHERE login = 'student-02'",
    );
    set_first_points(&mut staff, "1", "500");
    let before = mark(&mut staff, "student-01");
    staff
        .get(REGRADE)
        .assert_says(200, "A regrade is needed: 4");

    for _double_click in 0..2 {
        assert_eq!(step(&mut staff, "start", "0").status, 303);
    }
    let preview = staff.result(REGRADE);
    assert_eq!(mark(&mut staff, "student-01"), before);
    assert_eq!(step(&mut staff, "apply", "1").status, 303);
    step(&mut staff, "apply", "1").assert_says(400, "already been applied");

    let after = mark(&mut staff, "student-01");
    assert!(after.parse::<f64>().unwrap() > 500.0);
    // Still verified, although its copy is now on record.
    preview.assert_says(
        200,
        &format!("<td>{before} (Verified)</td><td>{after} (Verified)</td>"),
    );
    // 12 of 100, out of the new total of 598.
    assert_eq!(mark(&mut staff, "student-02"), "71.8");
    preview.assert_says(200, "<td>71.8 (Verified)</td><td>71.8 (Verified)</td>");
    staff.get("/submissions/3").assert_says(200, "Not counted");
    staff
        .get("/submissions/4")
        .assert_says(200, "Cleared by staff");
    assert!(!staff.get(REGRADE).text().contains("A regrade is needed"));
    let cleared = mark(&mut staff, "student-06");
    let audit = staff.get("/courses/1/audit.csv?action=regrade&text=student-06");
    audit.assert_says(
        200,
        &format!("(Cleared by staff),{cleared} (Cleared by staff)"),
    );
}

#[test]
fn a_log_that_cannot_be_graded_again_is_named_and_keeps_its_mark() {
    let site = Site::demo();
    let (mut staff, mut sql) = (site.sign_in("instructor", DEMO_PASSWORD), site.sql());
    let before = mark(&mut staff, "student-01");
    sql.run("UPDATE submissions SET log_zstd = 'damaged' WHERE id = 1");
    staff.post("/assignments/1/settings", &[("accept_virtual", "false")]);
    step(&mut staff, "start", "0");
    wait_until("the tries run out", || {
        sql.run("UPDATE regrade_results SET run_after = now() WHERE submission_id = 1");
        sql.text("SELECT count(*) FROM regrade_results WHERE state = 'queued'") == "0"
    });
    let preview = staff.get(REGRADE);
    preview.assert_says(200, "graded again <span class=\"quiet\">1<");
    preview.assert_says(200, "Submission 1</a> by student-01");
    assert_eq!(step(&mut staff, "apply", "1").status, 303);
    assert_eq!(mark(&mut staff, "student-01"), before);

    step(&mut staff, "start", "0");
    set_first_points(&mut staff, "2", "500");
    step(&mut staff, "apply", "2").assert_says(400, "was edited after");
    assert_eq!(step(&mut staff, "discard", "2").status, 303);
    assert_eq!(sql.text("SELECT count(*) FROM regrade_results"), "0");
}

#[test]
fn a_live_upload_goes_ahead_of_a_regrade_that_was_queued_first() {
    let site = Site::serve(&["--workers=0"]);
    let mut staff = site.set_up_course();
    let mut student = site.activate(&mut staff, "student-01");
    let work = || Process::start(site.data.path(), &["worker", "--workers=1"]);
    let log = site.good_log(&mut student, "student-01");
    let (first, worker) = (student.submit(&log), work());
    student.result(&first);
    drop(worker);

    step(&mut staff, "start", "0");
    staff.get(REGRADE).assert_says(200, "0 of 1 submissions");
    step(&mut staff, "apply", "1").assert_says(400, "still running");
    assert_ne!(student.submit(&[&log[..], b"\n"].concat()), first);
    let mut sql = site.sql();
    sql.run(
        "CREATE TABLE uploads_waiting (count BIGINT);
         CREATE FUNCTION watch() RETURNS trigger LANGUAGE plpgsql AS
            'BEGIN INSERT INTO uploads_waiting SELECT count(*) FROM jobs; RETURN NEW; END';
         CREATE TRIGGER watch AFTER UPDATE ON regrade_results FOR EACH ROW EXECUTE FUNCTION watch()",
    );
    let _worker = work();
    staff.result(REGRADE).assert_says(200, "Would change: 0");
    assert_eq!(sql.text("SELECT max(count) FROM uploads_waiting"), "0");
}

#[test]
fn a_student_asks_once_the_mark_is_released_and_staff_resolve_it() {
    let site = Site::demo();
    let [mut student, mut classmate, mut staff] =
        ["student-01", "student-02", "assistant"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    let (own, mut sql) = ("/assignments/1/request", site.sql());
    let ask = [("body", "<b>Overshoot"), ("resolves", "true")];
    sql.run("UPDATE assignments SET release = 'by_hand'");
    student.post(own, &ask).assert_says(422, "no released mark");
    sql.run("UPDATE assignments SET release = 'at_once'");
    student
        .post(own, &[("body", " ")])
        .assert_says(422, "Write a message");
    student.post(own, &ask);
    let thread = student.post(own, &ask).header("location").to_owned();
    assert_eq!(sql.text("SELECT count(*) FROM regrade_messages"), "1");

    assert_eq!(classmate.get(&thread).status, 403);
    assert_eq!(classmate.post(&thread, &ask).status, 403);
    let queue = "/courses/1/requests";
    staff.get(queue).assert_says(200, "Waiting for staff");
    staff.get(&thread).assert_says(200, "&#60;b&#62;Overshoot");
    staff.post(&thread, &[("body", "It is right."), ("resolves", "true")]);
    staff.get(queue).assert_says(200, "Resolved");
    student.get(own).assert_says(200, "It is right.");
    student.post(own, &[("body", "Look at the plot.")]);
    staff.get(queue).assert_says(200, "Waiting for staff");
    student.get(own).assert_says(200, "Waiting for staff");
}

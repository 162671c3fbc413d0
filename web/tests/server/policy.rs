//! Deadlines, attempts, extensions, overrides and the release of marks.

use crate::support::{Client, DEMO_PASSWORD, Site, row_of};

const POLICY: &str = "/assignments/1/policy";
const UPLOAD: &str = "/assignments/1/submissions";
/// The demo's `student-01`, who made submission 1.
const STUDENT_01: &str = "/assignments/1/students/3";

fn demo_with(login: &str) -> (Site, Client, Client) {
    let site = Site::demo();
    let [instructor, student] =
        ["instructor", login].map(|login| site.sign_in(login, DEMO_PASSWORD));
    (site, instructor, student)
}

#[track_caller]
fn save(instructor: &mut Client, path: &str, fields: &[(&str, &str)]) {
    let reply = instructor.post(path, &[fields, &[("reason", "Agreed")]].concat());
    assert_eq!(reply.status, 303, "{}", reply.text());
}

fn exported(instructor: &mut Client, login: &str, column: &str) -> String {
    row_of(&instructor.get("/assignments/1/marks.csv"), login).unwrap()[column].clone()
}

#[test]
fn lateness_follows_local_deadlines_across_daylight_saving_and_is_the_same_everywhere() {
    let (site, mut instructor, mut student) = demo_with("student-01");
    save(
        &mut instructor,
        "/courses/1/time-zone",
        &[("zone", "America/Los_Angeles")],
    );
    for (due, words) in [
        ("2025-03-09T02:30", "does not exist"),
        ("2025-11-02T01:30", "occurs twice"),
    ] {
        instructor
            .post(POLICY, &[("due", due)])
            .assert_says(422, words);
    }
    save(
        &mut instructor,
        POLICY,
        &[("due", "2025-03-08T17:00"), ("penalty", "10")],
    );
    let mut sql = site.sql();
    assert_eq!(
        sql.text("SELECT due_at = '2025-03-09 01:00Z' FROM assignments WHERE id = 1"),
        "true"
    );
    // One second past 17:00 on the first Monday of summer time. It was graded long after.
    sql.run("UPDATE submissions SET score = 80, received_at = '2025-03-11 00:00:01Z' WHERE id = 1");

    let extension = format!("{STUDENT_01}/extension");
    for (due, shown, late, mark) in [
        ("", "2025-03-08 17:00 PST", Some("2 days late"), "64"),
        (
            "2025-03-10T17:00",
            "2025-03-10 17:00 PDT",
            Some("1 day late"),
            "72",
        ),
        ("2025-03-10T17:01", "2025-03-10 17:01 PDT", None, "80"),
    ] {
        save(&mut instructor, &extension, &[("due", due)]);
        let result = student.get("/submissions/1");
        result.assert_says(200, "2025-03-10 17:00:01 PDT");
        result.assert_says(200, late.unwrap_or("Verified"));
        for page in [
            student.get("/courses/1"),
            student.get("/assignments/1"),
            instructor.get(STUDENT_01),
        ] {
            page.assert_says(200, shown);
            page.assert_says(200, &format!("{mark} / "));
            assert!(page.text().contains(late.unwrap_or("")));
            assert_eq!(
                page.text().contains("day late") || page.text().contains("days late"),
                late.is_some()
            );
        }
        assert_eq!(exported(&mut instructor, "student-01", "mark"), mark);
    }
    assert_eq!(
        sql.text("SELECT count(*) FROM audit_log WHERE action IN ('policy', 'extension')"),
        "4"
    );
}

#[test]
fn simultaneous_uploads_cannot_pass_the_limit_and_our_fault_gives_the_attempt_back() {
    let (site, mut instructor, mut student) = demo_with("student-04");
    save(&mut instructor, POLICY, &[("attempts", "2")]);
    let log = site.good_log(&mut student, "student-04");
    let copy = |blank_lines| [log.clone(), vec![b'\n'; blank_lines]].concat();
    let send_at_once = |files: &[Vec<u8>]| {
        std::thread::scope(|scope| {
            let send = |file| {
                let mut student = student.clone();
                scope.spawn(move || student.upload(UPLOAD, file).status)
            };
            let sending: Vec<_> = files.iter().map(Vec::as_slice).map(send).collect();
            let statuses = sending.into_iter().map(|thread| thread.join().unwrap());
            statuses.filter(|&status| status == 303).count()
        })
    };
    assert_eq!(send_at_once(&[1, 2, 3, 4, 5, 6].map(copy)), 2);
    assert_eq!(exported(&mut instructor, "student-04", "attempts"), "2");

    let mut sql = site.sql();
    crate::support::wait_until("both are graded", || {
        sql.text("SELECT count(*) FROM jobs") == "0"
    });
    sql.run(
        "UPDATE submissions SET state = 'failed', score = NULL, report_json = NULL
         WHERE id = (SELECT max(id) FROM submissions)",
    );
    // A double click on the last attempt: both halves are taken, as one.
    assert_eq!(send_at_once(&[7, 7].map(copy)), 2);
    assert_eq!(exported(&mut instructor, "student-04", "attempts"), "2");
    assert_eq!(send_at_once(&[copy(8)]), 0);
}

#[test]
fn nothing_is_given_before_opening_and_a_log_refused_after_closing_is_kept() {
    let (site, mut instructor, mut student) = demo_with("student-04");
    let log = site.good_log(&mut student, "student-04");
    save(&mut instructor, POLICY, &[("opens", "2190-01-01T09:00")]);
    for path in [
        "/assignments/1",
        "/assignments/1/image",
        "/assignments/1/starter",
    ] {
        student
            .get(path)
            .assert_says(409, "opens at 2190-01-01 09:00 UTC");
    }
    save(&mut instructor, POLICY, &[("closes", "2020-01-01T09:00")]);
    student
        .upload(UPLOAD, &log)
        .assert_says(422, "closed at 2020-01-01 09:00 UTC");
    save(
        &mut instructor,
        "/assignments/1/students/6/extension",
        &[("closes", "2190-01-01T09:00")],
    );
    let taken = student.post_multipart(UPLOAD, &[("log", "kept")], None);
    assert!(
        student
            .get(&format!("{}/log", taken.header("location")))
            .body
            == log
    );
}

#[test]
fn checking_a_log_is_free_and_names_nobody() {
    let (site, mut instructor, mut student) = demo_with("student-04");
    let log = site.good_log(&mut student, "student-04");
    let anothers = instructor.get("/submissions/1/log").body;
    for (file, status, words) in [
        (&log[..], 200, "readable, complete and from your own"),
        (&log[..log.len() / 3], 422, "The run ended after"),
        (&anothers[..], 422, "Download your firmware"),
    ] {
        let page = student.post_multipart(UPLOAD, &[("check", "true")], Some(file));
        page.assert_says(status, words);
        assert!(!page.text().contains("tudent-01") && !page.text().contains("Student 01"));
    }
    assert_eq!(exported(&mut instructor, "student-04", "attempts"), "0");
}

#[test]
fn an_override_needs_a_reason_and_no_mark_shows_until_release() {
    let (site, mut instructor, mut student) = demo_with("student-01");
    site.sql()
        .run("UPDATE submissions SET score = 73.3 WHERE id = 1");
    let path = format!("{STUDENT_01}/override");
    instructor
        .post(&path, &[("score", "41.7")])
        .assert_says(422, "Fill in the reason");
    instructor
        .post(&path, &[("score", "NaN"), ("reason", "Typo")])
        .assert_says(422, "from 0 to");
    save(&mut instructor, &path, &[("score", "41.7")]);
    save(&mut instructor, POLICY, &[("release", "by_hand")]);
    assert_eq!(exported(&mut instructor, "student-01", "mark"), "41.7");
    let pages = ["/courses/1", "/assignments/1", "/submissions/1"];
    for page in pages {
        let text = student.get(page).text();
        assert!(text.contains("Not released"), "{page}");
        for secret in [
            "41.7 /",
            ">73.3",
            "Criteria</h2>\n<div",
            "class=\"plots",
            "Staff set",
        ] {
            assert!(!text.contains(secret), "{secret} in {page}");
        }
    }
    save(&mut instructor, "/assignments/1/release", &[]);
    for page in pages {
        student.get(page).assert_says(200, "41.7 /");
    }
    save(&mut instructor, &path, &[("remove", "true")]);
    assert_eq!(exported(&mut instructor, "student-01", "mark"), "73.3");
}

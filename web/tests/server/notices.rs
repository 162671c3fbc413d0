//! Notices of marks, replies and deadlines, on the site and by mail.

use chrono::{TimeDelta, Utc};

use crate::backup::{admin, restored};
use crate::mail::{next_mail, site_with_mail};
use crate::support::{Client, PASSWORD, Process, Site, Sql, pdf, wait_until, with_a_gap};
use crate::upgrade::upgrade;

/// Their ids are 2 to 6.
const ROSTER: &str = "login,email\nstudent-01,one@example.edu\nstudent-02,two@example.edu\n\
    student-03,three@example.edu\nstudent-04,four@example.edu\nstudent-05,five@example.edu\n";
const READY: &str = "Your mark for Suspended";

/// The owner of each notice of this kind.
fn told(sql: &mut Sql, kind: &str) -> String {
    sql.text(&format!(
        "SELECT coalesce(string_agg(user_id::text, ' ' ORDER BY user_id), '') FROM notices WHERE kind = '{kind}'"
    ))
}

/// Waits until the sweep has seen everything that has happened to marks, and gives whom it has told.
fn told_of_marks(sql: &mut Sql) -> String {
    wait_until("the sweep has caught up", || {
        sql.text(
            "SELECT NOT EXISTS (SELECT FROM mark_changes WHERE look_at <= now()) AND NOT EXISTS (
                 SELECT FROM assignments a LEFT JOIN seen_releases s ON s.assignment_id = a.id
                 WHERE a.release_at IS DISTINCT FROM s.release_at OR coalesce(s.is_released, TRUE)
                     <> (a.release = 'at_once' OR coalesce(a.release_at <= now(), FALSE)))",
        ) == "true"
    });
    told(sql, "marks")
}

fn let_mail_leave(sql: &mut Sql) {
    sql.run("UPDATE notices SET run_after = now() WHERE mail = 'queued'");
    wait_until("the queue is empty", || {
        sql.text("SELECT count(*) FROM notices WHERE mail = 'queued'") == "0"
    });
}

#[track_caller]
fn change(staff: &mut Client, path: &str, fields: &[(&str, &str)]) {
    let fields = [fields, &[("reason", "Agreed")]].concat();
    let reply = staff.post(&format!("/assignments/1/{path}"), &fields);
    assert_eq!(reply.status, 303, "{}", reply.text());
}

fn in_hours(hours: i64) -> String {
    (Utc::now() + TimeDelta::hours(hours))
        .format("%Y-%m-%dT%H:%M")
        .to_string()
}

fn unread(client: &mut Client) -> String {
    let page = client.get("/password").text();
    let count = page.split_once("Notices <span class=\"badge held\">");
    count
        .map_or("0", |(_, rest)| rest.split(' ').next().unwrap())
        .into()
}

#[test]
fn a_mark_is_told_once_it_is_released_and_final_and_withholding_takes_that_back() {
    let (site, inbox) = site_with_mail();
    let _second = Process::start(
        site.data.path(),
        &["serve", "--listen=127.0.0.1:0", "--workers=0"],
    );
    let (mut staff, sql) = (site.set_up_class(ROSTER, "student"), &mut site.sql());
    change(&mut staff, "rubric", &[("rubric", "Plots: 10")]);
    let [mut quick, mut held, mut writer] =
        ["student-01", "student-02", "student-03"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut quick, "student-01");
    let result = quick.submit(&log);
    quick.result(&result).assert_says(200, "Verified");
    assert_eq!(told_of_marks(sql), "");

    change(&mut staff, "release", &[("withhold", "true")]);
    let log = with_a_gap(&site.good_log(&mut held, "student-02"));
    let case = held.submit(&log);
    held.result(&case);
    writer.upload("/assignments/1/report", &pdf("mine"));
    change(&mut staff, "students/5/override", &[("score", "55")]);
    staff.post("/courses/1/people/drop", &[("login", "student-04")]);
    assert_eq!(told_of_marks(sql), "");
    change(&mut staff, "release", &[]);
    assert_eq!(
        (told_of_marks(sql), unread(&mut quick)),
        ("2".into(), "1".into())
    );
    change(&mut staff, "release", &[("withhold", "true")]);
    assert_eq!(
        (told_of_marks(sql), unread(&mut quick)),
        ("".into(), "0".into())
    );
    assert!(inbox.try_recv().is_err());

    change(
        &mut staff,
        "policy",
        &[("release", "at_time"), ("release_at", &in_hours(1))],
    );
    assert_eq!(told_of_marks(sql), "");
    sql.run("UPDATE assignments SET release_at = now()");
    assert_eq!(told_of_marks(sql), "2");
    let_mail_leave(sql);
    let mail = next_mail(&inbox);
    for words in [
        "To: one@",
        READY,
        "Control, Autumn",
        "example.edu/assignments/1\n",
        "To turn this mail off",
        "List-Unsubscribe: <https://lab.example.edu/notices#choices>",
    ] {
        assert!(mail.contains(words), "no {words} in {mail}");
    }

    staff.post("/courses/1/view-as", &[("login", "student-01")]);
    assert!(!staff.get("/courses/1").text().contains("/notices"));
    assert_eq!(
        [
            staff.get("/notices").status,
            staff.post("/notices/choices", &[]).status
        ],
        [403, 403]
    );
    staff.post("/view-as/leave", &[]);
    assert_eq!(unread(&mut quick), "1");
    quick.get("/notices").assert_says(200, READY);
    assert_eq!(unread(&mut quick), "0");

    change(&mut staff, "release", &[("withhold", "true")]);
    assert_eq!(told_of_marks(sql), "2");
    assert!(!quick.get("/notices").text().contains(READY));
    change(&mut staff, "students/6/override", &[("score", "55")]);
    change(&mut staff, "policy", &[("release", "at_once")]);
    assert_eq!(told_of_marks(sql), "2 6");

    held.post("/notices/choices", &[("site.marks", "true")]);
    writer.post("/notices/choices", &[("mail.marks", "true")]);
    staff.post(
        &format!("{case}/decisions"),
        &[("ruling", "cleared"), ("note", "A bad cable")],
    );
    staff.post("/reports/1", &[("version", "1"), ("points0", "7.5")]);
    assert_eq!(told_of_marks(sql), "2 3 4 6");
    assert_eq!([unread(&mut held), unread(&mut writer)], ["1", "0"]);
    // Only the writer's goes: one student has turned mail off, and one has never signed in.
    let_mail_leave(sql);
    let mail = next_mail(&inbox);
    assert!(
        mail.contains("To: three@") && !mail.contains("7.5"),
        "{mail}"
    );
    assert!(inbox.try_recv().is_err());
}

#[test]
fn replies_reach_the_other_side_after_any_password_link_and_a_passing_fault() {
    let (site, inbox) = site_with_mail();
    let roster = ROSTER.replace("one@", "busy@");
    let (mut staff, sql) = (site.set_up_class(&roster, "student"), &mut site.sql());
    staff.post(
        "/courses/1/people",
        &[("login", "student-05"), ("role", "ta")],
    );
    let [mut student, mut ta] =
        ["student-01", "student-05"].map(|login| site.activate(&mut staff, login));
    change(&mut staff, "students/2/override", &[("score", "55")]);
    change(&mut student, "request", &[("body", "Why 55?")]);
    assert_eq!(told(sql, "reply"), "");
    for _double_click in 0..2 {
        change(&mut ta, "request?student=2", &[("body", "It is 55.5 now")]);
    }
    assert_eq!(told(sql, "reply"), "2");
    student
        .get("/notices")
        .assert_says(200, "student-05 replied to your regrade request");
    let reply = "SELECT mail || tries FROM notices WHERE kind = 'reply'";
    wait_until("the first try is made", || sql.text(reply) == "queued1");
    // Links go one at a time too, so this one shows that the try is over.
    let mut visitor = site.visitor();
    visitor.get("/forgot-password");
    visitor.post("/forgot-password", &[("login", "student-02")]);
    assert!(next_mail(&inbox).contains("To: two@"));
    assert_eq!(sql.text(reply), "queued1");

    sql.run(
        "UPDATE users SET email = 'one@example.edu' WHERE id = 2;
         INSERT INTO notices (user_id, assignment_id, kind, message_id, is_on_site, mail, run_after)
         SELECT 2, 1, kind, message_id, FALSE, mail, now() FROM notices, generate_series(1, 20) WHERE kind = 'reply';
         UPDATE notices SET run_after = now() - interval '1 hour' WHERE kind = 'reply';
         INSERT INTO outbox (user_id, is_reset) VALUES (4, TRUE)",
    );
    // One notice may have been claimed in the instant before the link was there to be seen.
    let mails: Vec<String> = (0..22).map(|_| next_mail(&inbox)).collect();
    assert!(mails[..2].iter().any(|mail| mail.contains("To: three@")));
    assert!(mails[2].contains("/assignments/1/request\n") && !mails[2].contains("is 55"));
    assert_eq!(sql.text("SELECT max(tries) FROM notices"), "2");

    sql.run("DELETE FROM notices");
    change(&mut student, "request", &[("body", "Thank you")]);
    assert_eq!(told(sql, "reply"), "6");
    ta.get("/notices").assert_says(
        200,
        "href=\"/assignments/1/request?student=2\">student-01 wrote again",
    );
    staff.post(
        "/courses/1/people",
        &[("login", "student-05"), ("role", "student")],
    );
    ta.get("/notices").assert_says(200, "No notices yet");
    admin(site.data.path(), &["erase-student", "student-01", "--yes"]).unwrap();
    assert_eq!(sql.text("SELECT count(*) FROM notices"), "0");
}

#[test]
fn a_near_deadline_is_told_once_for_each_due_time_without_a_mail_server() {
    let site = Site::serve(&["--workers=0"]);
    let roster = format!("{ROSTER}student-06,\nstudent-07,\n");
    let (mut staff, sql) = (site.set_up_class(&roster, "student"), &mut site.sql());
    change(&mut staff, "rubric", &[("rubric", "Plots: 10")]);
    let [mut idle, mut runner, mut done] =
        ["student-01", "student-02", "student-03"].map(|login| site.activate(&mut staff, login));
    for (student, login) in [(&mut runner, "student-02"), (&mut done, "student-03")] {
        let log = site.good_log(student, login);
        student.submit(&log);
    }
    done.upload("/assignments/1/report", &pdf("mine"));
    change(&mut staff, "policy", &[("due", &in_hours(26))]);
    change(&mut staff, "students/5/override", &[("excuse", "true")]);
    change(
        &mut staff,
        "students/6/extension",
        &[("due", &in_hours(48))],
    );
    staff.post("/courses/1/people/drop", &[("login", "student-06")]);
    sql.run("UPDATE enrolments SET proof = 'link' WHERE user_id = 8");
    change(
        &mut staff,
        "policy",
        &[("opens", &in_hours(1)), ("due", &in_hours(2))],
    );

    let due = in_hours(20);
    change(&mut staff, "policy", &[("due", &due)]);
    let mut wait_for = |expected: &str| wait_until(expected, || told(sql, "deadline") == expected);
    wait_for("2 3");
    let page = idle.get("/notices");
    page.assert_says(200, &format!("is due at {} UTC", due.replace('T', " ")));
    page.assert_says(200, "handed in nothing");
    page.assert_says(200, "This site sends no mail");
    runner
        .get("/notices")
        .assert_says(200, "Only the report was missing");
    change(
        &mut staff,
        "students/6/extension",
        &[("due", &in_hours(23))],
    );
    wait_for("2 3 6");

    idle.post("/notices/choices", &[("site.marks", "true")]);
    change(&mut staff, "policy", &[("due", &in_hours(21))]);
    wait_for("2 2 3 3 6");
    assert_eq!([unread(&mut idle), unread(&mut runner)], ["0", "1"]);
    assert_eq!(
        sql.text("SELECT bool_and(by_mail) FROM notice_choices"),
        "true"
    );
    staff.post("/courses/1/people/drop", &[("login", "student-02")]);
    assert_eq!(unread(&mut runner), "0");

    // A section is due although the class is not.
    sql.run(
        "DELETE FROM notices; DELETE FROM extensions;
         UPDATE enrolments SET section = 'B' WHERE user_id = 6;
         INSERT INTO section_deadlines (assignment_id, section, due_at) VALUES (1, 'B', now() + interval '3 hours')",
    );
    change(&mut staff, "policy", &[]);
    wait_until("the section is told", || told(sql, "deadline") == "6");
    staff
        .get("/assignments/1/publish")
        .assert_says(200, "Section B</th><td>due: ");
}

#[test]
fn neither_an_upgrade_nor_a_restore_tells_of_old_releases() {
    let mut site = Site::serve(&[]);
    let mut staff = site.set_up_class(ROSTER, "student");
    change(&mut staff, "release", &[("withhold", "true")]);
    change(&mut staff, "students/2/override", &[("score", "55")]);
    change(&mut staff, "release", &[]);
    upgrade(&mut site, "");
    let (mut staff, sql) = (site.sign_in("instructor", PASSWORD), &mut site.sql());
    staff
        .get("/assignments/1/publish")
        .assert_says(200, "before Upright recorded downloads");
    change(&mut staff, "policy", &[("release", "at_once")]);
    change(&mut staff, "students/3/override", &[("score", "55")]);
    assert_eq!(told_of_marks(sql), "3");

    // The backup has mail waiting, and a release that comes after it was made.
    sql.run(
        "SELECT pg_advisory_lock(x'6e6f7469636573'::bigint);
         UPDATE assignments SET release = 'at_time', release_at = now();
         UPDATE seen_releases SET is_released = FALSE",
    );
    let file = site.data.path().join("site.backup");
    admin(site.data.path(), &["backup", file.to_str().unwrap()]).unwrap();
    let copy = restored(&file);
    assert_eq!(told_of_marks(&mut copy.sql()), "3");
    assert_eq!(copy.sql().text("SELECT mail FROM notices"), "none");
}

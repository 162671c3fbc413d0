//! The page before publishing, and taking an assignment back.

use crate::support::{
    Client, NEW_ASSIGNMENT, OpenUpload, Site, pdf, set_first_criterion, wait_until,
};

const PAGE: &str = "/assignments/1/publish";

#[track_caller]
fn unpublish_and_publish(staff: &mut Client) {
    for path in ["/assignments/1/unpublish", PAGE] {
        let reply = staff.post(path, &[]);
        assert_eq!(reply.status, 303, "{}", reply.text());
    }
}

#[track_caller]
fn assert_too_late(staff: &mut Client, why: &str) {
    assert!(!staff.get(PAGE).text().contains("/unpublish"));
    staff
        .post("/assignments/1/unpublish", &[])
        .assert_says(422, why);
}

#[test]
fn the_page_says_what_is_fixed_and_publishing_is_undone_until_a_student_starts() {
    let site = Site::serve(&["--workers=0"]);
    let (mut staff, mut sql) = (site.set_up_course(), site.sql());
    let mut student = site.activate(&mut staff, "student-01");
    assert_eq!(student.get("/assignments/1").status, 200);
    let log = site.good_log(&mut staff, "instructor");
    staff.submit(&log);
    staff.get(PAGE).assert_says(200, ">Unpublish</button>");
    for _double_click in 0..2 {
        assert_eq!(staff.post("/assignments/1/unpublish", &[]).status, 303);
    }
    assert_eq!(student.get("/assignments/1").status, 404);
    let page = staff.get(PAGE);
    for words in [
        "one student gets a variant",
        "Two PIDs",
        "highest speed from ",
        "There is no deadline",
        "fairness report",
        ">Publish</button>",
    ] {
        page.assert_says(200, words);
    }
    let shown = sql.text("SELECT revision FROM assignments");
    set_first_criterion(&mut staff, 1, 5.0);
    staff.post("/assignments/1/policy", &[("due", "2020-03-14T17:00")]);
    let page = staff.post(PAGE, &[("revision", &shown)]);
    for words in [
        "edited while this page was open",
        "103 in all",
        "2020-03-14 17:00 UTC",
        "has already passed",
    ] {
        page.assert_says(422, words);
    }
    let shown = sql.text("SELECT revision FROM assignments");
    assert_eq!(staff.post(PAGE, &[("revision", &shown)]).status, 303);
    let entries =
        "SELECT string_agg(after, ' ' ORDER BY id) FROM audit_log WHERE action = 'publish'";
    assert_eq!(sql.text(entries), "Published Draft Published");

    staff.post(
        "/assignments/1/students/2/override",
        &[("score", "5"), ("reason", "Agreed")],
    );
    assert_too_late(&mut staff, "1 student has been given a mark");
    student.post("/assignments/1/request", &[("body", "Why?")]);
    sql.run("DELETE FROM overrides");
    assert_too_late(&mut staff, "1 student has asked for a regrade");
    sql.run("DELETE FROM regrade_messages");
    unpublish_and_publish(&mut staff);
    student.post_multipart(
        "/assignments/1/submissions",
        &[("save", "true")],
        Some(b"notes"),
    );
    assert_too_late(&mut staff, "1 student has saved answers or a log");
    sql.run("DELETE FROM draft_logs");
    student.submit(b"not a log");
    staff.post("/courses/1/people/drop", &[("login", "student-01")]);
    assert_too_late(&mut staff, "1 student has handed in work");

    staff.post("/courses/1/assignments", &NEW_ASSIGNMENT);
    staff
        .get("/assignments/2/publish")
        .assert_says(200, "has no students yet");
}

#[test]
fn an_upload_and_unpublishing_never_both_succeed() {
    let site = Site::serve(&["--workers=0"]);
    let (mut staff, mut sql) = (site.set_up_course(), site.sql());
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    let student = site.activate(&mut staff, "student-01");
    let mut holder = site.sql();
    let mut wait_for_locks = |count: &str| {
        let waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query !~ 'notices'";
        wait_until("the requests are held up", || sql.text(waiting) == count);
    };

    // The upload has opened the assignment, and has yet to store anything.
    for (path, table) in [("submissions", "variants"), ("report", "assignments")] {
        holder.run(&format!("BEGIN; SELECT FROM {table} FOR NO KEY UPDATE"));
        let path = format!("/assignments/1/{path}");
        let mut upload = OpenUpload::begin(&site, &student, &path, &pdf("mine"), 1);
        upload.send_the_rest();
        wait_for_locks("1");
        holder.run("UPDATE assignments SET published_at = NULL; COMMIT");
        assert_eq!(upload.status_line(), "HTTP/1.1 409");
        let stored = "SELECT (SELECT count(*) FROM submissions) + (SELECT count(*) FROM reports)";
        assert_eq!(holder.text(stored), "0");
        staff.post(PAGE, &[]);
    }

    // The upload has stored its log, and has yet to commit.
    holder.run("BEGIN; LOCK TABLE jobs IN SHARE MODE");
    std::thread::scope(|scope| {
        let upload = scope.spawn(|| student.clone().submit(b"not a log"));
        wait_for_locks("1");
        let undo = scope.spawn(|| staff.post("/assignments/1/unpublish", &[]));
        wait_for_locks("2");
        holder.run("COMMIT");
        upload.join().unwrap();
        undo.join()
            .unwrap()
            .assert_says(422, "1 student has handed in work");
    });
}

#[test]
fn a_download_by_any_route_ends_the_chance_to_unpublish() {
    let site = Site::serve(&["--workers=0"]);
    let (mut staff, mut sql) = (site.set_up_course(), site.sql());
    sql.run("UPDATE assignments SET spec_toml = E'own_code = true\\n' || spec_toml");
    let mut student = site.activate(&mut staff, "student-01");
    student.make_token();
    assert_eq!(staff.get("/assignments/1/image").status, 200);
    assert_eq!(student.get("/assignments/1/image?gains=many").status, 422);
    unpublish_and_publish(&mut staff);
    let why = "1 student has downloaded";
    for path in [
        "/assignments/1/image",
        "/assignments/1/image?block=true",
        "/api/v1/assignments/1/image",
    ] {
        assert_eq!(student.get(path).status, 200);
        assert_too_late(&mut staff, why);
        sql.run("DELETE FROM downloads");
    }
    site.good_log(&mut student, "student-01");
    assert_too_late(&mut staff, why);
    sql.run("DELETE FROM downloads");

    // A download that had opened the assignment gets nothing once that is withdrawn or redesigned.
    for change in [
        "DELETE FROM variants",
        "UPDATE assignments SET published_at = NULL",
    ] {
        student.get("/assignments/1");
        sql.run("BEGIN; SELECT FROM assignments FOR UPDATE");
        let mut watcher = site.sql();
        std::thread::scope(|scope| {
            let download = scope.spawn(|| student.get("/assignments/1/image"));
            let waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'";
            wait_until("the download is held up", || watcher.text(waiting) != "0");
            sql.run(&format!("{change}; COMMIT"));
            download
                .join()
                .unwrap()
                .assert_says(409, "no file was made");
        });
    }
    assert_eq!(sql.text("SELECT count(*) FROM downloads"), "0");
}

#[test]
fn students_keep_the_numbers_that_they_may_have_read_unless_the_design_changes() {
    let site = Site::serve(&["--workers=0"]);
    let roster = "login,group\nstudent-01,A\nstudent-02,A\nstudent-03,\n";
    let (mut staff, mut sql) = (site.set_up_class(roster, "group"), site.sql());
    let held = "SELECT string_agg(variant_json, '' ORDER BY user_id) FROM variants WHERE retired_at IS NULL";
    let before = sql.text(held);
    staff.post("/courses/1/people/drop", &[("login", "student-02")]);
    assert_eq!(staff.post("/assignments/1/unpublish", &[]).status, 303);
    crate::support::set_first_criterion(&mut staff, 1, 9.0);
    staff
        .get("/assignments/1/edit")
        .assert_says(200, "may have read their numbers");
    assert_eq!(staff.post(PAGE, &[]).status, 303);
    assert_eq!(sql.text(held), before);

    // A change of group while it is a draft is followed, as it is once published.
    staff.post("/assignments/1/unpublish", &[]);
    staff.post(
        "/courses/1/groups",
        &[("login", "student-03"), ("group", "A")],
    );
    assert_eq!(staff.post(PAGE, &[]).status, 303);
    site.activate(&mut staff, "student-03")
        .get("/assignments/1");
    assert_eq!(
        sql.text("SELECT count(DISTINCT variant_json) FROM variants WHERE retired_at IS NULL"),
        "1"
    );
}

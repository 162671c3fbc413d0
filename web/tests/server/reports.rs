//! PDF reports, from the rubric to the released mark.

use crate::support::{Client, DEMO_PASSWORD, OpenUpload, Reply, Site, exported_row, pdf, row_of};

const OWN: &str = "/assignments/1/report";

fn set_rubric(staff: &mut Client, rubric: &str) -> Reply {
    staff.post("/assignments/1/rubric", &[("rubric", rubric)])
}

fn mark(staff: &mut Client, id: u32, version: &str, points: &str) -> Reply {
    let fields = [
        ("version", version),
        ("points0", points),
        ("points1", "4"),
        ("comment0", "Label the axes"),
    ];
    staff.post(&format!("/reports/{id}"), &fields)
}

#[test]
fn a_report_is_checked_replaced_marked_and_shown_on_release() {
    let site = Site::demo();
    let [mut student, mut classmate, mut staff] =
        ["student-04", "student-05", "instructor"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    student
        .upload(OWN, &pdf("early"))
        .assert_says(422, "has no report");
    set_rubric(&mut staff, "Plots: 10\nDiscussion: 5");
    student.upload(OWN, b"<html>").assert_says(422, "not a PDF");
    student
        .upload(OWN, b"%PDF-1.7\n1 0 obj")
        .assert_says(422, "cut short");
    student
        .upload(OWN, &vec![b' '; 21 << 20])
        .assert_says(422, "limit of 20 MiB");
    student.upload(OWN, &pdf("first"));
    student.upload(OWN, &pdf("second"));
    classmate.upload(OWN, &pdf("other"));
    assert_eq!(student.get("/reports/1/file").body, pdf("first"));
    let file = staff.get("/reports/2/file");
    assert_eq!(file.body, pdf("second"));
    assert!(file.header("content-disposition").starts_with("attachment"));

    let mut sql = site.sql();
    sql.run("UPDATE assignments SET release = 'by_hand', closes_at = now(), due_at = now()");
    student
        .upload(OWN, &pdf("third"))
        .assert_says(422, "closed at");
    staff.get("/reports/1").assert_says(200, "A later file");
    mark(&mut staff, 2, "1", "11").assert_says(422, "from 0 to 10");
    assert_eq!(
        mark(&mut staff, 2, "1", "7.5").header("location"),
        "/reports/3"
    );
    mark(&mut staff, 2, "1", "2").assert_says(422, "someone else marked");
    mark(&mut staff, 1, "1", "1");
    let row = row_of(&staff.get("/assignments/1/marks.csv"), "student-04").unwrap();
    assert_eq!(row["mark"], "11.5");
    set_rubric(&mut staff, "Plots: 10").assert_says(422, "Marking has begun");

    let hidden = student.get(OWN).text();
    assert!(
        !hidden.contains("Label the axes") && !hidden.contains("7.5") && !hidden.contains("11.5")
    );
    sql.run("UPDATE assignments SET release = 'at_once'");
    student.get(OWN).assert_says(200, "Label the axes");
    student.get(OWN).assert_says(200, "11.5 / 15");
}

#[test]
fn a_group_shares_a_report_that_a_leaver_cannot_replace() {
    let site = Site::demo();
    let [mut stays, mut leaves, mut staff] =
        ["student-04", "student-05", "instructor"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    let mut sql = site.sql();
    sql.run(
        "UPDATE assignments SET spec_toml = replace(spec_toml, '[profile]', E'[profile]\\nper = \"group\"') WHERE id = 1;
         UPDATE enrolments SET group_name = 'Red'
         WHERE user_id IN (SELECT id FROM users WHERE login IN ('student-04', 'student-05'))",
    );
    set_rubric(&mut staff, "Plots: 10\nDiscussion: 5");
    stays.upload(OWN, &pdf("first"));
    leaves.upload(OWN, &pdf("ours"));
    mark(&mut staff, 2, "1", "6");
    for member in [&mut stays, &mut leaves] {
        member.get(OWN).assert_says(200, "10 / 15");
    }
    sql.run("UPDATE enrolments SET group_name = NULL");
    leaves.upload(OWN, &pdf("mine"));
    assert_eq!(stays.get("/reports/2/file").body, pdf("ours"));
    assert_eq!(leaves.get("/reports/3/file").body, pdf("mine"));
}

#[test]
fn a_marked_report_is_never_overwritten_and_its_feedback_stays_with_its_authors() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class("login,group\nstudent-01,Red\nstudent-02,Blue\n", "group");
    let [mut author, mut newcomer] =
        ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    set_rubric(&mut staff, "Plots: 10\nDiscussion: 5");
    author.upload(OWN, &pdf("marked"));
    mark(&mut staff, 1, "1", "6");
    staff.post(
        "/courses/1/groups",
        &[("login", "student-02"), ("group", "Red")],
    );

    newcomer.upload(OWN, &pdf("the newcomer's"));
    author
        .get(OWN)
        .assert_says(200, "It counts for student-01.");
    author.upload(OWN, &pdf("revised together"));
    author
        .get(OWN)
        .assert_says(200, "stands until staff mark the new one");
    author.get(OWN).assert_says(200, "Label the axes");
    assert_eq!(author.get("/reports/1/file").body, pdf("marked"));
    assert_eq!(newcomer.get("/reports/1/file").status, 404);
    assert!(!newcomer.get(OWN).text().contains("Label the axes"));
    let marks = |staff: &mut Client| {
        ["student-01", "student-02"].map(|login| exported_row(staff, login)["mark"].clone())
    };
    assert_eq!(marks(&mut staff), ["10", ""]);
    mark(&mut staff, 3, "1", "8");
    assert_eq!(marks(&mut staff), ["12", "12"]);
}

#[test]
fn a_mark_is_pending_everywhere_until_both_the_run_and_the_report_have_points() {
    let site = Site::demo();
    let [mut verified, mut held, mut staff] =
        ["student-01", "student-06", "instructor"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    set_rubric(&mut staff, "Plots: 6\nDiscussion: 4");
    held.upload(OWN, &pdf("marked"));
    mark(&mut staff, 1, "1", "3");
    verified.upload(OWN, &pdf("unmarked"));
    for (student, login, words) in [
        (&mut verified, "student-01", "to mark the report"),
        (&mut held, "student-06", "to review a run"),
    ] {
        for path in ["/courses/1", "/assignments/1"] {
            let page = student.get(path);
            page.assert_says(200, words);
            assert!(!page.text().contains(" / 110"), "{path}");
        }
        let row = exported_row(&mut staff, login);
        assert_eq!([&row["mark"], &row["standing"]], ["", "pending"]);
        assert_eq!(
            row_of(&staff.get("/courses/1/gradebook.csv"), login).unwrap()["total_percent"],
            ""
        );
    }
}

#[test]
fn a_report_arrives_when_its_upload_begins_and_is_penalised_only_by_choice() {
    let site = Site::demo();
    let [student, mut staff] =
        ["student-04", "instructor"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    set_rubric(&mut staff, "Plots: 10\nDiscussion: 5");
    let mut upload = OpenUpload::begin(&site, &student, OWN, &pdf("slow"), 20);
    let mut sql = site.sql();
    crate::support::wait_until("the upload is counted", || {
        sql.text("SELECT count(*) FROM throttles WHERE tries = 1") == "1"
    });
    sql.run("UPDATE assignments SET due_at = clock_timestamp(), late_percent_per_day = 50, penalises_late_reports = true");
    upload.send_the_rest();
    assert_eq!(upload.status_line(), "HTTP/1.1 303");
    mark(&mut staff, 1, "1", "6");
    assert_eq!(exported_row(&mut staff, "student-04")["mark"], "10");

    let due = (chrono::Utc::now() - chrono::TimeDelta::hours(2))
        .format("%Y-%m-%dT%H:%M")
        .to_string();
    for (choice, points) in [("true", "5"), ("false", "10")] {
        staff.post(
            "/assignments/1/policy",
            &[("due", &due), ("penalty", "50"), ("late_reports", choice)],
        );
        assert_eq!(exported_row(&mut staff, "student-04")["mark"], points);
    }
}

#[test]
fn the_same_file_brings_in_a_newcomer_and_is_marked_once_for_all() {
    let site = Site::serve(&[]);
    let roster = "login,group\nstudent-01,Red\nstudent-02,Blue\n";
    let mut staff = site.set_up_class(roster, "group");
    let [mut author, mut marked] =
        ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    set_rubric(&mut staff, "Plots: 10\nDiscussion: 5");
    marked.upload(OWN, &pdf("alone"));
    mark(&mut staff, 1, "1", "1");
    author.upload(OWN, &pdf("ours"));
    staff.post(
        "/courses/1/groups",
        &[("login", "student-02"), ("group", "Red")],
    );
    staff.upload("/courses/1/roster", b"login,group\nstudent-03,Red\n");

    author.upload(OWN, &pdf("ours"));
    author
        .get(OWN)
        .assert_says(200, "It counts for student-01, student-03.");
    author
        .get(OWN)
        .assert_says(200, "It is not the latest report of student-02.");
    marked.upload(OWN, &pdf("ours"));
    mark(&mut staff, 4, "1", "6");
    for login in ["student-01", "student-02", "student-03"] {
        assert_eq!(exported_row(&mut staff, login)["mark"], "10");
    }
    let times = "SELECT count(DISTINCT received_at) FROM reports WHERE id > 1";
    assert_eq!(site.sql().text(times), "1");
}

#[test]
fn a_shared_file_keeps_its_time_and_each_authors_latest_copy_decides_their_points() {
    let site = Site::serve(&[]);
    let roster = "login,group\nstudent-01,Red\nstudent-02,Red\nstudent-03,\nstudent-04,\n";
    let mut staff = site.set_up_class(roster, "group");
    let mut author = site.activate(&mut staff, "student-01");
    set_rubric(&mut staff, "Plots: 10\nDiscussion: 5");
    author.upload(OWN, &pdf("ours"));
    site.sql().run("UPDATE assignments SET due_at = clock_timestamp(), late_percent_per_day = 50, penalises_late_reports = true");
    staff.upload(
        "/courses/1/roster",
        b"login,group\nstudent-02,Blue\nstudent-03,Red\n",
    );
    author.upload(OWN, &pdf("ours"));
    mark(&mut staff, 2, "1", "6");
    mark(&mut staff, 1, "1", "1");
    staff.upload("/courses/1/roster", b"login,group\nstudent-04,Red\n");
    author.upload(OWN, &pdf("ours"));
    mark(&mut staff, 3, "1", "6");
    let marks =
        [1, 2, 3, 4].map(|n| exported_row(&mut staff, &format!("student-0{n}"))["mark"].clone());
    assert_eq!(marks, ["10", "5", "10", "10"]);
    assert!(!author.get(OWN).text().contains("It is not the latest"));
}

#[test]
fn items_cannot_change_places_under_their_marks() {
    let site = Site::demo();
    let [mut staff, mut student] =
        ["instructor", "student-01"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    set_rubric(&mut staff, "Model: 10\nPlots: 10");
    student.upload(OWN, &pdf("mine"));
    staff.post(
        "/reports/1",
        &[("version", "1"), ("points0", "2"), ("points1", "9")],
    );
    set_rubric(&mut staff, "Plots: 10\nModel: 10").assert_says(422, "their order must stay");
    assert_eq!(
        set_rubric(&mut staff, "The model: 10\nPlots: 10").status,
        303
    );
}

//! PDF reports, from the rubric to the released mark.

use crate::support::{Client, DEMO_PASSWORD, Reply, Site, row_of};

const OWN: &str = "/assignments/1/report";

fn pdf(words: &str) -> Vec<u8> {
    format!("%PDF-1.7\n% {words}\n%%EOF\n").into_bytes()
}

fn set_rubric(staff: &mut Client, rubric: &str) -> Reply {
    staff.post("/assignments/1/rubric", &[("rubric", rubric)])
}

fn mark(staff: &mut Client, version: &str, points: &str) -> Reply {
    let fields = [
        ("version", version),
        ("points0", points),
        ("points1", "4"),
        ("comment0", "Label the axes"),
    ];
    staff.post("/reports/1", &fields)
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
    let file = staff.get("/reports/1/file");
    assert_eq!(file.body, pdf("second"));
    assert!(file.header("content-disposition").starts_with("attachment"));

    let mut sql = site.sql();
    sql.run("UPDATE assignments SET release = 'by_hand', closes_at = now(), due_at = now()");
    student
        .upload(OWN, &pdf("third"))
        .assert_says(422, "closed at");
    mark(&mut staff, "1", "7.5").assert_says(422, "the file was replaced");
    mark(&mut staff, "2", "11").assert_says(422, "from 0 to 10");
    assert_eq!(
        mark(&mut staff, "2", "7.5").header("location"),
        "/reports/2"
    );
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
    mark(&mut staff, "2", "6");
    for member in [&mut stays, &mut leaves] {
        member.get(OWN).assert_says(200, "10 / 15");
    }
    sql.run("UPDATE enrolments SET group_name = NULL");
    leaves.upload(OWN, &pdf("mine"));
    assert_eq!(stays.get("/reports/1/file").body, pdf("ours"));
    assert_eq!(leaves.get("/reports/2/file").body, pdf("mine"));
}

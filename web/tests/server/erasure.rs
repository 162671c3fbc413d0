//! Erasing a student whose login is an ordinary word, or whose name someone else has too.

use crate::backup::admin;
use crate::support::{NEW_ASSIGNMENT, Site, pdf};

#[test]
fn a_login_that_is_a_word_goes_only_from_where_it_means_the_student() {
    let site = Site::serve(&[]);
    let roster = "login,name\nmark,Learner One\nrows,Learner Two\nstudent-03,Learner One\n";
    let (mut staff, mut sql) = (site.set_up_class(roster, "student"), site.sql());
    staff.post("/courses", &[("title", "Mark"), ("term", "Autumn")]);
    staff.post(
        "/courses/2/assignments",
        &[NEW_ASSIGNMENT[0], ("title", "Rows to mark")],
    );
    staff.post("/assignments/2/publish", &[]);
    staff.post_multipart(
        "/courses/2/gradebook/import",
        &[],
        Some(b"Username,Mark\nsomeone,1\n"),
    );
    let [mut source, mut copier] =
        ["rows", "student-03"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut source, "rows");
    for student in [&mut source, &mut copier] {
        let result = student.submit(&log);
        student.result(&result);
    }
    staff.post(
        "/submissions/2/decisions",
        &[
            ("ruling", "upheld"),
            ("note", "Copied from Learner Two, in all its rows. No mark."),
        ],
    );
    for (id, reason) in [
        (2, "In hospital"),
        (4, "Learner One keeps a mark for the rows"),
    ] {
        staff.post(
            &format!("/assignments/1/students/{id}/override"),
            &[("score", "5"), ("reason", reason)],
        );
    }
    let others = "SELECT md5(concat(
        (SELECT array_agg(t ORDER BY id) FROM courses t), (SELECT array_agg(t ORDER BY id) FROM assignments t),
        (SELECT array_agg(t) FROM lms_files t), (SELECT array_agg(t) FROM overrides t WHERE user_id = 4),
        (SELECT array_agg(t ORDER BY id) FROM audit_log t WHERE course_id = 2 OR subject LIKE 'Mark of student-03%')))";
    let (before, case) = (sql.text(others), staff.get("/submissions/2/review").text());

    let said = ["mark", "rows"]
        .map(|login| admin(site.data.path(), &["erase-student", login, "--yes"]).unwrap());
    assert!(
        said[1].contains("a word that may be the name in decisions.note: 1"),
        "{}",
        said[1]
    );
    assert_eq!(sql.text(others), before);
    let entry = "SELECT concat_ws('|', left(subject, 19), before, after, reason) FROM audit_log WHERE action = 'override' ORDER BY id LIMIT 1";
    assert_eq!(sql.text(entry), "Mark of erased-2 in");
    let after = staff.get("/submissions/2/review");
    for words in [
        "Copied from erased-3, in all its rows. No mark.",
        "issued to <strong>erased-3",
        "The profile issued to erased-3 reproduces",
        "image issued to erased-3.",
        "log from erased-3.",
        "Profile of erased-3",
    ] {
        after.assert_says(200, words);
    }
    // One of them stands for the full name.
    let renamed = after.text().matches("erased-3").count();
    assert_eq!(
        after.text().matches("rows").count() + renamed - 1,
        case.matches("rows").count()
    );
}

#[test]
fn a_mates_feedback_keeps_its_ordinary_words_and_loses_only_a_sure_name() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class("login,group\nmark,Red\nlearnerx,Red\nmax,Red\n", "group");
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    let mut mate = site.activate(&mut staff, "max");
    mate.upload("/assignments/1/report", &pdf("ours"));
    let comment = "A good mark for the plots by Learnerx";
    staff.post(
        "/reports/1",
        &[("version", "1"), ("points0", "7"), ("comment", comment)],
    );
    for login in ["mark", "learnerx"] {
        admin(site.data.path(), &["erase-student", login, "--yes"]).unwrap();
    }
    mate.get("/assignments/1/report")
        .assert_says(200, "A good mark for the plots by erased-3");
}

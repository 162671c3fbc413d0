//! Marks after the points of an assignment have been edited, and excused work.

use crate::support::{Client, DEMO_PASSWORD, Site, exported_row, row_of};

/// The demo's `student-02`.
const OVERRIDE: &str = "/assignments/1/students/4/override";

/// Every criterion and question becomes worth one point, which makes 14 in all.
fn level_the_points(staff: &mut Client) {
    let toml = staff
        .get("/assignments/1/export?file=assignment.toml")
        .text();
    let level = |line: &str| {
        if line.starts_with("points =") {
            "points = 1".to_owned()
        } else {
            line.to_owned()
        }
    };
    let toml: Vec<String> = toml.lines().map(level).collect();
    let fields = [
        ("toml", &*toml.join("\n")),
        ("brief", "Brief"),
        ("revision", "1"),
    ];
    assert_eq!(staff.post("/assignments/1/edit", &fields).status, 303);
}

#[test]
fn scores_and_overrides_keep_their_share_of_an_edited_total_and_every_view_says_so() {
    let site = Site::demo();
    let [mut staff, mut student] =
        ["instructor", "student-01"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    site.sql()
        .run("UPDATE submissions SET score = 50 WHERE id = 1");
    staff.post(OVERRIDE, &[("score", "24"), ("reason", "Agreed")]);
    level_the_points(&mut staff);

    for (login, mark, words) in [
        ("student-01", "7", "earned 50 of 100"),
        ("student-02", "3.4", "gave 24 of 100"),
    ] {
        let row = exported_row(&mut staff, login);
        assert_eq!([&row["mark"], &row["out_of"]], [mark, "14"]);
        assert!(row["note"].contains(words), "{row:?}");
    }
    for path in ["/courses/1", "/assignments/1", "/submissions/1"] {
        let page = student.get(path);
        page.assert_says(200, "7 / 14");
        page.assert_says(200, "a regrade may change its points");
    }
    staff
        .get("/assignments/1/marks")
        .assert_says(200, "A regrade is needed");
    staff
        .get("/courses/1/gradebook")
        .assert_says(200, "regrade it");
    let stale = [
        ("score", "12"),
        ("out_of", "100"),
        ("reason", "From an old page"),
    ];
    staff
        .post(OVERRIDE, &stale)
        .assert_says(422, "The total changed to 14");
}

#[test]
fn excused_work_is_blank_and_leaves_the_total() {
    let site = Site::demo();
    let mut staff = site.sign_in("instructor", DEMO_PASSWORD);
    site.sql()
        .run("INSERT INTO weights SELECT id, 0 FROM assignments WHERE id > 2");
    staff.post(OVERRIDE, &[("score", "80"), ("reason", "Agreed")]);
    let mut total_after = |fields: &[(&str, &str)]| {
        staff.post("/assignments/2/students/4/override", fields);
        row_of(&staff.get("/courses/1/gradebook.csv"), "student-02").unwrap()["total_percent"]
            .clone()
    };
    assert_eq!(total_after(&[("excuse", "true"), ("reason", "Ill")]), "80");
    site.sign_in("student-02", DEMO_PASSWORD)
        .get("/courses/1")
        .assert_says(200, "Excused");
    assert_eq!(
        total_after(&[("remove", "true"), ("reason", "Better")]),
        "40"
    );
}

//! Rosters, variants and the export.

use crate::support::{Site, row_of};

#[test]
fn a_late_student_gets_a_variant_of_their_own_and_moves_nobody() {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    let mut first = site.activate(&mut instructor, "student-01");
    let image = first.get("/assignments/1/image").body;

    let roster = b"Name;Login\nStudent 01;STUDENT-01\nStudent 02;student-02\n";
    let imported = instructor.upload("/courses/1/roster", roster);
    imported.assert_says(200, "Students enrolled: 1. Already in the course: 1.");
    let profiles = "SELECT count(DISTINCT variant_json::jsonb->'profile') FROM variants";
    assert_eq!(site.sql().text(profiles), "2");

    let mut late = site.activate(&mut instructor, "student-02");
    let late_image = late.get("/assignments/1/image");
    assert_eq!(late_image.body.len(), image.len());
    assert!(late_image.body != image);
    assert!(first.get("/assignments/1/image").body == image);

    let page = late.get("/assignments/1");
    page.assert_says(200, "<math");
    assert!(!page.text().contains("Fill in the reference gains"));
}

#[test]
fn names_stay_text_on_pages_and_in_spreadsheets() {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    instructor.upload("/courses/1/roster", b"login,name\nstudent-02,=1+1<b>\n");

    let page = instructor.get("/assignments/1/marks");
    page.assert_says(200, "=1+1&#60;b&#62;");
    let row = row_of(&instructor.get("/assignments/1/marks.csv"), "student-02").unwrap();
    assert_eq!(row["name"], "'=1+1<b>");
    assert_eq!((&*row["mark"], &*row["status"]), ("", "Not submitted"));
}

#[test]
fn bad_forms_get_a_message_and_change_nothing() {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    for (title, status, words) in [(" ", 422, "Fill in the title"), ("a\0b", 400, "NUL")] {
        let reply = instructor.post("/courses", &[("title", title), ("term", "Autumn")]);
        reply.assert_says(status, words);
    }
    let reply = instructor.upload("/courses/1/roster", b"colour,size\nred,3\n");
    reply.assert_says(422, "No column was recognised as the login");
    let reply = instructor.post("/courses/1/assignments", &[("lab", "x"), ("title", "")]);
    reply.assert_says(400, "suspended-dual-pid");
    let own_role = [
        ("login", "Instructor"),
        ("name", ""),
        ("email", ""),
        ("role", "ta"),
    ];
    let reply = instructor.post("/courses/1/people", &own_role);
    reply.assert_says(422, "your own role");
    for gains in ["fast", "1,2"] {
        let reply = instructor.get(&format!("/assignments/1/image?gains={gains}"));
        reply.assert_says(422, "No firmware was made");
    }
    let counts = "SELECT (SELECT count(*) FROM courses) || ' ' || count(*) FROM enrolments";
    assert_eq!(site.sql().text(counts), "1 2");
}

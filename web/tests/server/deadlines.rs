//! Deadlines by section, and extensions for many students at once. The model test has the rest.

use crate::support::{Client, DEMO_PASSWORD, Site, exported_row};

const SECTIONS: &str = "/assignments/1/policy";
const EXTENSIONS: &str = "/assignments/1/extensions";

/// `student-01`, who has handed in full marks, is in section `A.1`. The others are in `B`.
fn demo_with_sections() -> (Site, Client) {
    let site = Site::demo();
    site.sql().run(
        "UPDATE enrolments SET section = CASE user_id WHEN 3 THEN 'A.1' ELSE 'B' END, student_id = '00' || user_id
         WHERE role = 'student'",
    );
    let staff = site.sign_in("instructor", DEMO_PASSWORD);
    (site, staff)
}

#[test]
fn a_section_opens_and_closes_at_its_own_times_and_bad_ones_change_nothing() {
    let (site, mut staff) = demo_with_sections();
    let [mut in_a, mut in_b] =
        ["student-01", "student-04"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    let log = site.good_log(&mut in_b, "student-04");
    let later = [
        ("opens.B", "2099-01-01T09:00"),
        ("due.B", "2099-01-08T17:00"),
    ];
    for (fields, words) in [
        (&later[..1], "The times of section B would be out of order"),
        (
            &[("due.A.1", "2098-01-01T09:00"), ("due.B", "soon")],
            "due time of section B like",
        ),
        (
            &[("due.C", "2098-01-01T09:00")],
            "No student is in a section named C",
        ),
    ] {
        staff.post(SECTIONS, fields).assert_says(422, words);
    }
    assert_eq!(
        site.sql().text("SELECT count(*) FROM section_deadlines"),
        "0"
    );

    assert_eq!(staff.post(SECTIONS, &later).status, 303);
    assert_eq!(in_a.get("/assignments/1/image").status, 200);
    assert!(
        in_b.get("/assignments/1/image")
            .text()
            .contains("opens at 2099-01-01 09:00")
    );
    in_b.get("/courses/1")
        .assert_says(200, "Opens 2099-01-01 09:00");
    staff
        .get("/courses/1/audit")
        .assert_says(200, "Times of section B for");

    staff.post(
        SECTIONS,
        &[
            ("opens.B", ""),
            ("due.B", "2020-01-01T09:00"),
            ("closes.B", "2020-01-02T09:00"),
        ],
    );
    in_b.upload("/assignments/1/submissions", &log)
        .assert_says(422, "closed at 2020-01-02 09:00");
    assert_eq!(
        exported_row(&mut staff, "student-04")["standing"],
        "missing"
    );
    staff
        .post("/assignments/1/policy", &[("opens", "2021-01-01T09:00")])
        .assert_says(422, "section B would be out of order");
}

#[test]
fn a_roster_that_moves_a_student_does_not_make_their_work_late() {
    let (_site, mut staff) = demo_with_sections();
    staff.post(
        "/assignments/1/policy",
        &[("due", "2099-01-01T09:00"), ("penalty", "10")],
    );
    staff.post(SECTIONS, &[("due.B", "2020-01-01T09:00")]);
    assert_eq!(exported_row(&mut staff, "student-02")["mark"], "0");
    let move_to = |staff: &mut Client, section: &str| {
        let roster = format!("login,section\nstudent-01,{section}\n");
        assert_eq!(
            staff.upload("/courses/1/roster", roster.as_bytes()).status,
            200
        );
        let row = exported_row(staff, "student-01");
        assert_eq!([&row["mark"], &row["days_late"]], ["100", "0"]);
    };
    move_to(&mut staff, "B");
    staff.get(EXTENSIONS).assert_says(200, "2099-01-01 09:00");
    staff
        .get("/courses/1/audit")
        .assert_says(200, "Changed section after handing in work");

    // The same holds for someone who had no due time at all.
    move_to(&mut staff, "C");
    staff.post("/assignments/1/policy", &[]);
    let removal = [
        ("students", "student-01"),
        ("change", "remove"),
        ("reason", "Moved"),
    ];
    staff
        .post(EXTENSIONS, &removal)
        .assert_says(200, "Removed the extension of 1 student");
    move_to(&mut staff, "B");
}

#[test]
fn a_list_of_students_is_taken_whole_or_not_at_all() {
    let (site, mut staff) = demo_with_sections();
    let mut extend = |students, due| {
        staff.post(
            EXTENSIONS,
            &[("students", students), ("due", due), ("reason", "Snow")],
        )
    };
    let refused = extend("student-02 instructor <b>", "2098-01-01T09:00");
    refused.assert_says(
        422,
        "exactly one student in this course: instructor, &#60;b&#62;.",
    );
    refused.assert_says(422, "2098-01-01T09:00");
    extend("student-02", "").assert_says(422, "Give a due time");
    assert_eq!(site.sql().text("SELECT count(*) FROM extensions"), "0");

    extend("student-02", "2099-01-01T09:00").assert_says(200, "Gave an extension to 1 student.");
    let reply = extend(
        "Student-02;\r\nSTUDENT-04@example.edu,\t007 student-04",
        "2098-01-01T09:00",
    );
    reply.assert_says(
        200,
        "Gave an extension to 2 students. Nothing changed for 1 student",
    );
    let years = "SELECT string_agg(user_id || to_char(due_at, ':YYYY'), ' ' ORDER BY user_id) FROM extensions";
    assert_eq!(site.sql().text(years), "4:2099 6:2098 7:2098");
    staff
        .get(&format!("{EXTENSIONS}?section=B&status=extended"))
        .assert_says(200, ">student-02\nstudent-04\nstudent-05</textarea>");
}

#[test]
fn an_assistant_who_may_extend_may_still_not_set_a_mark() {
    let (site, mut staff) = demo_with_sections();
    let mut assistant = site.sign_in("assistant", DEMO_PASSWORD);
    let fields = [
        ("due", "2099-01-01T09:00"),
        ("score", "1"),
        ("submission", "1"),
        ("reason", "Ill"),
    ];
    let mut statuses = || {
        ["extension", "override", "credits"].map(|what| {
            assistant
                .post(&format!("/assignments/1/students/4/{what}"), &fields)
                .status
        })
    };
    assert_eq!(statuses(), [403, 403, 403]);
    staff.post("/courses/1/extenders", &[("assistants", "true")]);
    assert_eq!(statuses(), [303, 403, 403]);
    staff.post("/courses/1/extenders", &[]);
    assert_eq!(statuses(), [403, 403, 403]);
}

#[test]
fn a_new_term_has_the_sections_times_moved_and_the_same_settings() {
    let (site, mut staff) = demo_with_sections();
    staff.post(SECTIONS, &[("due.B", "2099-01-01T09:00")]);
    staff.post("/courses/1/extenders", &[("assistants", "true")]);
    staff.post("/courses/1/weights", &[("drop_lowest", "2")]);
    for days in ["364", ""] {
        let fields = [("title", "Control"), ("term", "Next"), ("shift_days", days)];
        assert_eq!(staff.post("/courses/1/copy", &fields).status, 303);
    }
    let copied = "SELECT string_agg(concat_ws(' ', c.id, section, (s.due_at AT TIME ZONE 'UTC'), tas_extend, drop_lowest), '; ')
        FROM section_deadlines s JOIN assignments a ON a.id = assignment_id JOIN courses c ON c.id = course_id WHERE c.id > 1";
    assert_eq!(site.sql().text(copied), "2 B 2099-12-31 09:00:00 t 2");
}

#[test]
fn an_old_tab_changes_only_what_was_changed_in_it() {
    let (site, mut staff) = demo_with_sections();
    let page = staff.get(SECTIONS).text();
    let hidden = page
        .split("name=\"was.")
        .skip(1)
        .map(|rest| rest.split('"').collect::<Vec<_>>());
    let shown: Vec<(&str, &str)> = hidden.map(|parts| (parts[0], parts[2])).collect();
    let names: Vec<String> = shown
        .iter()
        .map(|(name, _)| format!("was.{name}"))
        .collect();
    let mut old_tab = Vec::new();
    for (was, &(name, value)) in names.iter().zip(&shown) {
        let typed = match name {
            "attempts" => "3",
            "due.A.1" => "2097-01-01T09:00",
            _ => value,
        };
        old_tab.extend([(was.as_str(), value), (name, typed)]);
    }
    staff.post(
        SECTIONS,
        &[("due", "2098-01-01T09:00"), ("due.B", "2099-01-01T09:00")],
    );
    staff.post("/assignments/1/release", &[("withhold", "true")]);
    assert_eq!(staff.post(SECTIONS, &old_tab).status, 303);
    let stored = "SELECT concat_ws(' ', release, attempt_limit, to_char(due_at, 'YYYY'),
        (SELECT string_agg(to_char(due_at, 'YYYY'), ' ' ORDER BY section) FROM section_deadlines)) FROM assignments WHERE id = 1";
    assert_eq!(site.sql().text(stored), "by_hand 3 2098 2097 2099");
}

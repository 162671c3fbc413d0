//! Editing, files, previews and the fairness report.

use nix::sys::signal::Signal;

use crate::support::{Client, NEW_ASSIGNMENT, PASSWORD, Process, Reply, Site, wait_until};

/// Assignment 1 is published and assignment 2 is a draft.
fn course() -> (Site, Client) {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    instructor.post("/courses/1/assignments", &NEW_ASSIGNMENT);
    (site, instructor)
}

fn settings(client: &mut Client, id: u32) -> String {
    client
        .get(&format!("/assignments/{id}/export?file=assignment.toml"))
        .text()
}

fn edit(client: &mut Client, id: u32, revision: &str, fields: &[(&str, &str)]) -> Reply {
    let toml = settings(client, id);
    let base = [
        ("toml", toml.as_str()),
        ("brief", "My words, b = [[b]]."),
        ("revision", revision),
    ];
    client.post(
        &format!("/assignments/{id}/edit"),
        &[&base, fields].concat(),
    )
}

fn students_variant(site: &Site) -> String {
    site.sql().text("SELECT coalesce(max(variant_json), '') FROM variants WHERE assignment_id = 2 AND user_id = 2")
}

#[test]
fn a_refused_edit_names_its_cause_and_keeps_what_was_typed() {
    let (_site, mut instructor) = course();
    let before = settings(&mut instructor, 2);
    let line = 1 + before
        .lines()
        .position(|line| line.starts_with("q ="))
        .unwrap();
    let as_text = [("kit.q", "5000"), ("text", "true")];
    edit(&mut instructor, 2, "1", &as_text).assert_says(
        422,
        &format!("assignment.toml, line {line}: q: must be from 1 to 1000"),
    );
    let refused = edit(&mut instructor, 2, "1", &[("kit.q", "5000")]);
    refused.assert_says(
        422,
        "Nominal kit, “Quality factor Q”: must be from 1 to 1000.",
    );
    refused.assert_says(422, "value=\"5000\" aria-invalid");
    refused.assert_says(422, "My words");
    let hopeless =
        format!("{before}\n[[criteria]]\nquantity = \"mns\"\nat_most = 0.0001\npoints = 1\n");
    edit(&mut instructor, 2, "1", &[("toml", &hopeless)]).assert_says(
        422,
        "Criterion 12 (Noise sensitivity peak Mns): no reference design meets this",
    );
    for (field, typed, problem) in [
        (
            "kit.q",
            "",
            "Nominal kit, “Quality factor Q”: must not be empty.",
        ),
        (
            "profile.b",
            "",
            "Motor profile, “b”: give either a preset or all six ranges.",
        ),
        (
            "reference.rotor.ti_s",
            "3",
            "Reference designs, “Rotor loop: Ti”: needs a number.",
        ),
        (
            "answer_wait_hours",
            "1.5",
            "General, “Hours to a further check”: must be a whole number.",
        ),
        (
            "experiment.duration_s",
            "0.5",
            "Experiment: “Duration” must be from 1 to 1800.",
        ),
        (
            "criteria.1.at_most",
            "3",
            "give either “Within % of own target”, or “At least” or “At most” or both.",
        ),
        (
            "criteria.2.points",
            "",
            "Criterion 3 (Pendulum loop phase margin), “Points”: must not be empty.",
        ),
        (
            "questions.1.within_percent",
            "",
            "“Asks for”: give a tolerance:",
        ),
    ] {
        let refused = edit(&mut instructor, 2, "1", &[(field, typed)]);
        refused.assert_says(422, problem);
        refused.assert_says(422, "aria-invalid");
        assert!(!refused.text().contains("assignment.toml"));
    }
    let changed = edit(
        &mut instructor,
        2,
        "1",
        &[("criteria.4.quantity", "gain_margin_db")],
    );
    changed.assert_says(200, "Criterion 5 has starting values for its new quantity.");
    assert_eq!(settings(&mut instructor, 2), before);

    assert_eq!(
        edit(&mut instructor, 2, "1", &[("title", "First")]).status,
        303
    );
    let overtaken = edit(&mut instructor, 2, "1", &[("title", "Second")]);
    overtaken.assert_says(422, "Someone else changed");
    overtaken.assert_says(422, "General, Title: First");
    assert!(settings(&mut instructor, 2).contains("title = \"First\""));
}

#[test]
fn students_keep_their_variants_and_new_points_call_for_a_regrade() {
    let (site, mut instructor) = course();
    edit(&mut instructor, 1, "1", &[("kit.q", "12")]).assert_says(422, "copy the assignment");
    let copied = edit(
        &mut instructor,
        1,
        "1",
        &[("kit.q", "12"), ("action", "copy")],
    );
    assert!(copied.header("location").starts_with("/assignments/3/edit"));
    assert_eq!(
        edit(&mut instructor, 1, "1", &[("criteria.0.points", "77")]).status,
        303
    );

    let mut student = site.activate(&mut instructor, "student-01");
    let log = site.good_log(&mut student, "student-01");
    let result = student.submit(&log);
    student.result(&result);
    assert_eq!(
        edit(&mut instructor, 1, "2", &[("title", "Renamed")]).status,
        303
    );
    student.get("/assignments/1").assert_says(200, "My words");
    let warning = "A regrade is needed";
    let page = instructor.get("/assignments/1/edit");
    assert!(!page.text().contains(warning));
    let saved = edit(&mut instructor, 1, "3", &[("criteria.0.points", "78")]);
    let page = instructor.get(saved.header("location"));
    page.assert_says(200, warning);
    let audit = instructor.get("/courses/1/audit?action=edit");
    audit.assert_says(200, "points = 78");
}

#[test]
fn a_draft_is_redrawn_when_its_settings_change_and_can_be_deleted() {
    let (site, mut instructor) = course();
    instructor
        .get("/assignments/2/preview")
        .assert_says(200, "Nyquist");
    let first = students_variant(&site);
    assert_eq!(
        edit(&mut instructor, 2, "1", &[("title", "Renamed")]).status,
        303
    );
    assert_eq!(students_variant(&site), first);

    instructor.upload("/assignments/2/submissions", b"a trial run");
    assert_eq!(
        edit(&mut instructor, 2, "2", &[("kit.q", "12")]).status,
        303
    );
    instructor.get("/assignments/2/preview");
    assert!(students_variant(&site).contains("\"q\":12.0"));

    instructor.upload("/assignments/2/submissions", b"a trial run");
    assert_eq!(instructor.post("/assignments/2/delete", &[]).status, 303);
    assert_eq!(instructor.get("/assignments/2/edit").status, 404);
}

#[test]
fn files_come_back_as_they_left_and_only_ones_own_can_be_copied() {
    let (site, mut instructor) = course();
    let original = settings(&mut instructor, 1);
    let zip = instructor.get("/assignments/1/export").body;
    let windows = format!("\u{feff}{}", original.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    instructor.upload("/courses/1/import", &zip);
    instructor.upload("/courses/1/import", &utf16);
    let copy = [("lab", "1"), ("title", ""), ("accept_virtual", "true")];
    instructor.post("/courses/1/assignments", &copy);
    for id in 3..=5 {
        assert_eq!(settings(&mut instructor, id), original);
    }
    instructor
        .upload("/assignments/2/import", &zip[..200])
        .assert_says(422, "The zip cannot be read");

    site.create_user("outsider");
    let mut outsider = site.sign_in("outsider", PASSWORD);
    outsider.post("/courses", &[("title", "Other"), ("term", "Autumn")]);
    assert_eq!(outsider.post("/courses/2/assignments", &copy).status, 404);
}

#[test]
fn a_fairness_report_survives_a_restart_and_covers_the_variants_published() {
    let (mut site, mut instructor) = course();
    instructor
        .get("/assignments/2/marks")
        .assert_says(200, "has not been run");
    instructor.post("/assignments/2/fairness", &[]);
    site.server.stop(Signal::SIGTERM);
    site.server = Process::start(site.data.path(), &["serve", "--listen=127.0.0.1:0"]);
    let mut instructor = site.sign_in("instructor", PASSWORD);
    instructor
        .result("/assignments/2/fairness")
        .assert_says(200, "of 3 simulated runs");
    instructor
        .get("/assignments/2/marks")
        .assert_says(200, "Students covered: 1.");

    let reported = students_variant(&site);
    assert!(!reported.is_empty());
    instructor.post("/assignments/2/publish", &[]);
    assert_eq!(students_variant(&site), reported);
    edit(&mut instructor, 2, "1", &[("criteria.0.points", "77")]);
    instructor
        .get("/assignments/2/fairness")
        .assert_says(200, "Out of date");
    instructor.post("/assignments/2/fairness", &[]);
    wait_until("the report is current", || {
        let page = instructor.get("/assignments/2/fairness").text();
        page.contains("Each variant") && !page.contains("Out of date")
    });
}

#[test]
fn groups_formed_after_a_preview_still_share_a_variant() {
    let (site, mut instructor) = course();
    edit(&mut instructor, 2, "1", &[("profile.per", "group")]);
    instructor.upload("/courses/1/roster", b"login,name\nstudent-02,Student 02\n");
    for login in ["student-01", "student-02"] {
        let student = site
            .sql()
            .text(&format!("SELECT id FROM users WHERE login = '{login}'"));
        let preview = instructor.get(&format!("/assignments/2/preview?student={student}"));
        assert_eq!(preview.status, 200);
    }
    let distinct = "SELECT count(DISTINCT variant_json) FROM variants WHERE assignment_id = 2";
    assert_eq!(site.sql().text(distinct), "2");
    let roster = b"login,name,group\nstudent-01,Student 01,A\nstudent-02,Student 02,A\n";
    instructor.upload("/courses/1/roster", roster);
    instructor.post("/assignments/2/publish", &[]);
    assert_eq!(site.sql().text(distinct), "1");
}

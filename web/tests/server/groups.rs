//! Groups: one profile, shared submissions and attempts, and credits.

use crate::support::{NEW_ASSIGNMENT, PASSWORD, Site, row_of};

#[test]
fn a_group_shares_one_variant_and_no_mate_is_named_as_a_source() {
    let site = Site::serve(&[]);
    let mut instructor = site.sign_in("instructor", PASSWORD);
    instructor.post("/courses", &[("title", "Control"), ("term", "Autumn")]);
    let roster = b"login,Team\nstudent-01,Red\nstudent-02,red\nstudent-03,\nstudent-04,\n";
    instructor
        .upload("/courses/1/roster", roster)
        .assert_says(200, "value=\"Red\"");
    instructor.post("/courses/1/assignments", &NEW_ASSIGNMENT);
    let mut sql = site.sql();
    sql.run("UPDATE assignments SET spec_toml = replace(spec_toml, '[profile]', E'[profile]\\nper = \"group\"')");
    instructor.post("/assignments/1/publish", &[]);
    let moved = instructor.post(
        "/courses/1/groups",
        &[("login", "student-03"), ("group", "Red")],
    );
    moved.assert_says(200, "now in the group Red");
    instructor.upload("/courses/1/roster", b"login,group\nstudent-05,RED\n");
    let sharing = sql.text(
        "SELECT string_agg(logins, ' ' ORDER BY logins) FROM (
         SELECT string_agg(right(login, 1), '' ORDER BY login) logins
         FROM variants JOIN users ON users.id = user_id GROUP BY variant_json) sets",
    );
    assert_eq!(sharing, "125 3 4");

    let log = site.good_log(
        &mut site.activate(&mut instructor, "student-01"),
        "student-01",
    );
    for (login, words) in [
        ("student-03", "Download your firmware"),
        ("student-05", "Verified"),
        ("student-04", "firmware issued to <strong>"),
    ] {
        let result = site.activate(&mut instructor, login).submit(&log);
        instructor.result(&result).assert_says(200, words);
    }
}

#[test]
fn a_change_of_group_moves_no_mark_until_staff_amend_the_credits() {
    let site = Site::demo();
    let mut sql = site.sql();
    sql.run(
        "UPDATE assignments SET attempt_limit = 1,
             spec_toml = replace(spec_toml, '[profile]', E'[profile]\\nper = \"group\"') WHERE id = 1;
         DELETE FROM variants WHERE assignment_id = 1 AND user_id IN (6, 7);
         UPDATE enrolments SET group_name = 'Red' WHERE user_id IN (6, 7)",
    );
    let [mut instructor, mut author, mut mate] = ["instructor", "student-04", "student-05"]
        .map(|login| site.sign_in(login, crate::support::DEMO_PASSWORD));
    author.get("/assignments/1").assert_says(200, "Student 05");
    let log = site.good_log(&mut author, "student-04");
    let result = author.submit(&log);
    assert_eq!(mate.submit(&log), result);
    mate.result(&result)
        .assert_says(200, "It counts for Student 04, Student 05.");
    let another = [&log[..], b"\n"].concat();
    mate.upload("/assignments/1/submissions", &another)
        .assert_says(422, "No attempts are left");

    let mut reader = instructor.clone();
    let mut marks = || {
        let sheet = reader.get("/assignments/1/marks.csv");
        ["student-04", "student-05", "student-06"]
            .map(|login| row_of(&sheet, login).unwrap()["mark"].clone())
    };
    let earned = marks()[0].clone();
    assert_ne!(earned, "");
    for (login, group) in [("student-05", "Blue"), ("student-06", "Red")] {
        instructor.post("/courses/1/groups", &[("login", login), ("group", group)]);
    }
    assert_eq!(marks(), [&*earned, &earned, ""]);
    instructor
        .get("/assignments/1/students/8")
        .assert_says(200, "students/7\">Student 05");

    let id = result.rsplit('/').next().unwrap();
    for (user, remove) in [(7, "true"), (8, "false")] {
        let fields = [
            ("submission", id),
            ("remove", remove),
            ("reason", "Swapped before the run"),
        ];
        let path = format!("/assignments/1/students/{user}/credits");
        assert_eq!(instructor.post(&path, &fields).status, 303);
    }
    assert_eq!(marks(), [&*earned, "", &earned]);
    assert_eq!(mate.get(&result).status, 404);
    assert_eq!(
        sql.text("SELECT count(*) FROM audit_log WHERE action = 'credit'"),
        "2"
    );
}

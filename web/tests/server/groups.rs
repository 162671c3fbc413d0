//! Groups: one profile, shared submissions and attempts, and credits.

use crate::support::{NEW_ASSIGNMENT, PASSWORD, Site, exported_row, row_of};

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
         FROM variants JOIN users ON users.id = user_id WHERE retired_at IS NULL GROUP BY variant_json) sets",
    );
    assert_eq!(sharing, "1235 4");

    let log = site.good_log(
        &mut site.activate(&mut instructor, "student-01"),
        "student-01",
    );
    for (login, words) in [
        ("student-03", "Verified"),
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

const TWO_GROUPS: &str = "login,group\nstudent-01,Red\nstudent-02,Red\nstudent-03,Blue\n";

#[test]
fn someone_who_moves_hands_in_the_new_groups_runs_and_not_the_old_groups() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(TWO_GROUPS, "group");
    let [mut mover, mut blue] =
        ["student-02", "student-03"].map(|login| site.activate(&mut staff, login));
    let (reds, blues) = (
        site.good_log(&mut mover, "student-02"),
        site.good_log(&mut blue, "student-03"),
    );
    mover.post_multipart(
        "/assignments/1/submissions",
        &[("answer.mt", "1.25"), ("save", "true")],
        None,
    );
    staff.post(
        "/courses/1/groups",
        &[("login", "student-02"), ("group", "Blue")],
    );

    for member in [&mut mover, &mut blue] {
        let brought = member.submit(&reds);
        member
            .result(&brought)
            .assert_says(200, "No attempt was used");
    }
    assert_eq!(exported_row(&mut staff, "student-03")["mark"], "");
    let page = mover.get("/assignments/1");
    page.assert_says(200, "Your group has changed");
    page.assert_says(200, "value=\"1.25\"");
    assert!(mover.get("/assignments/1/image").body == blue.get("/assignments/1/image").body);
    let own = mover.submit(&blues);
    blue.result(&own).assert_says(200, "Verified");
    assert_eq!(exported_row(&mut staff, "student-01")["attempts"], "0");
}

#[test]
fn a_renamed_group_keeps_its_firmware_and_a_run_made_alone_can_be_brought_to_a_group() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(&format!("{TWO_GROUPS}student-04,\n"), "group");
    let [mut red, mut alone] =
        ["student-01", "student-04"].map(|login| site.activate(&mut staff, login));
    let (image, log) = (
        red.get("/assignments/1/image").body,
        site.good_log(&mut alone, "student-04"),
    );
    for (login, group) in [
        ("student-01", "Crimson"),
        ("student-02", "Crimson"),
        ("student-04", "Blue"),
    ] {
        staff.post("/courses/1/groups", &[("login", login), ("group", group)]);
    }
    assert!(red.get("/assignments/1/image").body == image);
    let checked = alone.post_multipart(
        "/assignments/1/submissions",
        &[("check", "true")],
        Some(&log),
    );
    checked.assert_says(200, "readable, complete");
    let result = alone.submit(&log);
    alone.result(&result).assert_says(200, "Verified");
    assert_eq!(exported_row(&mut staff, "student-03")["status"], "Verified");
}

#[test]
fn a_dropped_student_earns_nothing_from_their_group_while_they_are_away() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(TWO_GROUPS, "group");
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    let mut stays = site.activate(&mut staff, "student-01");
    staff.post("/courses/1/people/drop", &[("login", "student-02")]);
    let log = site.good_log(&mut stays, "student-01");
    stays.submit(&log);
    stays.upload("/assignments/1/report", &crate::support::pdf("ours"));
    staff.post("/courses/1/people", &[("login", "student-02")]);
    let row = exported_row(&mut staff, "student-02");
    assert_eq!([&row["attempts"], &row["standing"]], ["0", "not_yet_due"]);
}

#[test]
fn in_an_individual_lab_a_group_mates_log_is_a_copy_in_every_check() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(TWO_GROUPS, "student");
    let [mut author, mut mate, mut early] =
        ["student-01", "student-02", "student-03"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut author, "student-01");
    for student in [&mut early, &mut author, &mut mate] {
        let result = student.submit(&log);
        student.result(&result);
    }
    let across = |page: &str| {
        page.split("Across submissions")
            .nth(1)
            .unwrap()
            .split("</tr>")
            .next()
            .unwrap()
            .to_owned()
    };
    for (id, outcome) in [(1, "Skipped"), (3, "Does not match")] {
        let case = staff.get(&format!("/submissions/{id}/review"));
        case.assert_says(200, "The two files are identical");
        assert!(across(&case.text()).contains(outcome), "{id}");
    }
}

#[test]
fn work_that_some_of_a_group_have_already_counts_only_for_the_others() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(&format!("{TWO_GROUPS}student-04,\n"), "group");
    let [mut red, mut newcomer] =
        ["student-01", "student-03"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut red, "student-01");
    let first = red.submit(&log);
    red.result(&first);
    site.sql().run("UPDATE assignments SET counts = 'last', due_at = clock_timestamp(), late_percent_per_day = 50");
    let before = exported_row(&mut staff, "student-01");

    for (login, sender) in [("student-03", &mut newcomer), ("student-04", &mut red)] {
        staff.post("/courses/1/groups", &[("login", login), ("group", "Red")]);
        let shared = sender.submit(&log);
        sender
            .result(&shared)
            .assert_says(200, &format!("It counts for {login}."));
        let row = exported_row(&mut staff, login);
        assert_eq!([&row["attempts"], &row["days_late"]], ["1", "1"]);
        assert_eq!(exported_row(&mut staff, "student-01"), before);
    }
    assert_eq!(red.submit(&log), first);
}

#[test]
fn a_group_renamed_one_member_at_a_time_ends_with_its_own_firmware() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(&format!("{TWO_GROUPS}student-04,Red\n"), "group");
    let [mut first, mut second] =
        ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    let (image, log) = (
        first.get("/assignments/1/image").body,
        site.good_log(&mut second, "student-02"),
    );
    staff.post("/courses/1/people/drop", &[("login", "student-04")]);
    staff.post(
        "/courses/1/groups",
        &[("login", "student-01"), ("group", "Crimson")],
    );
    assert!(first.get("/assignments/1/image").body != image);
    staff.post(
        "/courses/1/groups",
        &[("login", "student-02"), ("group", "Crimson")],
    );
    assert!(first.get("/assignments/1/image").body == image);
    assert!(
        !second
            .get("/assignments/1")
            .text()
            .contains("Your group has changed")
    );
    let result = second.submit(&log);
    second.result(&result).assert_says(200, "Verified");
}

#[test]
fn a_former_groups_log_is_refused_even_if_a_stranger_has_all_but_the_same_profile() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(&format!("{TWO_GROUPS}student-04,\n"), "group");
    let mut mover = site.activate(&mut staff, "student-02");
    let log = site.good_log(&mut mover, "student-02");
    site.sql().run(
        "UPDATE variants SET variant_json = jsonb_set(variant_json::jsonb, '{profile}', (
             SELECT jsonb_set(variant_json::jsonb -> 'profile', '{a}',
                 to_jsonb((variant_json::jsonb #>> '{profile,a}')::float8 * 1.000002))
             FROM variants WHERE user_id = 2))::text
         WHERE user_id = 5",
    );
    staff.post(
        "/courses/1/groups",
        &[("login", "student-02"), ("group", "Blue")],
    );
    let result = mover.submit(&log);
    mover
        .result(&result)
        .assert_says(200, "No attempt was used");
}

#[test]
fn sending_work_again_does_not_undo_the_removal_of_a_credit() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(TWO_GROUPS, "group");
    let [mut author, mut mate] =
        ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut author, "student-01");
    let result = author.submit(&log);
    let fields = [
        ("submission", "1"),
        ("remove", "true"),
        ("reason", "Absent"),
    ];
    staff.post("/assignments/1/students/3/credits", &fields);
    assert_eq!(author.submit(&log), result);
    mate.upload("/assignments/1/submissions", &log)
        .assert_says(422, "out of your marks");
    assert_eq!(exported_row(&mut staff, "student-02")["attempts"], "0");
}

#[test]
fn a_log_brought_to_a_group_is_marked_on_a_question_that_the_page_shows() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(&format!("{TWO_GROUPS}student-04,\n"), "group");
    site.sql().run(
        "UPDATE assignments SET spec_toml = spec_toml || E'[[questions]]\\nid = \"lag\"\\nprompt = \"Lag at [[at]] rad/s?\"\\n\
         quantity = \"rotor_lag_deg\"\\nat = [1, 900]\\nwithin = 1\\npoints = 1\\n'",
    );
    let mut alone = site.activate(&mut staff, "student-04");
    let log = site.good_log(&mut alone, "student-04");
    staff.post(
        "/courses/1/groups",
        &[("login", "student-04"), ("group", "Blue")],
    );
    alone.make_token();
    let pages = ["/assignments/1", "/api/v1/assignments/1"].map(|path| alone.get(path));
    let result = alone.submit(&log);
    let marked = alone.result(&result).text();
    let marked = &marked[marked.find("Lag at ").unwrap()..];
    for page in pages {
        page.assert_says(200, &marked[..marked.find('?').unwrap()]);
    }
}

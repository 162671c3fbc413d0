//! Multiple-choice questions, and answers in words that staff mark.

use serde_json::Value;

use crate::support::{Client, Reply, Site, exported_row, upright};

const QUESTIONS: &str = r#"
[[questions]]
id = "lead"
kind = "choice"
prompt = "Which gain adds phase lead?"
choices = [{ id = "i", text = "The integral gain" }, { id = "d", text = "The derivative gain" }, { id = "p", text = "Neither" }]
right = "d"
points = 4

[[questions]]
id = "why"
kind = "text"
prompt = "Why does it ring?"
points = 10
"#;
const MARKING: &str = "/assignments/1/short-answers";

/// Changes the settings of assignment 1 as text.
fn edit(staff: &mut Client, change: impl Fn(String) -> String, more: &[(&str, &str)]) -> Reply {
    let toml = staff.get("/assignments/1/export?file=assignment.toml");
    let page = staff.get("/assignments/1/edit");
    let (toml, revision) = (change(toml.text()), value_of(&page, "revision"));
    let fields = [
        ("toml", &*toml),
        ("brief", "Brief"),
        ("revision", &revision),
        ("text", "true"),
    ];
    staff.post("/assignments/1/edit", &[&fields, more].concat())
}

fn value_of(page: &Reply, name: &str) -> String {
    let text = page.text();
    let rest = text.split_once(&format!("name=\"{name}\" value=\""));
    rest.unwrap().1.split('"').next().unwrap().into()
}

/// The lab's run earns 82 points, its numbers 18, the choice 4 and the words 10.
fn class(roster: &str, per: &str) -> (Site, Client) {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class(roster, per);
    assert_eq!(edit(&mut staff, |toml| toml + QUESTIONS, &[]).status, 303);
    (site, staff)
}

fn hand_in(student: &mut Client, log: &[u8], fields: &[(&str, &str)]) -> String {
    let reply = student.post_multipart("/assignments/1/submissions", fields, Some(log));
    assert_eq!(reply.status, 303, "{}", reply.text());
    let path = reply.header("location").to_owned();
    student.result(&path);
    path
}

fn write(student: &mut Client, words: &str) -> Reply {
    let fields = [("answer.why", words), ("words", "true")];
    student.post_multipart("/assignments/1/submissions", &fields, None)
}

/// Marks the first answer on a page that was fetched earlier.
fn mark(staff: &mut Client, page: &Reply, points: &str, comment: &str) -> Reply {
    let text = page.text();
    let batch = &text.split_once("name=\"seen.").unwrap().1[..36];
    let [seen, points_field, comment_field] =
        ["seen", "points", "comment"].map(|name| format!("{name}.{batch}"));
    let fields = [
        ("question", "why"),
        ("out_of", &value_of(page, "out_of")),
        (&seen, &value_of(page, &seen)),
        (&points_field, points),
        (&comment_field, comment),
    ];
    staff.post(MARKING, &fields)
}

fn mark_of(staff: &mut Client, login: &str) -> String {
    exported_row(staff, login)["mark"].clone()
}

#[test]
fn a_choice_keeps_its_meaning_through_edits_and_the_right_one_is_never_told() {
    let (site, mut staff) = class("login,name\nstudent-01,Student 01\n", "student");
    let mut student = site.activate(&mut staff, "student-01");
    let log = site.good_log(&mut student, "student-01");
    let wrong = hand_in(&mut student, &log, &[("answer.lead", "i")]);
    let result = student.get(&wrong);
    result.assert_says(200, "The integral gain");
    assert!(!result.text().contains("The derivative gain"));
    let lab = student.get("/assignments/1");
    lab.assert_says(200, "You have 2 of 3");
    assert_eq!(mark_of(&mut staff, "student-01"), "82");

    student.make_token();
    let brief = student.get("/api/v1/assignments/1");
    brief.assert_says(200, "`d`: The derivative gain");
    assert!(!brief.text().contains("\"right\""));
    let api = "/api/v1/assignments/1/submissions";
    let unknown = student.post_multipart(api, &[("answer.lead", "x")], Some(&log));
    unknown.assert_says(422, "choices, which are i, d, p");
    let words = "ü".repeat(2000);
    let fields = [("answer.lead", "d"), ("answer.why", &words)];
    let right = student.post_multipart(api, &fields, Some(&log));
    let right = right.header("location").to_owned();
    student.result(&right.replace("/api/v1", ""));
    let graded: Value = serde_json::from_slice(&student.get(&right).body).unwrap();
    assert_eq!(graded["report"]["questions"].as_array().unwrap().len(), 4);
    assert_eq!(graded["submission"]["score"], 86.0);
    assert_eq!(site.sql().text("SELECT body FROM short_answers"), words);

    let reword = |toml: String| toml.replace("The integral gain", "The proportional gain");
    let asked = edit(&mut staff, reword, &[]);
    asked.assert_says(422, "“The integral gain” becomes “The proportional gain”");
    assert_eq!(
        edit(&mut staff, reword, &[("keep_answers", "true")]).status,
        303
    );
    let insert =
        |toml: String| toml.replace("choices = [", "choices = [{ id = \"n\", text = \"New\" }, ");
    assert_eq!(edit(&mut staff, insert, &[]).status, 303);
    student
        .get("/assignments/1")
        .assert_says(200, "value=\"i\" checked");
    assert_eq!(
        edit(
            &mut staff,
            |toml| toml.replace("id = \"i\"", "id = \"j\""),
            &[]
        )
        .status,
        303
    );
    let stale = student.post_multipart("/assignments/1/submissions", &[], Some(&log));
    stale.assert_says(422, "no longer one of the choices");
}

#[test]
fn words_cost_no_attempt_and_their_latest_marking_stands() {
    let (site, mut staff) = class("login,name\nstudent-01,Student 01\n", "student");
    let sql = |statement: &str| site.sql().run(statement);
    sql("UPDATE assignments SET attempt_limit = 1, late_percent_per_day = 50");
    let mut student = site.activate(&mut staff, "student-01");
    let log = site.good_log(&mut student, "student-01");
    let first = hand_in(&mut student, &log, &[]);
    assert_eq!(mark_of(&mut staff, "student-01"), "82");
    let words = "It has <b>little</b> damping.\r\nThat is all.";
    assert_eq!(hand_in(&mut student, &log, &[("answer.why", words)]), first);
    let lab = student.get("/assignments/1");
    lab.assert_says(200, "waits for staff to mark a written answer");
    assert_eq!(mark_of(&mut staff, "student-01"), "");
    write(&mut student, &"x".repeat(2001)).assert_says(422, "has 2001 characters");
    assert_eq!(student.get(MARKING).status, 403);

    let page = staff.get(MARKING);
    page.assert_says(200, "little&#60;/b&#62; damping.\nThat is all.");
    let too_many = mark(&mut staff, &page, "11", "Keep me");
    too_many.assert_says(422, "Give from 0 to 10 points");
    too_many.assert_says(422, "Keep me");
    for _ in 0..2 {
        assert_eq!(mark(&mut staff, &page, "6", "Say more.").status, 303);
    }
    let overtaken = mark(&mut staff, &page, "7,5", "Name the poles.");
    overtaken.assert_says(422, "Someone else marked this");
    assert_eq!(mark_of(&mut staff, "student-01"), "88");
    assert_eq!(
        mark(&mut staff, &overtaken, "7,5", "Name the poles.").status,
        303
    );
    assert_eq!(mark_of(&mut staff, "student-01"), "89.5");
    staff
        .get("/courses/1/audit?action=answer+mark")
        .assert_says(200, "7.5 of 10");
    student
        .get("/assignments/1")
        .assert_says(200, "Name the poles.");
    sql("UPDATE assignments SET release = 'by_hand'");
    let withheld = student.get("/assignments/1").text();
    assert!(!withheld.contains("Name the poles.") && !withheld.contains("7.5 /"));

    // From here on, new words are a day late.
    sql("UPDATE assignments SET due_at = now()");
    write(&mut student, "A slip.").assert_says(200, "No attempt was used");
    assert_eq!(mark_of(&mut staff, "student-01"), "89.5");
    write(&mut student, words).assert_says(200, "No attempt was used");
    staff.get(MARKING).assert_says(200, "0 to mark");
    let double = |toml: String| toml.replace("ring?\"\npoints = 10", "ring?\"\npoints = 20");
    assert_eq!(edit(&mut staff, double, &[]).status, 303);
    assert_eq!(mark_of(&mut staff, "student-01"), "97");
    write(&mut student, "Its poles are near the axis.");
    let page = staff.get(MARKING);
    page.assert_says(200, "1 day late");
    mark(&mut staff, &page, "20", "");
    assert_eq!(mark_of(&mut staff, "student-01"), "92");
    sql("UPDATE assignments SET closes_at = now()");
    write(&mut student, "Too late.").assert_says(422, "Nothing was handed in");
    assert_eq!(site.sql().text("SELECT count(*) FROM short_answers"), "2");
    assert_eq!(site.sql().text("SELECT count(*) FROM submissions"), "1");
}

#[test]
fn a_group_shares_its_words_and_no_member_undoes_them_by_accident() {
    let roster = "login,name,group\nstudent-01,Student 01,A\nstudent-02,Student 02,A\n";
    let (site, mut staff) = class(roster, "group");
    let [mut one, mut two] =
        ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    write(&mut one, "A first try.");
    write(&mut two, "The group's best.");
    let log = site.good_log(&mut one, "student-01");
    hand_in(&mut one, &log, &[]);
    hand_in(&mut two, &log, &[("answer.why", "")]);
    let page = staff.get(MARKING);
    page.assert_says(200, "1 to mark");
    page.assert_says(200, "Student 01, Student 02");
    page.assert_says(200, "s best.");
    mark(&mut staff, &page, "9", "Well argued.");
    assert_eq!(mark_of(&mut staff, "student-01"), "91");

    let admin =
        |args: &[&str]| upright(site.data.path(), &[&["admin"], args].concat(), "").unwrap();
    let out = site.data.path().join("export.zip");
    admin(&[
        "export-student",
        "student-02",
        "--out",
        out.to_str().unwrap(),
    ]);
    let mut zip = zip::ZipArchive::new(std::fs::File::open(out).unwrap()).unwrap();
    let records = std::io::read_to_string(zip.by_name("records/short_answers.json").unwrap());
    assert!(records.unwrap().contains("Well argued."));
    admin(&["erase-student", "student-02", "--yes"]);
    let holders = "SELECT count(DISTINCT user_id) FROM short_answers";
    assert_eq!(site.sql().text(holders), "1");
    assert_eq!(mark_of(&mut staff, "student-01"), "91");
}

#[test]
fn the_key_the_statistics_and_the_dashboards_know_every_kind_of_question() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_course();
    // Ahead of the numbers, so that a key of numbers alone would be out of step.
    let in_front =
        |toml: String| toml.replacen("[[questions]]", &format!("{QUESTIONS}\n[[questions]]"), 1);
    assert_eq!(edit(&mut staff, in_front, &[]).status, 303);
    let mut student = site.activate(&mut staff, "student-01");
    let log = site.good_log(&mut student, "student-01");
    let result = hand_in(&mut student, &log, &[("answer.lead", "i")]);
    let key = |page: Reply| -> Vec<String> {
        let text = page.text();
        let rights = text.split("class=\"right\">").skip(1);
        rights
            .map(|rest| rest.split('<').next().unwrap().trim().to_owned())
            .collect()
    };
    let (on_result, in_preview) = (
        key(staff.get(&result)),
        key(staff.get("/assignments/1/preview")),
    );
    assert_eq!(on_result[0], "The derivative gain");
    assert!(on_result[1].contains('j'), "{on_result:?} has no pole");
    assert_eq!(on_result[..3], in_preview[..3]);
    assert!(!student.get(&result).text().contains("derivative gain"));
    staff
        .get("/assignments/1/statistics")
        .assert_says(200, "1 × Chose “The integral gain”.");

    student
        .get("/courses/1")
        .assert_says(200, "Hand in the written answers");
    write(&mut student, "It is underdamped.");
    student
        .get("/courses/1")
        .assert_says(200, "Nothing is left to hand in");
    staff
        .get("/courses/1")
        .assert_says(200, "written answers to mark");
    student.make_token();
    let brief: Value = serde_json::from_slice(&student.get("/api/v1/assignments/1").body).unwrap();
    let asked = &brief["questions"];
    assert_eq!(
        [
            &asked[0]["kind"],
            &asked[0]["choices"][1]["id"],
            &asked[1]["kind"]
        ],
        ["choice", "d", "text"]
    );
}

#[test]
fn only_words_that_a_member_has_just_written_take_the_place_of_the_groups() {
    let roster = "login,group,section\nstudent-01,G,A\nstudent-02,G,B\n";
    let (site, mut staff) = class(roster, "group");
    let [mut one, mut two] =
        ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    let (mut sql, log) = (site.sql(), site.good_log(&mut one, "student-01"));
    let mut history = || {
        sql.text(
            "SELECT string_agg(bodies, ' | ' ORDER BY user_id) FROM (
                 SELECT user_id, string_agg(body, ' ' ORDER BY id) AS bodies FROM short_answers GROUP BY 1) each",
        )
    };
    let mut times = |fields: &[(&str, &str)]| {
        assert_eq!(staff.post("/assignments/1/policy", fields).status, 303)
    };

    // Work counts for a mate whose section has not opened, and a note left in their box replaces nothing.
    two.post_multipart(
        "/assignments/1/submissions",
        &[("answer.why", "todo"), ("save", "true")],
        None,
    );
    times(&[("opens.B", "2099-01-01T09:00")]);
    let result = hand_in(&mut one, &log, &[("answer.why", "first")]);
    times(&[("opens.B", "")]);
    assert_eq!(two.get(&result).status, 200);
    let outrun = hand_in(&mut two, &log, &[]);
    two.get(&outrun).assert_says(200, "theirs stands");
    assert!(!two.get(&result).text().contains("theirs stands"));
    assert_eq!(history(), "first | first");

    // Going back to an earlier answer shields it from a newer note too.
    let note = [("answer.why", "still to do"), ("save", "true")];
    two.post_multipart("/assignments/1/submissions", &note, None);
    write(&mut one, "a slip");
    write(&mut one, "first");
    hand_in(&mut two, &log, &[]);
    assert_eq!(history(), "first | first");

    // So does going back from a script, which leaves the box as it is.
    two.make_token();
    for words in ["a slip", "first"] {
        let api = "/api/v1/assignments/1/submissions";
        let sent = two.post_multipart(api, &[("answer.why", words)], Some(&log));
        sent.assert_says(202, "\"written_answers_left_out\":0");
    }
    hand_in(&mut two, &log, &[]);
    assert_eq!(history(), "first | first");

    // Nor does an old answer, even when words alone are handed in.
    write(&mut two, "second");
    write(&mut one, "first").assert_says(200, "theirs stands");
    assert_eq!(history(), "first second | first second");

    // Nor can someone whose section has closed change what a mate has handed in since.
    write(&mut one, "third");
    times(&[("closes.A", "2020-01-01T09:00")]);
    write(&mut two, "fourth");
    write(&mut one, "third");
    write(&mut one, "fifth").assert_says(422, "closed at");
    assert_eq!(history(), "first second third | first second third fourth");
}

#[test]
fn work_sent_again_is_the_last_for_a_mate_whose_section_has_not_opened() {
    let roster = "login,group,section\nstudent-01,G,A\nstudent-02,G,B\n";
    let (site, mut staff) = class(roster, "group");
    let mut one = site.activate(&mut staff, "student-01");
    let log = site.good_log(&mut one, "student-01");
    staff.post("/assignments/1/policy", &[("opens.B", "2099-01-01T09:00")]);
    for choice in ["d", "i", "d"] {
        hand_in(&mut one, &log, &[("answer.lead", choice)]);
    }
    let last = staff.post("/assignments/1/policy", &[("counts", "last")]);
    assert_eq!(last.status, 303);
    for login in ["student-01", "student-02"] {
        assert_eq!(exported_row(&mut staff, login)["mark"], "86", "{login}");
    }
}

#[test]
fn a_reminder_names_a_written_answer_that_is_missing() {
    let (site, mut staff) = class("login\nstudent-01\n", "student");
    let mut student = site.activate(&mut staff, "student-01");
    let log = site.good_log(&mut student, "student-01");
    hand_in(&mut student, &log, &[]);
    let soon = (chrono::Utc::now() + chrono::TimeDelta::hours(5)).format("%Y-%m-%dT%H:%M");
    staff.post("/assignments/1/policy", &[("due", &soon.to_string())]);
    crate::support::wait_until("they are reminded", || {
        student
            .get("/notices")
            .text()
            .contains("a written answer was missing")
    });
}

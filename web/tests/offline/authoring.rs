//! `export`, `fairness`, and answers to questions.

use crate::Desk;

#[test]
fn an_exported_lab_can_be_edited_checked_and_issued() {
    let desk = Desk::new();
    desk.run("export suspended-pid --out mine");
    desk.refuses("export rotor-id --out mine", "already exists");
    let fair = desk.json("fairness mine --students 6 --kits 1");
    assert_eq!(
        (
            fair["good_share"].as_f64(),
            fair["variants"].as_array().unwrap().len()
        ),
        (Some(1.0), 6)
    );

    let toml = String::from_utf8(desk.read("mine/assignment.toml")).unwrap();
    desk.write(
        "mine/assignment.toml",
        toml.replace("at_most = 1\nslack = 1", "at_most = 0.1"),
    );
    let unfair = desk.run("fairness mine --students 6 --kits 1");
    assert!(
        unfair.contains("Concern: A correct design loses")
            && unfair.contains("Measured recovery time")
    );
    desk.write("mine/assignment.toml", toml.replace("period_s", "period"));
    desk.refuses("fairness mine", "unknown field `period`");
}

#[test]
fn answers_are_marked_only_when_given() {
    let desk = Desk::new();
    desk.write_roster(1..=1);
    desk.run("issue pendulum-id --roster roster.csv --out class --seed 1");
    assert!(
        String::from_utf8(desk.read("class/briefs/student-01.md"))
            .unwrap()
            .contains("**omega.**")
    );
    desk.write(
        "run.log",
        desk.run("kit class/student-01.bin --gains= --seed 4"),
    );
    let grade = "grade class --student student-01 run.log";
    let marks = |flags: &str| {
        let report = desk.json(&format!("{grade}{flags}"));
        [&report["score"], &report["max_score"]].map(|points| points.as_f64().unwrap())
    };
    assert_eq!(marks(""), [2.0, 2.0]);
    assert_eq!(marks(" --answer omega=1"), [2.0, 100.0]);

    let solved = desk.json("solve class --student student-01 --log run.log");
    let answers = solved["answers"].as_object().unwrap().iter();
    let flags: String = answers
        .map(|(id, value)| format!(" --answer {id}={}", value.as_str().unwrap()))
        .collect();
    assert_eq!(marks(&flags), [100.0, 100.0]);
    desk.refuses(&format!("{grade} --answer omega=7,123"), "decimal comma");
    desk.refuses(&format!("{grade} --answer w=7"), "omega, q, coupling");
}

#[test]
fn a_choice_is_marked_offline_and_words_are_left_to_staff() {
    let desk = Desk::new();
    desk.run("export pendulum-id --out mine");
    let original = String::from_utf8(desk.read("mine/assignment.toml")).unwrap();
    let toml = original
        + r#"
[[questions]]
id = "longer"
kind = "choice"
prompt = "A longer pendulum swings"
choices = [{ id = "a", text = "faster" }, { id = "b", text = "more slowly" }]
right = "b"
points = 4

[[questions]]
id = "why"
kind = "text"
prompt = "Why?"
points = 6
"#;
    let issue = "issue mine --roster roster.csv --out class --seed 1";
    desk.write_roster(1..=1);
    for (from, to, cause) in [
        (
            "right = \"b\"",
            "right = \"c\"",
            "which of the choices is right",
        ),
        (
            "\"more slowly\"",
            "\"faster\"",
            "an earlier choice says the same",
        ),
        (
            "\"more slowly\"",
            "\"at [[omega2]]\"",
            "the same for everyone",
        ),
        ("kind = \"choice\"\n", "", "choices: this needs `kind"),
        ("kind = \"text\"\n", "", "give the quantity"),
        (
            "\"Why?\"",
            "\"Why?\"\nwithin = 1",
            "within: only a question with a numeric",
        ),
    ] {
        desk.write("mine/assignment.toml", toml.replace(from, to));
        desk.refuses(issue, cause);
    }
    desk.write("mine/assignment.toml", &toml);
    desk.run(issue);
    let brief = String::from_utf8(desk.read("class/briefs/student-01.md")).unwrap();
    assert!(brief.contains("4 points)\n  - `a`: faster\n  - `b`: more slowly\n"));
    assert!(brief.contains("Why? (in words, marked by staff, 6 points)"));
    assert_eq!(
        desk.json("solve class --student student-01")["answers"]["longer"],
        "b"
    );
    assert_eq!(
        desk.json("fairness mine --students 2 --kits 1")["good_share"],
        1.0
    );

    desk.write(
        "run.log",
        desk.run("kit class/student-01.bin --gains= --seed 4"),
    );
    let grade = "grade class --student student-01 run.log --answer";
    let right = desk.run(&format!("{grade} longer=b"));
    assert!(right.contains("6 of 104") && right.contains("Staff mark the answers in words (why)"));
    let wrong = desk.json(&format!("{grade} longer=a"));
    assert_eq!(wrong["questions"][7]["value"], "faster");
    assert_eq!(wrong["score"], 2.0);
    desk.refuses(&format!("{grade} longer=c"), "which are a, b");
    desk.refuses(&format!("{grade} why=because"), "which staff mark");
}

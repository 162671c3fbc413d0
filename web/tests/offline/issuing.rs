//! `issue` and `personalise`, and what a class folder guarantees.

use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};
use upright_grader::lab::assignment::Assignment;

use super::Desk;

const AGAIN: &str = "issue suspended-dual-pid --roster roster.csv --out class";

fn students(desk: &Desk) -> Vec<Value> {
    let class: Value = serde_json::from_slice(&desk.read("class/class.json")).unwrap();
    class["students"].as_array().unwrap().clone()
}

#[test]
fn each_student_gets_their_own_profile_image_and_brief() {
    let desk = Desk::with_class();
    let students = students(&desk);
    let first = &students[0];
    assert_eq!(
        json!([first["login"], first["name"], first["email"]]),
        json!(["student-01", "Student 01", "student-01@example.edu"])
    );
    for key in [
        "a",
        "b",
        "c",
        "min_speed",
        "max_speed",
        "acceleration",
        "deceleration",
    ] {
        assert!(first["profile"][key].as_f64().unwrap() > 0.0, "{key}");
    }
    assert_ne!(first["profile"], students[1]["profile"]);
    assert_ne!(
        desk.read("class/student-01.bin"),
        desk.read("class/student-02.bin")
    );
    let brief = String::from_utf8(desk.read("class/briefs/student-01.md")).unwrap();
    assert!(brief.contains(&first["profile"]["b"].to_string()));
}

#[test]
fn a_seed_repeats_the_variants_but_never_the_private_secret() {
    let (one, other) = (Desk::with_class(), Desk::with_class());
    assert_eq!(students(&one), students(&other));
    assert_ne!(one.read("class/secret"), other.read("class/secret"));
    assert_eq!(
        one.path("class/secret")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}

#[test]
fn a_late_enrolment_moves_nobody_else() {
    let desk = Desk::with_class();
    let (before, image) = (students(&desk), desk.read("class/student-02.bin"));
    std::fs::remove_file(desk.path("class/student-02.bin")).unwrap();
    desk.write_roster((2..=4).rev());
    let issued = desk.json(&format!("{AGAIN} --seed 1"));
    assert_eq!([&issued["added"], &issued["kept"]], [&json!(1), &json!(3)]);
    let after = students(&desk);
    assert_eq!(after[..3], before);
    assert!(
        before
            .iter()
            .all(|earlier| earlier["profile"] != after[3]["profile"])
    );
    assert_eq!(desk.read("class/student-02.bin"), image);
    assert!(desk.path("class/student-04.bin").exists());
}

#[test]
fn a_folder_takes_a_reworded_brief_but_not_other_settings() {
    let desk = Desk::with_class();
    let lab = Assignment::builtin("suspended-dual-pid").unwrap();
    std::fs::create_dir(desk.path("lab")).unwrap();
    desk.write("lab/assignment.toml", &lab.toml);
    desk.write("lab/brief.md", "Reworded.");
    assert_eq!(
        desk.json("issue lab --roster roster.csv --out class")["added"],
        0
    );
    assert!(
        desk.read("class/briefs/student-01.md")
            .starts_with(b"Reworded.")
    );

    let record = desk.read("class/class.json");
    desk.write("lab/assignment.toml", lab.with_accept_virtual(false).toml);
    desk.refuses("issue lab --roster roster.csv --out class", "new folder");
    assert_eq!(desk.read("class/class.json"), record);
}

#[test]
fn a_damaged_folder_is_never_issued_over() {
    let desk = Desk::with_class();
    let kept = || (desk.read("class/secret"), desk.read("class/student-01.bin"));
    let before = kept();
    for (record, cause) in [
        ("{\"version\": 1, \"stud", "damaged"),
        ("{\"version\": 2}", "newer"),
    ] {
        desk.write("class/class.json", record);
        desk.refuses(AGAIN, cause);
    }
    std::fs::remove_file(desk.path("class/class.json")).unwrap();
    desk.refuses(AGAIN, "no class.json beside it");
    assert_eq!(kept(), before);
}

#[test]
fn a_bad_roster_or_lab_writes_nothing() {
    let desk = Desk::new();
    desk.write_roster([1, 1].into_iter());
    desk.refuses(AGAIN, "row 3");
    desk.refuses(
        "issue nonesuch --roster roster.csv --out class",
        "suspended-dual-pid",
    );
    assert!(!desk.path("class").exists());
}

#[test]
fn personalise_moves_a_config_into_another_build() {
    let desk = Desk::with_class();
    desk.write("base.bin", include_bytes!("../../../firmware/base.bin"));
    let issued = desk.read("class/student-01.bin");
    desk.write("block", &issued[0x200..0x300]);
    for config in ["class/student-01.bin", "block"] {
        desk.run(&format!(
            "personalise base.bin --config {config} --out mine.bin"
        ));
        assert_eq!(desk.read("mine.bin"), issued);
    }
    desk.refuses(
        "personalise base.bin --config base.bin --out mine.bin",
        "not been personalised",
    );
}

#[test]
fn a_group_shares_a_variant_which_a_late_member_joins() {
    let desk = Desk::new();
    let lab = Assignment::builtin("pendulum-id").unwrap();
    std::fs::create_dir(desk.path("lab")).unwrap();
    desk.write("lab/brief.md", &lab.brief);
    desk.write(
        "lab/assignment.toml",
        lab.toml.replace("[profile]", "[profile]\nper = \"group\""),
    );
    let issue = |lab: &str, rows: &str| {
        desk.write("roster.csv", format!("login,group\n{rows}"));
        desk.json(&format!("issue {lab} --roster roster.csv --out class"));
        let ids: Vec<_> = students(&desk)
            .iter()
            .map(|student| student["variant"]["id"].clone())
            .collect();
        let first_holder = |id| ids.iter().position(|other| other == id).unwrap();
        ids.iter().map(first_holder).collect::<Vec<_>>()
    };
    assert_eq!(issue("lab", "s0,A\ns1,a\ns2,B\ns3,\ns4,"), [0, 0, 2, 3, 4]);
    let late = "s0,A\ns1,B\ns2,B\ns5,B\ns6,A";
    assert_eq!(issue("lab", late), [0, 0, 2, 3, 4, 2, 0]);
    desk.write("run.log", desk.run("kit class/s0.bin"));
    assert_eq!(
        desk.json("grade class --student s6 run.log")["verdict"],
        "verified"
    );
    desk.refuses("grade class --student s2 run.log", "Download your firmware");
    desk.write("new.log", desk.run("kit class/s2.bin"));
    assert_eq!(
        desk.json("grade class --student s1 new.log")["verdict"],
        "verified"
    );

    std::fs::remove_dir_all(desk.path("class")).unwrap();
    assert_eq!(issue("pendulum-id", "s0,A\ns1,A"), [0, 1]);
}

#[test]
fn a_class_keeps_its_edition_of_a_built_in_lab_that_has_since_changed() {
    let desk = Desk::new();
    desk.run("export inverted-lqr --out earlier");
    let settings = String::from_utf8(desk.read("earlier/assignment.toml")).unwrap();
    let earlier = settings.replace("[2000, 2400]", "[1400, 1400]");
    assert_ne!(earlier, settings);
    desk.write("earlier/assignment.toml", earlier);
    desk.write_roster(1..=1);
    desk.run("issue ./earlier --roster roster.csv --out class");
    let image = desk.read("class/student-01.bin");

    desk.write_roster(1..=2);
    let issued = desk.json("issue inverted-lqr --roster roster.csv --out class");
    assert_eq!((&issued["added"], &issued["kept"]), (&1.into(), &1.into()));
    assert_eq!(desk.read("class/student-01.bin"), image);
    let class: serde_json::Value = serde_json::from_slice(&desk.read("class/class.json")).unwrap();
    assert_eq!(
        class["students"][1]["variant"]["profile"]["max_speed"],
        1400.0
    );
}

#[test]
fn issue_shows_how_it_read_the_roster_and_writes_nothing_while_a_question_is_open() {
    let desk = Desk::new();
    desk.write("roster.csv", "Username,Group,Team,Notes,Status\nstudent-01,All,T1,late,Active\nstudent-02,All,T2,,Dropped\n");
    let line = "issue rotor-id --roster roster.csv --out class";
    desk.refuses(
        line,
        "--column group=2, --column group=3 or --column group=none",
    );
    desk.refuses(&format!("{line} --column group=Squad"), "no such column");
    desk.refuses(&format!("{line} --column team=3"), "The fields are login");
    let shown = desk.run(&format!("{line} --column group=team --preview"));
    for words in [
        "group       3 “Team” (T1)",
        "Not used    4 “Notes” (late)",
        "Left out    row 3, student-02",
    ] {
        assert!(shown.contains(words), "{shown}");
    }
    assert!(!desk.path("class").exists());
    let issued = desk.json(&format!("{line} --column group=3 --keep-row 3"));
    assert_eq!(
        (
            issued["added"].as_u64(),
            issued["left_out"][0]["kept"].as_bool()
        ),
        (Some(2), Some(true))
    );
    assert_eq!(issued["columns"][2]["fields"][0], "group");
}

#[test]
fn groups_stay_through_a_roster_without_any_until_they_are_declined() {
    let desk = Desk::new();
    let line = "issue rotor-id --roster roster.csv --out class";
    let has_group =
        || String::from_utf8_lossy(&desk.read("class/class.json")).contains("\"group\":");
    desk.write(
        "roster.csv",
        "Username,Group\nstudent-01,All\nstudent-02,All\n",
    );
    assert!(desk.run(line).contains("holds the whole class") && has_group());
    desk.write(
        "roster.csv",
        "Username\nstudent-01\nstudent-02\nstudent-03\nprinted today\n",
    );
    desk.refuses(line, "--skip-row");
    desk.run(&format!("{line} --skip-row 5"));
    assert!(has_group());
    desk.run(&format!("{line} --skip-row 5 --column group=none"));
    assert!(!has_group());
}

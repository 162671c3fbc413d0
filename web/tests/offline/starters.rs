//! What `starter` writes. `tests/starter` runs the scripts.

use crate::Desk;

const STARTER: &str = "starter class --student student-01 --out scripts";

fn scripts(desk: &Desk) -> String {
    let files = ["plant.py", "plant.m"].map(|name| desk.read(&format!("scripts/{name}")));
    String::from_utf8(files.concat()).unwrap()
}

#[test]
fn a_hidden_profile_is_written_only_when_staff_ask() {
    let desk = Desk::with_lab("rotor-id");
    let class: serde_json::Value = serde_json::from_slice(&desk.read("class/class.json")).unwrap();
    let profile = ["a", "b", "c"].map(|key| class["students"][0]["profile"][key].to_string());
    assert_eq!(desk.json(STARTER)["hidden"], true);
    assert!(!profile.iter().any(|value| scripts(&desk).contains(value)));
    desk.run(&format!("{STARTER} --reveal --overwrite"));
    assert!(scripts(&desk).contains(&profile.join(", ")));
}

#[test]
fn an_edited_script_is_not_replaced() {
    let desk = Desk::with_lab("suspended-pid");
    desk.run(STARTER);
    desk.run(STARTER);
    desk.write("scripts/plant.m", "my work");
    desk.refuses(STARTER, "--overwrite");
    assert_eq!(desk.read("scripts/plant.m"), b"my work");
}

//! `solve`, `kit` and `grade`, from an issued image to a mark.

use std::process::Stdio;

use serde_json::Value;

use super::{Desk, numbers};

impl Desk {
    /// The command that runs student-01's image with the reference gains times `scale`.
    fn kit_line(&self, scale: f64) -> String {
        let gains = numbers(&self.json("solve class --student student-01")["gains"]);
        let gains: Vec<_> = gains
            .iter()
            .map(|gain| (gain * scale).to_string())
            .collect();
        format!(
            "kit class/student-01.bin --gains {} --seed 7",
            gains.join(",")
        )
    }

    fn capture(&self, scale: f64) {
        self.write("run.log", self.run(&self.kit_line(scale)));
    }

    fn grade(&self, login: &str) -> (Value, f64) {
        let report = self.json(&format!("grade class --student {login} run.log"));
        let share = report["score"].as_f64().unwrap() / report["max_score"].as_f64().unwrap();
        (report, share)
    }
}

#[test]
fn reference_gains_are_verified_and_earn_nine_tenths() {
    let desk = Desk::with_class();
    desk.capture(1.0);
    let (report, share) = desk.grade("Student-01");
    assert!(
        report["verdict"] == "verified" && share >= 0.9,
        "{report:#}"
    );
    assert_eq!(
        (report.get("matches"), &report["virtual"]),
        (Some(&Value::Null), &Value::Bool(true))
    );
    assert!(
        desk.run("grade class --student student-01 run.log")
            .contains("Verdict  verified")
    );
}

#[test]
fn the_same_log_under_another_login_is_a_mismatch_that_names_its_source() {
    let desk = Desk::with_class();
    desk.capture(1.0);
    let (report, _) = desk.grade("student-02");
    assert!(
        report["verdict"] == "mismatch" && report["matches"] == "student-01",
        "{report:#}"
    );
}

#[test]
fn an_honest_run_with_poor_gains_is_verified_with_a_low_mark() {
    let desk = Desk::with_class();
    desk.capture(0.1);
    let (report, share) = desk.grade("student-01");
    assert!(report["verdict"] == "verified" && share < 0.5, "{report:#}");
}

#[test]
fn what_is_not_an_attempt_is_refused_with_the_cause() {
    let desk = Desk::with_class();
    desk.capture(1.0);
    let log = desk.read("run.log");
    desk.write("short.log", &log[..log.len() / 2]);
    desk.write("empty.log", "");
    for (file, cause) in [
        ("short.log", "ended after"),
        ("empty.log", "empty"),
        ("roster.csv", "not a log"),
        ("absent.log", "cannot read the log"),
    ] {
        desk.refuses(&format!("grade class --student student-01 {file}"), cause);
    }
    desk.refuses("grade class --student student-09 run.log", "student-09");
    desk.refuses("grade . --student student-01 run.log", "no class.json");
    desk.refuses("kit class/student-01.bin --gains -1,2", "takes 6 gains");
    desk.refuses("kit roster.csv", "not an Upright firmware image");
}

#[test]
fn another_classs_secret_is_refused_rather_than_flagging_an_honest_log() {
    let desk = Desk::with_class();
    desk.capture(1.0);
    desk.write("class/secret", "ab".repeat(32));
    desk.refuses(
        "grade class --student student-01 run.log",
        "not this class's secret",
    );
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let desk = Desk::with_class();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = desk
        .command(&desk.kit_line(1.0))
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
}

//! The design workbench, and what the result page adds to a mark.

use crate::support::{DEMO_PASSWORD, Site};

const WORKBENCH: &str = "/assignments/1/workbench";

#[test]
fn the_workbench_judges_gains_names_bad_ones_and_waits_for_the_opening() {
    let site = Site::demo();
    let mut student = site.sign_in("student-04", DEMO_PASSWORD);
    student.get(WORKBENCH).assert_says(200, "first guess");
    let page = student.get(&format!("{WORKBENCH}?gains=20,1,2,0.5,0.05,0.1"));
    for words in [
        "Not met",
        "name=\"g4\" value=\"0.5\"",
        "/bench?gains=20",
        "Show as a table",
    ] {
        page.assert_says(200, words);
    }
    let bad = student.get(&format!("{WORKBENCH}?g1=5&g2=%3Cb%3E"));
    bad.assert_says(422, "Pendulum Ki must be one number");
    assert!(!bad.text().contains("<b>"));
    student
        .get(&format!("{WORKBENCH}?gains=1"))
        .assert_says(422, "takes 6 gains");
    student
        .get("/assignments/2/workbench")
        .assert_says(400, "yours to identify");

    let mut instructor = site.sign_in("instructor", DEMO_PASSWORD);
    let later = [("opens", "2099-01-01T09:00"), ("reason", "Moved")];
    assert_eq!(instructor.post("/assignments/1/policy", &later).status, 303);
    student.get(WORKBENCH).assert_says(409, "2099");
    assert_eq!(instructor.get(WORKBENCH).status, 200);
}

#[test]
fn a_result_has_the_kit_until_marks_are_withheld_and_always_the_trace() {
    let site = Site::demo();
    let mut student = site.sign_in("student-01", DEMO_PASSWORD);
    student
        .result("/submissions/1")
        .assert_says(200, "Your kit");
    let mut copier = site.sign_in("student-03", DEMO_PASSWORD);
    let held = copier.result("/submissions/3");
    assert!(held.status == 200 && !held.text().contains("Your kit"));

    let mut instructor = site.sign_in("instructor", DEMO_PASSWORD);
    let withhold = [("release", "by_hand"), ("reason", "Moderation")];
    assert_eq!(
        instructor.post("/assignments/1/policy", &withhold).status,
        303
    );
    let page = student.get("/submissions/1").text();
    assert!(!page.contains("Your kit") && !page.contains("plot-table"));
    let csv = student.get("/submissions/1/trace.csv").text();
    assert!(csv.starts_with("time_s,rotor_deg,pendulum_deg,reference_deg,command_deg\n"));
    let reference_deg = |row: &str| row.split(',').nth(3).unwrap().parse::<f64>().unwrap();
    assert_eq!(
        csv.lines().skip(1).map(reference_deg).fold(0.0, f64::max),
        45.0
    );
}

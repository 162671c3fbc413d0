//! Work that is sent again, and gradings that are retried.

use crate::support::{Client, Site, exported_row};

/// A site with its instructor, a student, and two logs of theirs. The second earns less.
fn two_runs(policy: &[(&str, &str)]) -> (Site, Client, Client, [Vec<u8>; 2]) {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_course();
    assert_eq!(staff.post("/assignments/1/policy", policy).status, 303);
    let mut student = site.activate(&mut staff, "student-01");
    let good = site.good_log(&mut student, "student-01");
    let poor = student
        .post("/assignments/1/kit", &[("gains", "1,0,0.1,1,0,0.1")])
        .body;
    (site, staff, student, [good, poor])
}

fn hand_in(student: &mut Client, log: &[u8]) -> String {
    let result = student.submit(log);
    student.result(&result);
    result
}

fn mark_and_attempts(staff: &mut Client) -> [String; 2] {
    let row = exported_row(staff, "student-01");
    ["mark", "attempts"].map(|column| row[column].clone())
}

#[test]
fn when_the_last_counts_sending_earlier_work_again_is_an_attempt_that_counts() {
    let (_site, mut staff, mut student, [a, b]) =
        two_runs(&[("counts", "last"), ("attempts", "3")]);
    let first = hand_in(&mut student, &a);
    let [good, _] = mark_and_attempts(&mut staff);
    hand_in(&mut student, &b);
    assert_ne!(mark_and_attempts(&mut staff)[0], good);
    let again = hand_in(&mut student, &a);
    assert_ne!(again, first);
    assert_eq!(hand_in(&mut student, &a), again, "a double click");
    student
        .upload("/assignments/1/submissions", &b)
        .assert_says(422, "No attempts are left");
    assert_eq!(mark_and_attempts(&mut staff), [good, "3".into()]);
}

#[test]
fn when_the_best_counts_it_is_free_and_is_remembered_if_the_rule_changes() {
    let (_site, mut staff, mut student, [a, b]) = two_runs(&[("counts", "best")]);
    let results = [&a, &b, &a].map(|log| hand_in(&mut student, log));
    assert_eq!(results[0], results[2]);
    let before = mark_and_attempts(&mut staff);
    assert_eq!(before[1], "2");
    staff.post("/assignments/1/policy", &[("counts", "last")]);
    assert_eq!(mark_and_attempts(&mut staff), before);
}

#[test]
fn a_retry_takes_an_attempt_only_from_someone_who_has_one_left() {
    let (site, mut staff, mut student, [a, b]) = two_runs(&[("attempts", "1")]);
    let first = hand_in(&mut student, &a);
    let earned = mark_and_attempts(&mut staff);
    let fail =
        "UPDATE submissions SET state = 'failed', score = NULL, report_json = NULL WHERE id = 1";
    site.sql().run(fail);
    assert_eq!(
        hand_in(&mut student, &a),
        first,
        "sending it again retries it"
    );
    assert_eq!(mark_and_attempts(&mut staff), earned);

    site.sql().run(fail);
    hand_in(&mut student, &b);
    staff.post(&format!("{first}/retry"), &[]);
    student.result(&first).assert_says(200, "Verified");
    assert_eq!(mark_and_attempts(&mut staff), earned);
    student
        .get("/assignments/1")
        .assert_says(200, "<td>1 of 1</td>");
}

//! From an upload to a mark.

use upright_grader::signal::log::MAX_BYTES;

use crate::support::{Client, DEMO_PASSWORD, Row, Site, row_of};

fn exported(site: &Site, login: &str) -> Row {
    let mut instructor = site.sign_in("instructor", DEMO_PASSWORD);
    row_of(&instructor.get("/assignments/1/marks.csv"), login).unwrap()
}

fn share(row: &Row) -> f64 {
    row["mark"].parse::<f64>().unwrap() / row["out_of"].parse::<f64>().unwrap()
}

fn newcomer(site: &Site) -> (Client, Vec<u8>) {
    let mut student = site.sign_in("student-04", DEMO_PASSWORD);
    let log = site.good_log(&mut student, "student-04");
    student.save_reference_answers(1);
    (student, log)
}

#[test]
fn the_demo_shows_each_outcome_and_names_a_source_only_to_staff() {
    let site = Site::demo();
    let [good, poor, copied, absent] =
        ["01", "02", "03", "04"].map(|number| exported(&site, &format!("student-{number}")));
    assert!(share(&good) >= 0.9, "{good:?}");
    assert!(share(&poor) < 0.6, "{poor:?}");
    assert_eq!(
        (&*copied["mark"], &*copied["status"]),
        ("", "Held for review")
    );
    assert_eq!(absent["status"], "Not submitted");

    let for_staff = site
        .sign_in("assistant", DEMO_PASSWORD)
        .get("/submissions/3");
    for_staff.assert_says(200, "issued to <strong>student-01");
    let for_student = site
        .sign_in("student-03", DEMO_PASSWORD)
        .get("/submissions/3");
    for_student.assert_says(200, "Held for review");
    for secret in ["student-01", "Student 01", "mismatch", "Does not match"] {
        assert!(!for_student.text().contains(secret), "{secret}");
    }
}

#[test]
fn a_log_sent_twice_at_once_is_one_attempt_and_comes_back_unchanged() {
    let site = Site::demo();
    let (mut student, log) = newcomer(&site);
    let [first, second] = std::thread::scope(|scope| {
        let sending = [(); 2].map(|()| scope.spawn(|| student.clone().submit(&log)));
        sending.map(|thread| thread.join().unwrap())
    });
    assert_eq!(first, second);
    student.result(&first).assert_says(200, "Verified");
    assert!(student.get(&format!("{first}/log")).body == log);
    let row = exported(&site, "student-04");
    assert_eq!(row["attempts"], "1");
    assert!(share(&row) >= 0.9, "{row:?}");
}

#[test]
fn bad_files_get_a_message_and_cost_no_attempt() {
    let site = Site::demo();
    let (mut student, log) = newcomer(&site);
    let path = "/assignments/1/submissions";
    student.upload(path, b"").assert_says(422, "is empty");
    let oversized = student.upload(path, &vec![b'1'; MAX_BYTES + 1]);
    oversized.assert_says(422, "larger than the limit");

    let mut instructor = site.sign_in("instructor", DEMO_PASSWORD);
    let mut assert_refused = |file: &[u8]| {
        let result = student.submit(file);
        student
            .result(&result)
            .assert_says(200, "No attempt was used");
    };
    assert_refused(b"Dear instructor,\0\xff");
    assert_refused(&log[..log.len() / 3]);
    instructor.post("/assignments/1/settings", &[]);
    assert_refused(&log);
    assert_eq!(exported(&site, "student-04")["attempts"], "0");

    let saved = instructor.post("/assignments/1/settings", &[("accept_virtual", "true")]);
    instructor
        .get(saved.header("location"))
        .assert_says(200, "Saved.");
    let result = student.submit(&log);
    student.result(&result).assert_says(200, "Verified");
}

//! The check across submissions, courses and terms.

use upright_core::{Firmware, Identity, Inputs};
use upright_grader::lab::image;
use upright_grader::lab::kit::{Kit, Pendulum};
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::Variant;

use crate::support::{DEMO_PASSWORD, NEW_ASSIGNMENT, Site};

#[test]
fn a_log_from_a_past_term_names_its_source_with_course_and_term() {
    let site = Site::demo();
    let mut staff = site.sign_in("instructor", DEMO_PASSWORD);
    staff.post("/courses", &[("title", "Control"), ("term", "Next term")]);
    staff.upload("/courses/2/roster", b"login\nstudent-04\n");
    staff.post("/courses/2/assignments", &NEW_ASSIGNMENT);
    let id = site.sql().text("SELECT max(id) FROM assignments");
    staff.post(&format!("/assignments/{id}/publish"), &[]);

    let log = staff.get("/submissions/1/log").body;
    let mut copier = site.sign_in("student-04", DEMO_PASSWORD);
    let sent = copier.upload(&format!("/assignments/{id}/submissions"), &log);
    copier.result(sent.header("location"));
    let review = format!("{}/review", sent.header("location"));
    let page = staff.get(&review);
    page.assert_says(200, "<strong>student-01, Feedback Control, Demo term");
    page.assert_says(
        200,
        "also in a verified log from student-01, Feedback Control",
    );
    page.assert_says(200, "href=\"/submissions/1\"");

    site.sql()
        .run("DELETE FROM enrolments WHERE course_id = 1 AND role = 'instructor'");
    staff
        .get(&review)
        .assert_says(200, "No submission of theirs");
}

/// A simulated run of the student's image that reports itself as made on one physical board.
fn run_on_the_board(site: &Site, login: &str, seed: u64) -> Vec<u8> {
    let mut sql = site.sql();
    let variant: Variant = serde_json::from_str(&sql.text(&format!(
        "SELECT variant_json FROM variants JOIN users ON users.id = user_id
         WHERE login = '{login}' AND assignment_id = 1"
    )))
    .unwrap();
    let secret = hex::decode(sql.text("SELECT encode(secret, 'hex') FROM site")).unwrap();
    let secret = Secret::from_bytes(secret.try_into().unwrap());
    let block = image::config_block(&variant, &secret, Some(&variant.reference_gains)).unwrap();
    let identity = Identity {
        board_id: [7; 12],
        entropy: seed as u32,
        is_virtual: false,
        after_watchdog: false,
    };
    let mut firmware = Firmware::new(&block, identity);
    b"r\r".iter().for_each(|&key| firmware.receive(key));
    let cycle_s = f64::from(firmware.timing().cycle_ms()) / 1000.0;
    let (mut pendulum, mut log) = (Pendulum::new(&Kit::honest(seed)), Vec::new());
    loop {
        let outputs = firmware.cycle(Inputs {
            encoder: pendulum.encoder(),
            ..Inputs::default()
        });
        log.extend(std::iter::from_fn(|| firmware.transmit()));
        if firmware.phase().is_none() {
            return log;
        }
        pendulum.advance(outputs.steps, cycle_s);
    }
}

#[test]
fn one_board_under_two_names_is_held_only_for_personal_kits_and_outside_the_group() {
    let site = Site::demo();
    let mut staff = site.sign_in("instructor", DEMO_PASSWORD);
    let mut seeds = 1..;
    let mut hand_in = |login: &str| {
        let mut student = site.sign_in(login, DEMO_PASSWORD);
        student.get("/assignments/1");
        let log = run_on_the_board(&site, login, seeds.next().unwrap());
        let path = student.submit(&log);
        site.sign_in("assistant", DEMO_PASSWORD).result(&path)
    };
    let passed = "No other student&#39;s submission bears on this one";
    for login in ["assistant", "student-04", "student-05"] {
        hand_in(login).assert_says(200, passed);
    }
    staff.post("/courses/1/kits", &[("personal", "true")]);
    hand_in("student-04").assert_says(200, passed);
    hand_in("student-05").assert_says(200, "student-04 has also used board");
    staff.upload(
        "/courses/1/roster",
        b"login,group\nstudent-04,Red\nstudent-05,red\n",
    );
    hand_in("student-05").assert_says(200, passed);
    staff.post("/courses/1/people/drop", &[("login", "student-04")]);
    hand_in("student-05").assert_says(200, passed);
    hand_in("student-06").assert_says(200, "student-05 has also used board");
}

#[test]
fn erasing_a_kits_owner_takes_their_login_out_of_the_evidence() {
    let site = Site::demo();
    let mut staff = site.sign_in("instructor", DEMO_PASSWORD);
    staff.post("/courses/1/kits", &[("personal", "true")]);
    for (seed, login) in [(1, "student-04"), (2, "student-05")] {
        let mut student = site.sign_in(login, DEMO_PASSWORD);
        let result = student.submit(&run_on_the_board(&site, login, seed));
        student.result(&result);
    }
    site.sql().run("UPDATE site SET is_demo = false");
    crate::backup::admin(site.data.path(), &["erase-student", "student-04", "--yes"]).unwrap();
    staff
        .get("/submissions/6")
        .assert_says(200, "erased-6 has also used board");
}

//! The review queue, decisions and spot checks. In the demo, 3 is a copy and 4 lost rows.

use upright_grader::lab::kit;

use crate::support::{Client, DEMO_PASSWORD, Reply, Site, row_of};

fn decide(staff: &mut Client, id: u32, ruling: &str, note: &str, seen: &str) -> Reply {
    let fields = [("ruling", ruling), ("note", note), ("seen", seen)];
    staff.post(&format!("/submissions/{id}/decisions"), &fields)
}

/// Mark, status and attempts, as exported.
fn standing(staff: &mut Client, login: &str) -> [String; 3] {
    let row = row_of(&staff.get("/assignments/1/marks.csv"), login).unwrap();
    ["mark", "status", "attempts"].map(|column| row[column].clone())
}

#[test]
fn decisions_set_the_mark_keep_their_history_and_outlast_a_regrade() {
    let site = Site::demo();
    let (mut staff, mut sql) = (site.sign_in("assistant", DEMO_PASSWORD), site.sql());
    staff.get("/courses/1").assert_says(200, "2 waiting");
    staff
        .get("/submissions/4/review")
        .assert_says(200, "Verdict: inconclusive");
    staff
        .get("/submissions/3/review")
        .assert_says(200, "href=\"/submissions/1\"");
    let sha256 = sql.text("SELECT encode(log_sha256, 'hex') FROM submissions WHERE id = 3");
    staff
        .get("/submissions/3/evidence")
        .assert_says(200, &sha256);

    decide(&mut staff, 4, "cleared", " ", "0").assert_says(422, "Write a note");
    for _double_click in 0..2 {
        assert_eq!(
            decide(&mut staff, 4, "cleared", "<b>Cable", "0").status,
            303
        );
    }
    let [mark, status, _] = standing(&mut staff, "student-06");
    assert!(mark.parse::<f64>().unwrap() > 0.0);
    assert_eq!(status, "Cleared by staff");
    staff.get("/courses/1").assert_says(200, "1 waiting");

    decide(&mut staff, 4, "upheld", "Rethought", "0").assert_says(422, "while your page was open");
    decide(&mut staff, 4, "upheld", "Rethought", "1");
    staff
        .get("/submissions/4/evidence")
        .assert_says(200, "&#60;b&#62;Cable");
    let audit = "SELECT string_agg(concat_ws(' ', before, after, reason), '; ' ORDER BY id) FROM audit_log WHERE action <> 'role'";
    assert_eq!(
        sql.text(audit),
        "inconclusive cleared <b>Cable; cleared upheld Rethought"
    );

    sql.run("UPDATE submissions SET state = 'queued', score = NULL WHERE id = 4; INSERT INTO jobs VALUES (4)");
    let mut student = site.sign_in("student-06", DEMO_PASSWORD);
    let page = student.result("/submissions/4");
    page.assert_says(200, "contact your instructor");
    for secret in ["Rethought", "inconclusive", "Drive replay"] {
        assert!(!page.text().contains(secret), "{secret}");
    }
    assert_eq!(standing(&mut staff, "student-06"), ["", "Not counted", "1"]);

    let again = [("log", "4"), ("gains", "")];
    student.save_reference_answers(1);
    let resent = student.post_multipart("/assignments/1/submissions", &again, None);
    student.result(resent.header("location"));
    assert_eq!(standing(&mut staff, "student-06"), ["", "Not counted", "2"]);

    sql.run("ALTER TABLE audit_log ADD CHECK (reason <> 'Unrecorded')");
    assert_eq!(
        decide(&mut staff, 3, "cleared", "Unrecorded", "0").status,
        500
    );
    assert_eq!(standing(&mut staff, "student-03")[1], "Held for review");
}

#[test]
fn a_spot_check_takes_only_its_own_image_and_changes_no_mark() {
    let site = Site::demo();
    let mut staff = site.sign_in("assistant", DEMO_PASSWORD);
    let mut student = site.sign_in("student-03", DEMO_PASSWORD);
    let before = standing(&mut staff, "student-03");
    staff.post("/submissions/3/spot-checks", &[]);
    let path = "/spot-checks/1/submissions";
    staff.upload(path, b"").assert_says(422, "is empty");
    staff.upload(path, &site.good_log(&mut student, "student-03"));
    let page = staff.result("/submissions/3/review");
    page.assert_says(200, "not made with this spot check");

    let gains = site
        .sql()
        .text("SELECT variant_json::json->>'reference_gains' FROM spot_checks");
    let gains: Vec<f32> = serde_json::from_str(&gains).unwrap();
    let log = kit::run_image(&staff.get("/spot-checks/1/image").body, Some(&gains), 1).unwrap();
    staff.upload(path, &log);
    let page = staff.result("/submissions/3/review");
    page.assert_says(200, "<strong>verified</strong> against the fresh key");
    assert!(staff.get("/spot-checks/1/logs/6").body == log);
    assert_eq!(student.get("/submissions/6").status, 404);

    let as_attempt = student.submit(&log);
    student
        .result(&as_attempt)
        .assert_says(200, "No attempt was used");
    assert_eq!(standing(&mut staff, "student-03"), before);
}

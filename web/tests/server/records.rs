//! The audit log, long lists, and a course's copy for the next term.

use crate::support::{DEMO_PASSWORD, Site};

#[test]
fn the_audit_log_is_filtered_paged_and_exported_in_the_course_zone() {
    let site = Site::demo();
    let mut staff = site.sign_in("assistant", DEMO_PASSWORD);
    site.sql().run(
        "UPDATE courses SET time_zone = 'America/Los_Angeles';
         INSERT INTO audit_log (made_at, actor_id, course_id, action, subject, reason)
         SELECT '2026-07-02 03:00Z', 1, 1, 'trial', 'Row ' || n || '.', '=1+1' FROM generate_series(1, 60) n",
    );
    let mut rows = |query: &str| {
        staff
            .get(&format!("/courses/1/audit?{query}"))
            .text()
            .matches("<td>Row ")
            .count()
    };
    assert_eq!(
        [rows("action=trial"), rows("action=trial&page=2")],
        [50, 10]
    );
    assert_eq!(
        [rows("text=row+7."), rows("by=assistant"), rows("text=%00")],
        [1, 0, 0]
    );
    assert_eq!(
        [
            rows("from=2026-07-01&to=2026-07-01"),
            rows("from=2026-07-02")
        ],
        [50, 0]
    );
    staff
        .get("/courses/1/audit")
        .assert_says(200, "2026-07-01 20:00 PDT");
    staff
        .get("/courses/1/audit?from=July")
        .assert_says(400, "year-month-day");
    let sheet = staff.get("/courses/1/audit.csv?action=trial");
    sheet.assert_says(
        200,
        "2026-07-01T20:00:00-07:00,instructor,trial,Row 1.,,,'=1+1",
    );
    assert_eq!(sheet.text().lines().count(), 61);
}

#[test]
fn the_review_queue_comes_a_page_at_a_time() {
    let site = Site::demo();
    let mut staff = site.sign_in("assistant", DEMO_PASSWORD);
    site.sql().run(
        "INSERT INTO submissions (variant_id, file_name, log_zstd, log_sha256, answers_json,
            answers_sha256, state, score, report_json, verdict)
         SELECT variant_id, '', '', int4send(n), '', '', state, score, report_json, verdict
         FROM submissions, generate_series(1, 53) n WHERE id = 3",
    );
    for (page, rows) in [(1, 50), (2, 5)] {
        let reply = staff.get(&format!("/courses/1/review?page={page}"));
        reply.assert_says(200, "55 waiting");
        assert_eq!(reply.text().matches("href=\"/submissions/").count(), rows);
        assert_eq!(reply.text().contains("Next page"), page == 1);
    }
}

#[test]
fn a_copy_has_the_staff_and_drafts_at_the_same_local_times_and_fresh_variants() {
    let site = Site::demo();
    let (mut staff, mut sql) = (site.sign_in("instructor", DEMO_PASSWORD), site.sql());
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    sql.run(
        "UPDATE courses SET time_zone = 'America/Los_Angeles';
         UPDATE assignments SET due_at = '2026-10-15 17:00-07', attempt_limit = 3,
            release = 'by_hand', release_at = now()",
    );
    let mut copy = |days| {
        staff.post(
            "/courses/1/copy",
            &[("title", "Control"), ("term", "Next"), ("shift_days", days)],
        )
    };
    copy("soon").assert_says(422, "whole number of days");
    assert_eq!(copy("91").header("location"), "/courses/2");
    copy("");
    let drafts =
        "SELECT string_agg(DISTINCT concat_ws(' ', due_at AT TIME ZONE 'UTC', attempt_limit,
        release, release_at, published_at), ',') FROM assignments WHERE course_id =";
    assert_eq!(
        sql.text(&format!("{drafts} 2")),
        "2027-01-15 01:00:00 3 by_hand"
    );
    assert_eq!(sql.text(&format!("{drafts} 3")), "3 by_hand");
    let roles = "SELECT string_agg(role, ' ' ORDER BY role) FROM enrolments WHERE course_id = 2";
    assert_eq!(sql.text(roles), "instructor ta");
    assert_eq!(
        sql.text("SELECT time_zone FROM courses WHERE id = 2"),
        "America/Los_Angeles"
    );

    let id = sql.text("SELECT min(id) FROM assignments WHERE course_id = 2");
    staff
        .get(&format!("/assignments/{id}/reports"))
        .assert_says(200, "Plots: 10");
    sql.run("INSERT INTO enrolments (course_id, user_id, role) SELECT 2, id, 'student' FROM users WHERE login = 'student-01'");
    staff.post(&format!("/assignments/{id}/publish"), &[]);
    let variants = format!(
        "SELECT count(DISTINCT variant_json) FROM variants JOIN users ON users.id = user_id
         WHERE login = 'student-01' AND assignment_id IN (1, {id})"
    );
    assert_eq!(sql.text(&variants), "2");
    staff
        .get("/courses/2/audit?action=copy")
        .assert_says(200, "dates moved by 91 days");
    staff
        .get("/courses/2/audit?action=publish")
        .assert_says(200, "<td>publish</td>");
}

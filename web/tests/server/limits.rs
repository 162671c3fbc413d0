//! One person's uploads cannot hold up anyone else's, or fill the disk.

use rand::{Rng, SeedableRng};

use crate::support::{Client, OpenUpload, Site, pdf, wait_until};

const SUBMIT: &str = "/assignments/1/submissions";

fn two_students(flags: &[&str]) -> (Site, Client, [Client; 2]) {
    let site = Site::serve(flags);
    let mut staff = site.set_up_class("login\nstudent-01\nstudent-02\n", "student");
    let students = ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    (site, staff, students)
}

/// It does not compress.
fn noise(seed: u64, bytes: usize) -> Vec<u8> {
    let mut file = vec![0; bytes];
    rand::rngs::StdRng::seed_from_u64(seed).fill_bytes(&mut file);
    file
}

#[test]
fn stalled_uploads_far_beyond_the_memory_hold_up_nobody_and_can_still_finish() {
    // With this timeout, the test would not end if anything waited for them.
    let (site, _, [mut stalls, mut other]) =
        two_students(&["--upload-memory=1", "--read-timeout=60000"]);
    let file = vec![b'1'; 6 << 20];
    // Half of them stall after the file's last byte.
    let begin = |count: usize| {
        OpenUpload::begin(
            &site,
            &stalls,
            SUBMIT,
            &file,
            if count.is_multiple_of(2) { 1000 } else { 4 },
        )
    };
    let mut open: Vec<OpenUpload> = (0..16).map(begin).collect();
    stalls
        .upload(SUBMIT, b"one more")
        .assert_says(429, "Too many of your requests");
    assert_eq!(stalls.get("/assignments/1").status, 200);

    let log = site.good_log(&mut other, "student-02");
    let padded = [log, vec![b'\n'; 5 << 20]].concat();
    let result = other.submit(&padded);
    other.result(&result).assert_says(200, "Verified");
    assert!(other.get(&format!("{result}/log")).body == padded);
    let mut last = open.swap_remove(0);
    last.send_the_rest();
    assert_eq!(last.status_line(), "HTTP/1.1 303");
}

#[test]
fn only_the_latest_refused_files_are_kept_and_nothing_else_goes() {
    let (site, _, [mut student, mut other]) = two_students(&["--workers=1"]);
    let log = site.good_log(&mut student, "student-01");
    let (counted, anothers) = (student.submit(&log), other.submit(b"not a log"));
    let mut last = String::new();
    for seed in 0..30 {
        last = student.submit(&noise(seed, if seed % 10 == 0 { 3 << 20 } else { 100 }));
        student.result(&last);
    }
    let kept = "SELECT (count(*), count(*) FILTER (WHERE length(log_zstd) > 1000000)) FROM submissions WHERE id > 2";
    assert_eq!(site.sql().text(kept), "(21,1)");
    student.get(&last).assert_says(200, "No attempt was used");
    student.get(&counted).assert_says(200, "Verified");
    assert_eq!(other.get(&anothers).status, 200);
}

#[test]
fn a_flood_from_one_person_queues_behind_others_and_is_then_turned_away() {
    let (site, _, [mut floods, mut other]) = two_students(&["--workers=0"]);
    let statuses: Vec<u16> = (0..201)
        .map(|count| {
            floods
                .upload(SUBMIT, format!("log {count}").as_bytes())
                .status
        })
        .collect();
    let count = |wanted| statuses.iter().filter(|&&status| status == wanted).count();
    assert_eq!([303, 422, 429].map(count), [50, 150, 1]);
    other.submit(b"another's log");
    let mut sql = site.sql();
    let delays = "SELECT array_agg(run_after - queued_at ORDER BY submission_id) FROM jobs WHERE submission_id IN (11, 50, 51)";
    assert_eq!(sql.text(delays), "{00:00:00,00:00:39,00:00:00}");
    sql.run("UPDATE throttles SET expires_at = now(); UPDATE submissions SET state = 'failed'; DELETE FROM jobs");
    floods.submit(b"later");
}

#[test]
fn storage_is_limited_for_each_person_and_what_is_turned_away_is_kept_as_a_draft() {
    let (site, mut staff, [mut hoards, mut other]) = two_students(&[]);
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    let (log, mut sql) = (site.good_log(&mut hoards, "student-01"), site.sql());
    hoards.upload("/assignments/1/report", &pdf("first"));
    hoards.submit(b"first");
    wait_until("it is graded", || {
        sql.text("SELECT count(*) FROM jobs") == "0"
    });
    sql.run(
        "INSERT INTO submissions (variant_id, file_name, log_zstd, log_sha256, answers_json, answers_sha256, state)
         SELECT variant_id, '', '', '', answers_json, '', 'failed' FROM submissions, generate_series(1, 1000);
         INSERT INTO reports (assignment_id, file_name, pdf, received_at, uploaded_by)
         SELECT 1, '', '', now(), uploaded_by FROM reports, generate_series(1, 99)",
    );
    let refused = hoards.upload(SUBMIT, &log);
    refused.assert_says(422, "limit of 1000 submissions");
    refused.assert_says(422, "saved with your answers");
    hoards
        .upload("/assignments/1/report", &pdf("second"))
        .assert_says(422, "limit of 100 reports");
    other.submit(b"another's log");
    assert_eq!(
        other
            .upload("/assignments/1/report", &pdf("another's"))
            .status,
        303
    );
}

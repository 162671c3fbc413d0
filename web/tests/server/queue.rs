//! Grading through separate worker processes, and what happens when it goes wrong.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::{Process, Site, row_of, wait_until};

#[test]
fn a_job_whose_worker_is_killed_is_graded_exactly_once() {
    let site = Site::serve(&["--workers=0"]);
    let mut student = site.activate(&mut site.set_up_course(), "student-01");
    let log = site.good_log(&mut student, "student-01");
    let result = student.submit(&log);
    let mut sql = site.sql();
    sql.run(
        "CREATE TABLE endings (state TEXT);
         CREATE RULE watch AS ON UPDATE TO submissions
         DO ALSO INSERT INTO endings VALUES (NEW.state)",
    );

    // Holding the submission's row stops the worker just as it stores its result.
    let mut obstacle = site.sql();
    obstacle.run("BEGIN; SELECT 1 FROM submissions FOR UPDATE");
    let mut doomed = Process::start(site.data.path(), &["worker"]);
    wait_until("the worker is mid-job", || {
        sql.text("SELECT count(*) FROM pg_locks WHERE NOT granted") == "1"
    });
    doomed.stop(Signal::SIGKILL);
    obstacle.run("ROLLBACK");
    student.get(&result).assert_says(200, "Being graded");

    // These two find the database as a worker on another machine would.
    let elsewhere = tempfile::tempdir().unwrap();
    let args = ["worker", "--database-url", &sql.url];
    let workers = [(); 2].map(|()| Process::start(elsewhere.path(), &args));
    student.result(&result).assert_says(200, "Verified");
    drop(workers);
    assert_eq!(
        sql.text("SELECT string_agg(state, ' ') FROM endings"),
        "marked"
    );
    assert_eq!(sql.text("SELECT count(*) FROM jobs"), "0");
}

#[test]
fn a_job_that_keeps_failing_ends_visibly_and_staff_can_retry_it() {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    let mut student = site.activate(&mut instructor, "student-01");
    let log = site.good_log(&mut student, "student-01");
    let mut sql = site.sql();
    sql.run("ALTER TABLE submissions ADD CONSTRAINT planted_fault CHECK (score IS NULL)");

    let result = student.submit(&log);
    wait_until("the tries run out", || {
        sql.run("UPDATE jobs SET run_after = now()");
        sql.text("SELECT state FROM submissions") == "failed"
    });
    let page = student.get(&result);
    page.assert_says(200, "fault on our side");
    assert!(!page.text().contains("planted_fault"));
    instructor.get(&result).assert_says(200, "planted_fault");
    let row = row_of(&instructor.get("/assignments/1/marks.csv"), "student-01").unwrap();
    assert_eq!(
        (&*row["status"], &*row["attempts"]),
        ("Grading failed", "0")
    );

    sql.run("ALTER TABLE submissions DROP CONSTRAINT planted_fault");
    instructor.post(&format!("{result}/retry"), &[]);
    student.result(&result).assert_says(200, "Verified");
}

#[test]
fn interruptions_get_more_tries_than_errors_but_not_endless_ones() {
    for (tries, ending) in [(9, "Verified"), (10, "fault on our side")] {
        let site = Site::serve(&["--workers=0"]);
        let mut student = site.activate(&mut site.set_up_course(), "student-01");
        let log = site.good_log(&mut student, "student-01");
        let result = student.submit(&log);
        // All that a killed worker leaves behind.
        site.sql().run(&format!("UPDATE jobs SET tries = {tries}"));
        let _worker = Process::start(site.data.path(), &["worker"]);
        student.result(&result).assert_says(200, ending);
    }
}

#[test]
fn a_killed_private_postgres_comes_back_and_every_process_finds_it() {
    let site = Site::serve(&["--workers=0"]);
    let _worker = Process::start(site.data.path(), &["worker"]);
    let mut student = site.activate(&mut site.set_up_course(), "student-01");
    let log = site.good_log(&mut student, "student-01");
    let pid_file = site.data.path().join("postgres/postmaster.pid");
    let pid = || -> Option<i32> {
        let text = std::fs::read_to_string(&pid_file).ok()?;
        text.lines().next()?.parse().ok()
    };
    let killed = pid().unwrap();
    kill(Pid::from_raw(killed), Signal::SIGKILL).unwrap();
    wait_until("PostgreSQL is back", || {
        pid().is_some_and(|pid| pid != killed) && site.visitor().get("/healthz").status == 200
    });
    let result = student.submit(&log);
    student.result(&result).assert_says(200, "Verified");
}

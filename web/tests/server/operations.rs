//! Metrics, many processes on one database, and uploads that are slow, many or cut by a stop.

use std::net::TcpStream;
use std::thread;

use nix::sys::signal::Signal;

use crate::support::{Client, OpenUpload, PASSWORD, Process, Site, Sql, upright, wait_until};

const SUBMIT: &str = "/assignments/1/submissions";

fn student_of(site: &Site) -> Client {
    site.activate(&mut site.set_up_course(), "student-01")
}

fn begin_upload(site: &Site) -> OpenUpload {
    OpenUpload::begin(
        site,
        &student_of(site),
        SUBMIT,
        b"first half, second half",
        20,
    )
}

#[test]
fn metrics_need_their_token_and_show_requests_and_the_queue() {
    let site = Site::serve(&["--workers=0", "--metrics-token=a-token-for-the-metrics"]);
    let mut student = student_of(&site);
    student.submit(b"one log");
    student.submit(b"another log");
    site.sql().run(
        "DELETE FROM jobs WHERE submission_id = 1;
         UPDATE submissions SET state = 'failed' WHERE id = 1;
         UPDATE jobs SET queued_at = now() - interval '1000 seconds'",
    );
    assert_eq!(student.get("/metrics").status, 404);
    student.token = "a-token-for-the-metrics".into();
    let metrics = student.get("/metrics");
    let labels = r#"method="POST",route="/assignments/{id}/submissions""#;
    for line in [
        &format!("upright_http_requests_total{{{labels},status=\"303\"}} 2\n"),
        &format!("upright_http_request_duration_seconds_count{{{labels}}} 2\n"),
        "upright_jobs_queued 1\n",
        "upright_jobs_failed 1\n",
        "upright_jobs_oldest_seconds 10",
        "upright_pool_limit 16\n",
    ] {
        metrics.assert_says(200, line);
    }
}

#[test]
fn a_stop_refuses_new_connections_and_finishes_an_upload_under_way() {
    let mut site = Site::serve(&["--workers=0"]);
    let mut upload = begin_upload(&site);
    let address = upload.stream.peer_addr().unwrap();
    thread::scope(|scope| {
        let stopping = scope.spawn(|| site.server.stop(Signal::SIGTERM));
        wait_until("the port closes", || TcpStream::connect(address).is_err());
        upload.send_the_rest();
        assert_eq!(upload.status_line(), "HTTP/1.1 303");
        assert!(stopping.join().unwrap().success());
    });
    site.server = Process::start(site.data.path(), &["worker"]);
    assert_eq!(site.sql().text("SELECT count(*) FROM submissions"), "1");
}

#[test]
fn a_stalled_upload_is_ended_and_costs_no_attempt() {
    let site = Site::serve(&["--read-timeout=2"]);
    let upload = begin_upload(&site);
    assert_eq!(upload.status_line(), "HTTP/1.1 400");
    assert_eq!(site.sql().text("SELECT count(*) FROM submissions"), "0");
}

#[test]
fn uploads_that_outgrow_their_memory_take_turns_and_all_arrive() {
    let site = Site::serve(&["--workers=0", "--upload-memory=1"]);
    let student = student_of(&site);
    thread::scope(|scope| {
        for letter in b'a'..=b'h' {
            let mut student = student.clone();
            scope.spawn(move || student.submit(&vec![letter; 3 << 20]));
        }
    });
    assert_eq!(site.sql().text("SELECT count(*) FROM submissions"), "8");
}

#[test]
fn servers_and_workers_start_together_on_an_empty_database_and_share_the_work() {
    // This site only lends its PostgreSQL.
    let host = Site::serve(&["--workers=0"]);
    let mut sql = host.sql();
    sql.run("CREATE DATABASE shared");
    let url = format!("{}/shared", sql.url.strip_suffix("/postgres").unwrap());
    let (data, database) = (host.data.path(), format!("--database-url={url}"));
    let serve = ["serve", "--listen=127.0.0.1:0", "--workers=0", &database];
    let work = ["worker", "--workers=1", &database];
    let [first, second, third, _worker, _other_worker] = thread::scope(|scope| {
        let commands: [&[&str]; 5] = [&serve, &serve, &serve, &work, &work];
        let starting = commands.map(|args| scope.spawn(move || Process::start(data, args)));
        starting.map(|thread| thread.join().unwrap())
    });
    let mut sql = Sql::at(url);
    // Each result is noted with the connection that stored it. The first holds its worker up
    // until the test lets go, so the others can only be the other worker's.
    sql.run(
        "CREATE TABLE results (id BIGINT, backend INT);
         CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             IF OLD.submission_id = 1 THEN PERFORM pg_advisory_xact_lock(4242); END IF;
             INSERT INTO results VALUES (OLD.submission_id, pg_backend_pid());
             RETURN OLD;
         END $$;
         CREATE TRIGGER note BEFORE DELETE ON jobs FOR EACH ROW EXECUTE FUNCTION note();
         SELECT pg_advisory_lock(4242)",
    );
    let args = [
        "admin",
        "create-user",
        "instructor",
        "--password-stdin",
        &database,
    ];
    upright(data, &args, PASSWORD).unwrap();
    let site = Site {
        server: first,
        data: tempfile::tempdir().unwrap(),
    };
    let student = student_of(&site);
    for (n, server) in [&site.server, &second, &third]
        .repeat(2)
        .into_iter()
        .enumerate()
    {
        let mut there = Client::new(&server.url());
        (there.cookie, there.csrf) = (student.cookie.clone(), student.csrf.clone());
        there.submit(format!("log {n}").as_bytes());
    }
    let count = "SELECT count(*) FROM results";
    wait_until("the free worker is done", || sql.text(count) == "5");
    sql.run("SELECT pg_advisory_unlock(4242)");
    wait_until("the held worker is done", || sql.text(count) == "6");
    assert_eq!(sql.text("SELECT count(DISTINCT id) FROM results"), "6");
    assert_ne!(sql.text("SELECT count(DISTINCT backend) FROM results"), "1");
    assert_eq!(
        sql.text("SELECT count(*) FROM submissions WHERE state = 'queued'"),
        "0"
    );
}

//! Throttling, idle sessions, headers, and what the log may hold.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::support::{Client, PASSWORD, Process, Site, invitation_path};

const PROXIED: [&str; 1] = ["--trusted-proxy=127.0.0.1"];

/// The status of a sign-in whose request says that it was forwarded for `address`.
fn try_from(url: &str, address: &str, login: &str, password: &str) -> u16 {
    let mut client = Client::new(url);
    client.forwarded_for = address.into();
    client.sign_in(login, password).status
}

#[test]
fn guesses_sent_together_get_ten_tries_and_bar_only_that_login_at_that_address_for_a_while() {
    let site = Site::serve(&PROXIED);
    site.create_user("student-01");
    let other = Process::start(
        site.data.path(),
        &["serve", "--listen=127.0.0.1:0", PROXIED[0]],
    );
    let urls = [site.server.url(), other.url()];
    let statuses: [u16; 16] = std::thread::scope(|scope| {
        let guesses = std::array::from_fn(|n| {
            let url = &urls[n % 2];
            scope.spawn(move || try_from(url, "192.0.2.1", "Instructor", "a guess"))
        });
        guesses.map(|guess| guess.join().unwrap())
    });
    let count = |status| {
        statuses
            .iter()
            .filter(|&&answered| answered == status)
            .count()
    };
    assert_eq!((count(422), count(429)), (10, 6));

    let right = |address, login| try_from(&urls[0], address, login, PASSWORD);
    assert_eq!(right("192.0.2.1", "instructor"), 429);
    assert_eq!(right("192.0.2.1", "student-01"), 303);
    assert_eq!(right("192.0.2.2", "instructor"), 303);
    site.sql()
        .run("UPDATE throttles SET expires_at = expires_at - interval '5 minutes'");
    assert_eq!(right("192.0.2.1", "instructor"), 303);
}

#[test]
fn a_forwarded_address_counts_for_nothing_without_a_trusted_proxy() {
    let site = Site::serve(&[]);
    let guess = |n| try_from(&site.server.url(), &format!("192.0.2.{n}"), "nobody", "x");
    assert!((0..10).all(|n| guess(n) == 422));
    assert_eq!(guess(10), 429);
}

#[test]
fn a_suspect_address_gets_fewer_guesses_and_resets_but_right_passwords_still_work() {
    let site = Site::serve(&[]);
    let mut visitor = site.visitor();
    visitor.sign_in("nobody", "a guess");
    let mut reset = || visitor.post("/forgot-password", &[("login", "nobody")]);
    assert_eq!(reset().status, 200);
    site.sql().run("UPDATE throttles SET tries = 300");
    reset().assert_says(429, "Wait 5 minutes");

    let guesses = [(); 3].map(|()| visitor.sign_in("student-01", "a guess").status);
    assert_eq!(guesses, [422, 422, 429]);
    for _ in 0..4 {
        site.sign_in("instructor", PASSWORD);
    }
}

#[test]
fn a_session_ends_when_left_idle_or_replaced_and_use_keeps_it_alive() {
    let site = Site::serve(&[]);
    let mut client = site.sign_in("instructor", PASSWORD);
    let mut replaced = client.clone();
    client.sign_in("instructor", PASSWORD);
    assert_eq!(replaced.get("/").status, 303);
    for (idle_hours, status) in [(11, 200), (11, 200), (13, 303)] {
        site.sql().run(&format!(
            "UPDATE sessions SET last_seen_at = last_seen_at - interval '{idle_hours} hours'"
        ));
        assert_eq!(client.get("/").status, status);
    }
}

#[test]
fn under_https_the_cookie_is_bound_to_the_host_and_browsers_are_told_to_stay_secure() {
    let site = Site::serve(&["--public-url=https://lab.example.edu"]);
    let reply = site.visitor().sign_in("instructor", PASSWORD);
    assert_eq!(reply.status, 303);
    let cookie = reply.header("set-cookie");
    assert!(cookie.starts_with("__Host-") && cookie.contains("Secure"));
    let missing = site.visitor().get("/no-such-page");
    assert!(
        missing
            .header("strict-transport-security")
            .contains("max-age")
    );
    assert!(
        missing
            .header("content-security-policy")
            .contains("default-src 'none'")
    );
}

#[test]
fn the_fullest_log_is_json_with_a_line_a_request_and_no_secret() {
    const METRICS_TOKEN: &str = "a-token-for-the-metrics";
    let data = tempfile::tempdir().unwrap();
    let log = tempfile::NamedTempFile::new().unwrap();
    let args = [
        "serve",
        "--listen=127.0.0.1:0",
        "--log-format=json",
        "--log-filter=trace",
        "--metrics-token",
        METRICS_TOKEN,
    ];
    let server = Process::start_logging(data.path(), &args, log.reopen().unwrap().into());
    let mut site = Site { server, data };
    site.create_user("instructor");
    let mut instructor = site.set_up_course();
    instructor.make_token();
    assert_eq!(instructor.get("/api/v1/courses").status, 200);
    let link = invitation_path(&mut instructor, 1, "student-01").unwrap();
    let mut student = site.visitor();
    student.get(&format!("{link}/mistyped"));
    student.get(&format!("/login?next={link}"));
    student.sign_in(PASSWORD, PASSWORD);
    assert_eq!(student.choose_password(&link, PASSWORD).status, 303);
    student.token = METRICS_TOKEN.into();
    let metrics = student.get("/metrics").text();
    let secret = site.sql().text("SELECT encode(secret, 'hex') FROM site");
    site.server.stop(Signal::SIGTERM);

    let log = fs::read_to_string(log.path()).unwrap();
    let secret_as_list = format!("{:?}", hex::decode(&secret).unwrap());
    for secret in [
        PASSWORD,
        METRICS_TOKEN,
        "$argon2",
        &secret,
        &secret_as_list,
        &instructor.token,
        &instructor.csrf,
        instructor.cookie.split_once('=').unwrap().1,
        link.rsplit('/').next().unwrap(),
    ] {
        assert!(!log.contains(secret), "{secret} is in the log");
        assert!(!metrics.contains(secret), "{secret} is in the metrics");
    }
    let lines: Vec<Value> = log
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let is_acceptance =
        |line: &&Value| line["route"] == "/invitations/{token}" && line["method"] == "POST";
    let accepted: Vec<_> = lines.iter().filter(is_acceptance).collect();
    assert_eq!(accepted.len(), 1);
    assert_eq!(accepted[0]["status"], 303);
    assert_eq!(accepted[0]["client"], "127.0.0.1");
}

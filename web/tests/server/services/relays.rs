//! STARTTLS, `smtps` and signing in, against aiosmtpd with a private authority.

use std::net::Ipv4Addr;
use std::process::{Command, Stdio};

use super::rig::{Rig, assert_found, isolated, outcome};
use crate::support::{Process, Site, wait_until};

const LOGIN: &str = "lab%40example.edu:a%2Fsecret@";
const SENT: &str = "mail for one@example.edu";

/// One of this machine's own that is not loopback.
fn own_address() -> Ipv4Addr {
    let listed = outcome(Command::new("hostname").arg("-I")).unwrap();
    let found = listed.split_whitespace().find_map(|word| word.parse().ok());
    found.expect("this test needs a network interface with an IPv4 address")
}

#[test]
fn a_password_leaves_this_machine_only_over_checked_tls_unless_that_is_waived() {
    let (rig, address) = (Rig::new(), own_address());
    rig.self_signed("root", "root", "");
    rig.self_signed("snakeoil", "elsewhere", "");
    rig.signed(
        "relay",
        "relay",
        "root",
        &format!("subjectAltName=IP:{address}"),
    );
    rig.write("relay.py", include_str!("relay.py"));
    let mut python = isolated("/usr/bin/python3", rig.path());
    python.args(["relay.py", &address.to_string()]);
    let relays = Process::spawn(python.stdout(Stdio::piped()));
    let places = relays.url();
    let fill = |url: &str| {
        let places = places
            .split(',')
            .map(|place| place.split_once('=').unwrap());
        places.fold(url.replace("LOGIN@", LOGIN), |url, (name, place)| {
            url.replace(name, place)
        })
    };
    let doctor = |url: &str, more: &str| {
        rig.write("heard", "");
        // Plain http beyond loopback is reported, and never visited.
        let args = format!(
            "doctor --public-url=http://{address} --mail-from=lab@example.edu --smtp-url={} {more}",
            fill(url)
        );
        let report = outcome(&mut rig.upright(args.trim()));
        let (Ok(text) | Err(text)) = &report;
        assert!(!text.contains("secret"), "{text}");
        (report, rig.read("heard"))
    };
    let sending = "--send-mail-to=one@example.edu";
    let trusting = &format!("{sending} --ca-file=root.crt");

    for (url, flags, level, way) in [
        ("smtp://LOGIN@STARTTLS", trusting.as_str(), "ok", "over TLS"),
        (
            "smtp://LOGIN@STARTTLS?tls=required",
            trusting,
            "ok",
            "over TLS",
        ),
        ("smtps://LOGIN@WRAPPED", trusting, "ok", "over TLS"),
        (
            "smtp://LOGIN@STARTTLS?tls=none",
            sending,
            "warning",
            "in clear",
        ),
        ("smtp://LOGIN@LOCAL", sending, "ok", "in clear"),
        ("smtp://LOGIN@SNAKEOIL", sending, "ok", "over TLS"),
        ("smtp://OUTDATED", sending, "ok", "in clear"),
        ("smtp://STARTTLS", sending, "warning", "over TLS"),
        ("smtp://PLAIN", sending, "warning", "in clear"),
    ] {
        let (report, heard) = doctor(url, flags);
        let report = report.unwrap();
        assert_found(&report, "ok mail", "took a message");
        assert_eq!(
            report.contains("warning  mail"),
            level == "warning",
            "{report}"
        );
        let passwords = format!("password {way}\n").repeat(if url.contains('@') { 2 } else { 0 });
        assert_eq!(heard, format!("{passwords}{SENT} {way}\n"), "{url}");
    }
    for (url, flags, words) in [
        ("smtp://LOGIN@STARTTLS", sending, "with --ca-file"),
        ("smtps://LOGIN@WRAPPED", sending, "with --ca-file"),
        (
            "smtp://STARTTLS?tls=opportunistic",
            sending,
            "with --ca-file",
        ),
        ("smtp://LOGIN@PLAIN", trusting, "does not offer STARTTLS"),
        (
            "smtp://LOGIN@PLAIN?tls=opportunistic",
            trusting,
            "does not offer STARTTLS",
        ),
        (
            "smtp://LOCAL?tls=required",
            trusting,
            "does not offer STARTTLS",
        ),
        (
            "smtp://LOGIN@SNAKEOIL?tls=required",
            trusting,
            "reissue it with basicConstraints=CA:FALSE",
        ),
        ("smtp://LOGIN@LOCAL?tls=yes", trusting, "must be like"),
    ] {
        let (report, heard) = doctor(url, flags);
        assert_found(&report.unwrap_err(), "problem mail", words);
        assert_eq!(heard, "", "{url}");
    }
    let (report, _) = doctor("smtp://lab:no-secret@STARTTLS", trusting);
    assert_found(
        &report.unwrap_err(),
        "problem mail",
        "check the login and password",
    );
    let (report, heard) = doctor("smtp://LOGIN@STARTTLS", "--ca-file=root.crt");
    assert_found(&report.unwrap(), "warning public URL", "is not https");
    assert_eq!(heard, "password over TLS\n");

    let site = Site::serve(&[
        "--workers=0",
        &fill("--smtp-url=smtp://LOGIN@STARTTLS"),
        &format!("--ca-file={}", rig.path().join("root.crt").display()),
        "--mail-from=lab@example.edu",
        "--public-url=https://lab.example.edu",
    ]);
    site.sql().run("UPDATE users SET email = 'one@example.edu'");
    let mut visitor = site.visitor();
    visitor.get("/forgot-password");
    visitor.post("/forgot-password", &[("login", "instructor")]);
    wait_until("the link is mailed", || {
        rig.read("heard").ends_with(&format!("{SENT} over TLS\n"))
    });
}

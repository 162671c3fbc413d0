//! Invitations and resets, sent to an SMTP server of the test's own on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use crate::support::{PASSWORD, Site, invitation_path, wait_until};

/// Accepts mail for anyone but `gone@`, who has left, and `busy@`, whose mailbox is full for now.
fn converse(mut stream: &TcpStream, inbox: &Sender<String>) -> std::io::Result<()> {
    stream.write_all(b"220 ready\r\n")?;
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    while let Some(line) = lines.next() {
        if line == "DATA" {
            stream.write_all(b"354 go on\r\n")?;
            let message: Vec<_> = lines.by_ref().take_while(|line| line != ".").collect();
            // Quoted-printable folds long lines.
            let _ = inbox.send(message.join("\n").replace("=\n", ""));
        }
        let answer = if line.contains("<gone@") {
            "550 no such mailbox"
        } else if line.contains("<busy@") {
            "452 try later"
        } else {
            "250 ok"
        };
        write!(stream, "{answer}\r\n")?;
    }
    Ok(())
}

pub fn site_with_mail() -> (Site, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("--smtp-url=smtp://{}", listener.local_addr().unwrap());
    let (sender, inbox) = channel();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let _ = converse(&stream, &sender);
        }
    });
    let flags = [
        &url,
        "--mail-from=lab@example.edu",
        "--public-url=https://lab.example.edu",
    ];
    (Site::serve(&flags), inbox)
}

pub fn next_mail(inbox: &Receiver<String>) -> String {
    inbox.recv_timeout(Duration::from_secs(60)).unwrap()
}

/// The link in the next message, which must say `words`.
fn next_link(inbox: &Receiver<String>, words: &str) -> String {
    let message = next_mail(inbox);
    assert!(message.contains(words), "{message}");
    assert_ne!(message.contains("invited"), message.contains("reset"));
    assert!(message.contains("To: one@example.edu"), "{message}");
    let mut lines = message.lines();
    lines
        .find_map(|line| line.strip_prefix("https://lab.example.edu"))
        .unwrap()
        .to_owned()
}

#[test]
fn mailed_links_work_once_and_a_refused_message_is_shown() {
    let (site, inbox) = site_with_mail();
    let mut staff = site.set_up_course();
    staff.upload(
        "/courses/1/roster",
        b"login,email\nstudent-01,one@example.edu\nstudent-02,gone@example.edu\nstudent-03,",
    );
    let queued = staff.post("/courses/1/invitations/mail", &[]);
    queued.assert_says(200, "Invitations queued: 2. Without an email address: 1.");
    let mut student = site.visitor();
    let invited = "instructor has invited you to Control, Autumn.";
    let link = next_link(&inbox, invited);
    student.get(&link).assert_says(200, invited);
    assert_eq!(student.choose_password(&link, PASSWORD).status, 303);
    wait_until("the refusal shows", || {
        staff
            .get("/courses/1/people")
            .text()
            .contains("no such mailbox")
    });

    let mut sql = site.sql();
    sql.run("UPDATE outbox SET queued_at = now() - interval '1 hour'");
    let mut visitor = site.visitor();
    visitor.get("/forgot-password");
    let [known, unknown] = ["ONE@example.edu", "nobody"]
        .map(|login| visitor.post("/forgot-password", &[("login", login)]));
    known.assert_says(200, "If that account exists");
    assert_eq!((known.status, known.body), (unknown.status, unknown.body));
    let reset = next_link(&inbox, "Subject: Reset your Upright password");
    let page = visitor.get(&reset).text();
    assert!(!page.contains("invited") && !page.contains("Welcome"));
    assert_eq!(student.get("/").status, 200);
    assert_eq!(
        visitor.choose_password(&reset, "another password").status,
        303
    );
    assert_eq!(
        (student.get("/").status, visitor.get(&reset).status),
        (303, 410)
    );
}

#[test]
fn changing_a_password_needs_the_old_one_and_ends_other_sessions() {
    let site = Site::serve(&[]);
    let [mut here, mut there] = [(); 2].map(|()| site.sign_in("instructor", PASSWORD));
    let new = "another password";
    let fields = |current| [("current", current), ("password", new), ("repeated", new)];
    here.post("/password", &fields("wrong"))
        .assert_says(422, "not your current password");
    assert_eq!(here.post("/password", &fields(PASSWORD)).status, 303);
    assert_eq!((here.get("/").status, there.get("/").status), (200, 303));
    site.sign_in("instructor", new);
}

#[test]
fn a_mailed_link_takes_a_pre_made_account_back_for_the_student_on_the_roster() {
    let (site, inbox) = site_with_mail();
    let (mut staff, mut squatter) = crate::joining::squat(&site, "one@example.edu");
    staff.upload(
        "/courses/2/roster",
        b"login,email\nstudent-01,one@example.edu",
    );
    assert_eq!(squatter.get("/courses/2").status, 404);
    staff
        .post("/courses/2/invitations/mail", &[])
        .assert_says(200, "Invitations queued: 1");
    let mut student = site.visitor();
    let link = next_link(&inbox, "Subject: Join ");
    student.choose_password(&link, "the student's own");
    assert_eq!(
        [student, squatter].map(|mut client| client.get("/courses/2").status),
        [200, 303]
    );
}

#[test]
fn a_title_stays_out_of_the_headers_and_a_first_reset_is_no_invitation() {
    let (site, inbox) = site_with_mail();
    let mut staff = site.set_up_class("login,email\nstudent-01,one@example.edu\n", "student");
    let link = invitation_path(&mut staff, 1, "student-01").unwrap();
    let mut visitor = site.visitor();
    visitor
        .get(&link)
        .assert_says(200, "instructor has invited you to Control, Autumn.");
    visitor.post("/forgot-password", &[("login", "student-01")]);
    next_link(&inbox, "Someone asked to reset");

    site.sql()
        .run("UPDATE courses SET title = E'<b>\\r\\nBcc: x@example.edu\\r\\n\\r\\nA'");
    staff.post("/courses/1/invitations/mail", &[]);
    let message = next_mail(&inbox);
    let (head, _) = message.split_once("\n\n").unwrap();
    assert!(
        head.contains("Subject: Join <b> Bcc: x@example.edu A, Autumn on Upright\n"),
        "{head}"
    );
    assert!(!head.contains("\nBcc"));
    assert!(!visitor.get(&link).text().contains("<b>"));
}

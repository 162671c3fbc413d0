//! Passwords, sessions and invitations.

use crate::support::{PASSWORD, Site, invitation_path, upright};

#[test]
fn a_session_is_new_at_sign_in_and_ends_at_sign_out_or_expiry() {
    let site = Site::serve(&["--public-url=https://lab.example.edu"]);
    let mut client = site.visitor();
    for login in ["instructor", "no-such-login"] {
        let reply = client.sign_in(login, "wrong password");
        reply.assert_says(422, "do not match");
    }
    let mut before = client.clone();
    let reply = client.sign_in(" INSTRUCTOR ", PASSWORD);
    for attribute in ["HttpOnly", "SameSite=Lax", "Secure"] {
        assert!(reply.header("set-cookie").contains(attribute));
    }
    assert_eq!((before.get("/").status, client.get("/").status), (303, 200));

    let mut sql = site.sql();
    let hash = sql.text("SELECT password_hash FROM users");
    assert!(hash.starts_with("$argon2id$"));
    let stored = sql.text("SELECT encode(token_hash, 'hex') FROM sessions");
    assert!(!client.cookie.contains(&stored));

    client.post("/logout", &[]);
    assert_eq!(client.get("/").status, 303);
    let mut client = site.sign_in("instructor", PASSWORD);
    sql.run("UPDATE sessions SET expires_at = now() - interval '1 minute'");
    let reply = client.get("/courses/1");
    assert_eq!(reply.header("location"), "/login?next=%2Fcourses%2F1");
}

#[test]
fn an_invitation_works_once_and_only_in_time() {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    let expired = invitation_path(&mut instructor, 1, "student-01").unwrap();
    site.sql()
        .run("UPDATE invitations SET expires_at = now() - interval '1 minute'");
    assert_eq!(site.visitor().get(&expired).status, 410);

    let [first, second] =
        [(); 2].map(|()| invitation_path(&mut instructor, 1, "student-01").unwrap());
    let mut student = site.visitor();
    let weak = student.choose_password(&first, "short");
    weak.assert_says(422, "at least 10");
    assert_eq!(student.choose_password(&first, PASSWORD).status, 303);
    student.get("/").assert_says(200, "Control");
    for spent in [first, second] {
        assert_eq!(site.visitor().get(&spent).status, 410);
    }
}

#[test]
fn a_password_reset_ends_the_old_password_and_its_sessions() {
    let site = Site::serve(&[]);
    let admin = |command| upright(site.data.path(), &["admin", command, "Instructor"], "");
    assert!(admin("create-user").unwrap_err().contains("already has"));
    let mut old_session = site.sign_in("instructor", PASSWORD);

    let printed = admin("reset-password").unwrap();
    let path = printed[printed.find("/invitations/").unwrap()..].trim();
    site.visitor().choose_password(path, "another password");

    site.sign_in("instructor", "another password");
    assert_eq!(site.visitor().sign_in("instructor", PASSWORD).status, 422);
    assert_eq!(old_session.get("/").status, 303);
}

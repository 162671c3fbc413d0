//! Accounts that have identities, and a site without passwords. The browser tests have the provider.

use std::net::TcpListener;

use crate::joining::squat;
use crate::support::{Client, PASSWORD, Process, Site, invitation_path, row_of, upright};

const OWN_PASSWORD: &str = "the student's own";
const CHOICE: [(&str, &str); 2] = [("password", OWN_PASSWORD), ("repeated", OWN_PASSWORD)];
const LMS: [(&str, &str); 3] = [
    ("kind", "lms"),
    ("issuer", "https://lms.example.edu"),
    ("subject", "7"),
];

fn give_identity(site: &Site) {
    site.sql().run(
        "INSERT INTO lms_platforms (name, issuer, client_id, auth_url, token_url, jwks_url, token_audience, deployments, hosts)
         VALUES ('LMS', 'https://lms.example.edu', '1', '', '', '', '', '{}', '{}') ON CONFLICT DO NOTHING;
         INSERT INTO identities (kind, issuer, subject, user_id)
         SELECT 'lms', 'https://lms.example.edu', '7', id FROM users WHERE login = 'student-01'",
    );
}

fn identities(site: &Site) -> String {
    site.sql().text("SELECT count(*)::text FROM identities")
}

fn reset_link(site: &Site, login: &str) -> String {
    let said = upright(site.data.path(), &["admin", "reset-password", login], "").unwrap();
    said[said.find("/invitations/").unwrap()..].trim().into()
}

/// Leaves `student-01`, who is signed in, as a launch from an LMS makes them.
fn leave_only_an_identity(site: &Site) {
    give_identity(site);
    let sql = "UPDATE users SET password_hash = NULL WHERE login = 'student-01'";
    site.sql().run(sql);
}

#[test]
fn an_account_with_only_an_identity_is_active_and_a_reset_ends_that_identity() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class("login,email\nstudent-01,one@example.edu\n", "student");
    let mut student = site.activate(&mut staff, "student-01");
    leave_only_an_identity(&site);
    let people = staff.get("/courses/1/people").text();
    assert!(!people.contains("Not signed in") && !people.contains("Invitations"));
    assert_eq!(invitation_path(&mut staff, 1, "student-01"), None);
    staff.upload(
        "/courses/1/roster",
        b"login,email\nstudent-01,staff@example.edu\n",
    );
    student.get("/account").assert_says(200, "one@example.edu");

    let refusal = student.post("/account/remove", &LMS);
    refusal.assert_says(422, "only way to sign in");
    student.get("/password").assert_says(200, "Add a password");
    assert_eq!(student.post("/password", &CHOICE).status, 303);
    student.get("/password").assert_says(200, "stay: LMS");
    assert_eq!(student.post("/password", &CHOICE).status, 422);
    let change = [CHOICE[0], CHOICE[1], ("current", OWN_PASSWORD)];
    assert_eq!(student.post("/password", &change).status, 303);
    staff
        .post("/account/remove", &LMS)
        .assert_says(422, "already gone");
    assert_eq!(identities(&site), "1");

    let link = reset_link(&site, "student-01");
    student
        .get(&link)
        .assert_says(200, "other ways to sign in: LMS");
    assert_eq!(student.choose_password(&link, PASSWORD).status, 303);
    assert_eq!(identities(&site), "0");

    give_identity(&site);
    let reset = ["admin", "reset-password", "student-01", "--password-stdin"];
    upright(site.data.path(), &reset, PASSWORD).unwrap();
    assert_eq!(identities(&site), "0");

    give_identity(&site);
    site.sql()
        .run("UPDATE users SET site_role = 'admin' WHERE login = 'instructor'");
    let promotion = [("login", "student-01"), ("site_role", "instructor")];
    staff
        .post("/admin/rights", &promotion)
        .assert_says(200, "no way to sign in yet");
    assert_eq!(identities(&site), "0");
}

#[test]
fn an_account_without_a_password_joins_a_course_with_the_link_and_its_session() {
    let site = Site::serve(&[]);
    let (mut staff, mut student) = squat(&site, "");
    leave_only_an_identity(&site);
    staff.upload("/courses/2/roster", b"login\nstudent-01");
    let sheet = staff.post("/courses/2/invitations", &[]);
    let link = &row_of(&sheet, "student-01").unwrap()["link"];
    let path = &link[link.find("/join/").unwrap()..];
    staff.get(path).assert_says(200, "Sign in to it first");
    assert_eq!(staff.post(path, &CHOICE).status, 422);
    assert_eq!(student.get("/courses/2").status, 404);
    assert_eq!(student.post(path, &CHOICE).status, 303);
    assert_eq!(student.get("/courses/2").status, 200);
    assert_eq!(identities(&site), "0");
}

#[test]
fn with_passwords_off_none_works_and_a_second_server_lets_an_admin_back_in() {
    // A provider that takes connections and never answers must not hold up the start.
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let issuer = format!("--oidc-issuer=http://{}", silent.local_addr().unwrap());
    let site = Site::serve(&[&issuer, "--oidc-client-id=upright", "--passwords=off"]);
    let link = reset_link(&site, "instructor");
    let rescue = Process::start(site.data.path(), &["serve", "--listen=127.0.0.1:0"]);
    let mut admin = Client::new(&rescue.url());
    assert_eq!(admin.sign_in("instructor", PASSWORD).status, 303);

    admin.get("/");

    // No page has a form, so a visitor's token comes from the other server.
    let mut visitor = Client::new(&rescue.url());
    visitor.get("/login");
    let [mut visitor, mut holder] = [&visitor, &admin].map(|there| {
        let mut here = site.visitor();
        (here.cookie, here.csrf) = (there.cookie.clone(), there.csrf.clone());
        here
    });
    let fields = [
        ("login", "instructor"),
        ("password", PASSWORD),
        ("repeated", PASSWORD),
        ("current", PASSWORD),
    ];
    for path in ["/login", &link] {
        let refusal = visitor.post(path, &fields);
        refusal.assert_says(422, "does not use passwords");
    }
    let change = [CHOICE[0], CHOICE[1], ("current", PASSWORD)];
    assert_eq!(
        holder.post("/password", &change).header("location"),
        "/account"
    );
    assert_eq!(admin.sign_in("instructor", PASSWORD).status, 303);
    assert_eq!(admin.choose_password(&link, OWN_PASSWORD).status, 303);

    for (flags, cause) in [
        (&["--passwords=off"][..], "needs --oidc-issuer"),
        (&["--oidc-client-secret=hidden"], "need --oidc-issuer"),
        (&[&issuer], "needs --oidc-client-id"),
        (&["--oidc-issuer=http://login.example.edu"], "loopback"),
    ] {
        let args = [&["serve", "--listen=127.0.0.1:0"], flags].concat();
        let said = upright(site.data.path(), &args, "").unwrap_err();
        assert!(said.contains(cause) && !said.contains("hidden"), "{said}");
    }
}

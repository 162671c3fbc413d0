//! An instructor who made an account cannot use it to read another course.

use crate::backup::admin;
use crate::support::{Client, PASSWORD, Site, invitation_path, row_of};

const OWN_PASSWORD: &str = "the student's own";

/// `outsider` makes the account `student-01` in course 1 and chooses its password. Returns the
/// instructor of course 2, and the outsider signed in as the student.
pub fn squat(site: &Site, address: &str) -> (Client, Client) {
    site.create_user("outsider");
    let [mut outsider, mut staff] =
        ["outsider", "instructor"].map(|login| site.sign_in(login, PASSWORD));
    for instructor in [&mut outsider, &mut staff] {
        instructor.post("/courses", &[("title", "Control"), ("term", "Autumn")]);
    }
    outsider.post(
        "/courses/1/people",
        &[("login", "student-01"), ("email", address)],
    );
    (staff, site.activate(&mut outsider, "student-01"))
}

fn joining_path(staff: &mut Client) -> String {
    let link = &row_of(&staff.post("/courses/2/invitations", &[]), "student-01").unwrap()["link"];
    link[link.find("/join/").unwrap()..].to_owned()
}

fn join(site: &Site, path: &str, current: &str, address: &str) -> (Client, u16) {
    let mut client = site.visitor();
    client.get(path);
    let status = client
        .post(
            path,
            &[
                ("current", current),
                ("email", address),
                ("password", OWN_PASSWORD),
                ("repeated", OWN_PASSWORD),
            ],
        )
        .status;
    (client, status)
}

fn reset_by_admin(site: &Site, password: &str) {
    let said = admin(site.data.path(), &["reset-password", "student-01"]).unwrap();
    site.visitor()
        .choose_password(said[said.find("/invitations/").unwrap()..].trim(), password);
}

#[test]
fn a_pre_made_account_opens_nothing_however_it_is_enrolled_until_its_password_is_private() {
    for (address, by_roster) in [
        ("one@example.edu", true),
        ("one@example.edu", false),
        ("", true),
    ] {
        let site = Site::serve(&[]);
        let (mut staff, mut squatter) = squat(&site, address);
        squatter.make_token();
        match by_roster {
            true => staff.upload(
                "/courses/2/roster",
                b"login,email\nstudent-01,ONE@example.edu",
            ),
            false => staff.post(
                "/courses/2/people",
                &[("login", "student-01"), ("email", address)],
            ),
        }
        .assert_says(200, "Yet to join");
        squatter.get("/").assert_says(200, "need a new password");
        let change = [
            ("current", PASSWORD),
            ("password", "still not theirs"),
            ("repeated", "still not theirs"),
        ];
        assert_eq!(squatter.get("/api/v1/courses/2/assignments").status, 404);
        assert_eq!(squatter.post("/password", &change).status, 303);
        staff.post("/courses/2/people/drop", &[("login", "student-01")]);
        staff.post("/courses/2/people", &[("login", "student-01")]);
        assert_eq!(
            ["/courses/1", "/courses/2"].map(|path| squatter.get(path).status),
            [200, 404]
        );

        reset_by_admin(&site, OWN_PASSWORD);
        assert_eq!(
            site.sign_in("student-01", OWN_PASSWORD)
                .get("/courses/2")
                .status,
            200
        );
        assert_eq!(squatter.get("/courses/2").status, 303);
    }
}

#[test]
fn a_returning_student_joins_with_the_link_and_their_password_and_neither_is_enough_alone() {
    let site = Site::serve(&[]);
    let (mut staff, mut old_session) = squat(&site, "");
    staff.upload("/courses/2/roster", b"login\nstudent-01");
    let path = joining_path(&mut staff);
    assert_eq!(join(&site, &path, "a guess by staff", "").1, 422);
    assert_eq!(
        site.visitor()
            .choose_password(&path.replace("join", "invitations"), OWN_PASSWORD)
            .status,
        403
    );
    let (mut student, status) = join(&site, &path, PASSWORD, "");
    assert_eq!(
        (
            status,
            student.get("/courses/2").status,
            student.get("/courses/1").status
        ),
        (303, 200, 200)
    );
    assert_eq!(old_session.get("/courses/2").status, 303);
    assert_eq!(site.visitor().get(&path).status, 410);
}

#[test]
fn an_address_that_the_roster_does_not_vouch_for_is_confirmed_or_removed() {
    let site = Site::serve(&[]);
    let (mut staff, _) = squat(&site, "outsider@example.edu");
    staff.upload("/courses/2/roster", b"login\nstudent-01");
    let path = joining_path(&mut staff);
    reset_by_admin(&site, "from a link that could be mailed");
    assert_eq!(
        site.sign_in("student-01", "from a link that could be mailed")
            .get("/courses/2")
            .status,
        404
    );
    assert_eq!(
        join(
            &site,
            &path,
            "from a link that could be mailed",
            "one@example.edu"
        )
        .1,
        422
    );
    assert_eq!(
        join(&site, &path, "from a link that could be mailed", "").1,
        303
    );
    assert_eq!(
        site.sql()
            .text("SELECT email FROM users WHERE login = 'student-01'"),
        ""
    );
}

#[test]
fn an_instructors_own_students_and_those_with_private_passwords_need_no_proof() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_course();
    let mut student = site.activate(&mut staff, "student-01");
    staff.post("/courses", &[("title", "Control"), ("term", "Spring")]);
    staff.upload("/courses/2/roster", b"login\nstudent-01");
    assert_eq!(
        (
            student.get("/courses/2").status,
            invitation_path(&mut staff, 2, "student-01")
        ),
        (200, None)
    );

    reset_by_admin(&site, OWN_PASSWORD);
    site.create_user("other");
    let mut other = site.sign_in("other", PASSWORD);
    other.post("/courses", &[("title", "Other"), ("term", "Spring")]);
    other.upload("/courses/3/roster", b"login\nstudent-01");
    assert_eq!(
        site.sign_in("student-01", OWN_PASSWORD)
            .get("/courses/3")
            .status,
        200
    );
}

#[test]
fn an_instructor_cannot_hide_behind_the_account_or_vouch_for_it_from_a_second_course() {
    let site = Site::serve(&[]);
    let (mut staff, _) = squat(&site, "outsider@example.edu");
    let mut outsider = site.sign_in("outsider", PASSWORD);
    reset_by_admin(&site, "as if from a mailed link");
    site.create_user("other");
    outsider.post(
        "/courses/1/people",
        &[("login", "other"), ("role", "instructor")],
    );
    outsider.post("/courses", &[("title", "Second"), ("term", "Autumn")]);
    outsider.upload("/courses/3/roster", b"login\nstudent-01");
    let link =
        &row_of(&outsider.post("/courses/3/invitations", &[]), "student-01").unwrap()["link"];
    let (mut squatter, status) = join(
        &site,
        &link[link.find("/join/").unwrap()..],
        "as if from a mailed link",
        "",
    );
    assert_eq!((status, squatter.get("/courses/3").status), (303, 200));

    for course in ["/courses/1/people", "/courses/3/people"] {
        outsider.post(course, &[("login", "student-01"), ("role", "instructor")]);
        for login in ["other", "outsider"] {
            squatter.post(course, &[("login", login), ("role", "ta")]);
        }
    }
    assert_eq!(outsider.post("/courses/1/invitations", &[]).status, 403);
    staff.upload(
        "/courses/2/roster",
        b"login,email\nstudent-01,one@example.edu",
    );
    assert_eq!(squatter.get("/courses/2").status, 404);
}

#[test]
fn a_new_student_of_two_courses_gets_in_without_an_admin_and_joins_only_once() {
    let site = Site::serve(&[]);
    let mut maker = site.set_up_course();
    let invitation = invitation_path(&mut maker, 1, "student-01").unwrap();
    site.create_user("other");
    let mut other = site.sign_in("other", PASSWORD);
    other.post("/courses", &[("title", "Other"), ("term", "Autumn")]);
    other.upload("/courses/2/roster", b"login\nstudent-01");
    let path = joining_path(&mut other);
    let mut student = site.visitor();
    student.get(&path).assert_says(200, "has no password yet");
    assert_eq!(student.choose_password(&invitation, PASSWORD).status, 303);
    assert_eq!(
        ["/courses/1", "/courses/2"].map(|path| student.get(path).status),
        [200, 404]
    );

    let (mut student, _) = join(&site, &path, PASSWORD, "");
    for (instructor, course) in [(&mut maker, "/courses/3"), (&mut other, "/courses/4")] {
        instructor.post("/courses", &[("title", "Next"), ("term", "Spring")]);
        instructor.upload(&format!("{course}/roster"), b"login\nstudent-01");
        assert_eq!(student.get(course).status, 200);
    }
}

//! Roster imports, drops, roles, the site admin's page and viewing as a student.

use crate::support::{Client, DEMO_PASSWORD, PASSWORD, Reply, Site, invitation_path, upright};

const PEOPLE: &str = "/courses/1/people";
const DROP: &str = "/courses/1/people/drop";

pub fn preview(client: &mut Client, roster: &str) -> Reply {
    client.post_multipart("/courses/1/roster", &[], Some(roster.as_bytes()))
}

fn apply(client: &mut Client, preview: &Reply, drop: &str) -> Reply {
    let digest = preview.digest().unwrap();
    client.post(
        "/courses/1/roster/apply",
        &[("digest", &digest), ("drop", drop)],
    )
}

pub fn students(site: &Site) -> String {
    site.sql().text(
        "SELECT string_agg(concat_ws('/', login, student_id, section), ' ' ORDER BY login)
         FROM enrolments JOIN users ON id = user_id WHERE role = 'student' AND dropped_at IS NULL",
    )
}

fn admin(site: &Site) -> Client {
    let args = [
        "admin",
        "create-user",
        "admin",
        "--role=admin",
        "--password-stdin",
    ];
    upright(site.data.path(), &args, PASSWORD).unwrap();
    site.sign_in("admin", PASSWORD)
}

/// The instructor of course 2.
fn outsider(site: &Site) -> Client {
    site.create_user("outsider");
    let mut outsider = site.sign_in("outsider", PASSWORD);
    outsider.post("/courses", &[("title", "Other"), ("term", "Autumn")]);
    outsider
}

#[test]
fn an_import_does_what_was_previewed_and_drops_only_when_asked() {
    let site = Site::serve(&[]);
    let staff = &mut site.set_up_course();
    let roster = "login,id,section\nstudent-02,007,A\n";
    let first = preview(staff, roster);
    first.assert_says(
        200,
        "To add: 1. To restore: 0. To change: 0. Not in the file: 1.",
    );
    assert_eq!(students(&site), "student-01");

    staff.post(PEOPLE, &[("login", "student-03")]);
    apply(staff, &first, "true").assert_says(422, "preview is out of date");
    assert_eq!(students(&site), "student-01 student-03");

    let second = preview(staff, roster);
    apply(staff, &second, "false").assert_says(200, "Dropped: 0");
    assert_eq!(students(&site), "student-01 student-02/007/A student-03");
    apply(staff, &second, "true").assert_says(422, "already applied");

    let third = preview(staff, &roster.replace(",A", ",B"));
    third.assert_says(200, "section: A → B");
    apply(staff, &third, "true").assert_says(200, "Changed: 1. Dropped: 2");
    assert_eq!(students(&site), "student-02/007/B");
    let log =
        "SELECT string_agg(after, ' ' ORDER BY id) FROM audit_log WHERE subject LIKE 'student-%'";
    assert_eq!(
        site.sql().text(log),
        "student student student B dropped dropped"
    );
}

#[test]
fn people_match_by_login_email_or_id_in_any_case_and_conflicts_name_the_row() {
    let site = Site::serve(&[]);
    let staff = &mut site.set_up_course();
    let header = "login,email,id\n";
    let rows = "student-01,one@example.edu,\nstudent-02,two@example.edu,\nstudent-03,,x03";
    staff.upload("/courses/1/roster", format!("{header}{rows}").as_bytes());
    let same = preview(
        staff,
        &format!("{header}STUDENT-01,,\n,TWO@Example.edu,\nother,,X03"),
    );
    same.assert_says(200, "To add: 0.");
    same.assert_says(200, "Not in the file: 0.");
    for (rows, words) in [
        (
            "student-01,two@example.edu,",
            "row 2: the login is student-01",
        ),
        (
            "student-03,,\nother,,x03",
            "row 3: this and row 2 are both student-03",
        ),
    ] {
        preview(staff, &format!("{header}{rows}")).assert_says(422, words);
    }
    let stranger = b"login,email\nstudent-01,else@example.edu";
    outsider(&site)
        .upload("/courses/2/roster", stranger)
        .assert_says(422, "row 2: the login student-01 belongs");
}

#[test]
fn a_dropped_student_is_shut_out_and_gets_their_work_back_on_return() {
    let site = Site::demo();
    let mut staff = site.sign_in("instructor", DEMO_PASSWORD);
    let mut student = site.sign_in("student-01", DEMO_PASSWORD);
    let before = student.get("/submissions/1").text();
    staff.post(DROP, &[("login", "student-01")]);
    for path in ["/courses/1", "/assignments/1", "/submissions/1"] {
        assert_eq!(student.get(path).status, 404, "{path}");
    }
    student.get("/").assert_says(200, "not in a course");
    assert_eq!(staff.get("/submissions/1").status, 200);
    staff.upload("/courses/1/roster", b"login\nstudent-01");
    assert_eq!(student.get("/submissions/1").text(), before);
}

#[test]
fn a_course_keeps_its_last_instructor() {
    let site = Site::serve(&[]);
    site.set_up_course();
    let mut admin = admin(&site);
    let demotion = [("login", "instructor"), ("role", "ta")];
    for path in [PEOPLE, DROP] {
        admin
            .post(path, &demotion)
            .assert_says(422, "last instructor");
    }
    admin.post(PEOPLE, &[("login", "second"), ("role", "instructor")]);
    admin
        .post(PEOPLE, &demotion)
        .assert_says(200, "Teaching assistant");
    let log =
        "SELECT string_agg(after, ' ' ORDER BY id) FROM audit_log WHERE subject = 'instructor'";
    assert_eq!(site.sql().text(log), "instructor ta");
}

#[test]
fn a_class_of_ten_thousand_is_searched_and_paged() {
    let site = Site::serve(&[]);
    let mut staff = site.sign_in("instructor", PASSWORD);
    staff.post("/courses", &[("title", "Control"), ("term", "Autumn")]);
    let rows: String = (0..10_000)
        .map(|n| format!("student-{n:04},{}\n", n % 100))
        .collect();
    let done = staff.upload(
        "/courses/1/roster",
        format!("login,section\n{rows}").as_bytes(),
    );
    done.assert_says(200, "Page 1 of 201");
    for (query, count) in [
        ("page=2", 50),
        ("page=999", 1),
        ("q=STUDENT-999", 10),
        ("q=-99&section=7", 1),
        ("q=%25%00", 0),
    ] {
        let page = staff.get(&format!("{PEOPLE}?{query}"));
        assert_eq!(
            (page.status, page.text().matches(">View as<").count()),
            (200, count),
            "{query}"
        );
    }
}

#[test]
fn an_instructor_cannot_take_an_account_that_has_rights_elsewhere() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_course();
    let kept = invitation_path(&mut staff, 1, "student-01").unwrap();
    let mut outsider = outsider(&site);
    let promotion = outsider.post(
        "/courses/2/people",
        &[("login", "student-01"), ("role", "ta")],
    );
    promotion.assert_says(422, "Another course made the account");

    outsider.upload(
        "/courses/2/roster",
        b"login,name\nstudent-01,Renamed\ninstructor,Renamed",
    );
    let links = outsider.post("/courses/2/invitations", &[]).text();
    assert!(!links.contains("/invitations/"), "{links}");
    let roster = b"login,email\nstudent-01,a@example.edu\ninstructor,b@example.edu";
    assert_eq!(outsider.upload("/courses/2/roster", roster).status, 200);
    assert_eq!(
        site.sql()
            .text("SELECT count(*) FROM users WHERE email <> '' OR name = 'Renamed'"),
        "0"
    );

    // Nor can the first instructor open the outsider's course, by a link or by an address.
    staff.upload(
        "/courses/1/roster",
        b"login,email\nstudent-01,c@example.edu",
    );
    assert_eq!(site.sql().text("SELECT max(email) FROM users"), "");
    let mut holder = site.visitor();
    holder.choose_password(&kept, PASSWORD);
    assert_eq!(
        ["/courses/1", "/courses/2"].map(|path| holder.get(path).status),
        [200, 404]
    );
}

#[test]
fn an_admin_creates_instructors_and_a_promoted_roster_account_starts_afresh() {
    let site = Site::serve(&[]);
    let mut student = site.activate(&mut site.set_up_course(), "student-01");
    let mut admin = admin(&site);
    for (path, login) in [
        ("users", "second"),
        ("links", "instructor"),
        ("rights", "student-01"),
    ] {
        let fields = [("login", login), ("site_role", "instructor")];
        let page = admin.post(&format!("/admin/{path}"), &fields).text();
        assert_eq!(student.get("/").status == 303, path == "rights");
        let link = &page[page.find("/invitations/").unwrap()..][..77];
        site.visitor().choose_password(link, "another password");
        site.sign_in(login, "another password")
            .get("/")
            .assert_says(200, "New course");
    }
    admin
        .get("/admin?q=SECOND")
        .assert_says(200, "created as instructor");
    let own = admin.post(
        "/admin/rights",
        &[("login", "admin"), ("site_role", "member")],
    );
    own.assert_says(422, "your own rights");
}

#[test]
fn viewing_as_a_student_reads_one_course_and_changes_nothing() {
    let site = Site::demo();
    let mut sql = site.sql();
    sql.run("UPDATE users SET site_role = 'admin' WHERE login = 'student-01'");
    let mut student = site.sign_in("student-01", DEMO_PASSWORD);
    student.post("/courses", &[("title", "Other"), ("term", "Autumn")]);
    let mut staff = site.sign_in("assistant", DEMO_PASSWORD);
    let view =
        |staff: &mut Client, login| staff.post("/courses/1/view-as", &[("login", login)]).status;
    assert_eq!(view(&mut staff, "instructor"), 400);
    assert_eq!(view(&mut staff, "student-01"), 303);

    for path in ["/courses/1", "/assignments/1", "/submissions/1"] {
        staff
            .get(path)
            .assert_says(200, "viewing this course as <strong>Student 01");
    }
    assert_eq!(staff.get("/").header("location"), "/courses/1");
    assert_eq!(staff.get(PEOPLE).status, 403);
    assert_eq!(staff.get("/submissions/2").status, 404);
    for path in ["/courses/2", "/admin", "/password", "/assignments/1/image"] {
        staff.get(path).assert_says(403, "Back to staff view");
    }
    for path in [
        "/assignments/1/submissions",
        "/password",
        "/courses",
        "/logout",
    ] {
        let fields =
            ["title", "term", "current", "password", "repeated"].map(|name| (name, DEMO_PASSWORD));
        staff
            .post(path, &fields)
            .assert_says(403, "Back to staff view");
    }
    assert_eq!(staff.post("/view-as/leave", &[]).header("location"), PEOPLE);
    assert_eq!(staff.get(PEOPLE).status, 200);
    assert_eq!(
        sql.text("SELECT subject FROM audit_log WHERE action = 'view-as'"),
        "student-01"
    );

    view(&mut staff, "student-01");
    sql.run("UPDATE enrolments SET dropped_at = now() WHERE role = 'ta'");
    assert_eq!(staff.get("/submissions/1").status, 404);
}

#[test]
fn dropping_asks_first_and_a_preview_does_not_speak_of_enrolling() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_course();
    let list = staff.get("/courses/1/people");
    list.assert_says(200, "href=\"/courses/1/students/2\">Student 01</a>");
    list.assert_says(200, "href=\"/courses/1/people/2/drop\"");
    let asked = "/courses/1/people/2/drop";
    staff
        .get(asked)
        .assert_says(200, "marks and extensions are all kept");
    assert_eq!(
        site.sql().text("SELECT count(dropped_at) FROM enrolments"),
        "0"
    );
    staff
        .post("/courses/1/people/drop", &[("login", "student-01")])
        .assert_says(200, "is out of the course");
    staff
        .get(asked)
        .assert_says(200, "has already been dropped");
    staff
        .get("/courses/1/people/1/drop")
        .assert_says(200, "cannot change your own role");
    assert_eq!(staff.get("/courses/1/people/9/drop").status, 404);
    staff
        .upload("/courses/1/roster", b"login\nstudent-02\nstudent-02\n")
        .assert_says(422, "This file cannot be imported: ");
}

//! Marking reports: reusable comments, handing reports out, their pages as pictures, and the zip.

use std::io::{Cursor, Read};

use crate::backup::admin;
use crate::support::{Client, DEMO_PASSWORD, Reply, Site, exported_row, pdf};

const OWN: &str = "/assignments/1/report";
const BANK: &str = "/assignments/1/comments";
const NEXT: &str = "/assignments/1/reports/next";

fn set_rubric(staff: &mut Client, rubric: &str) -> Reply {
    staff.post("/assignments/1/rubric", &[("rubric", rubric)])
}

/// `seen` is the comment's id and version, and the number of reports that the page named.
fn edit(staff: &mut Client, action: &str, seen: [&str; 3], points: &str) -> Reply {
    let fields = [
        ("action", action),
        ("editing", seen[0]),
        ("edit_version", seen[1]),
        ("edit_uses", seen[2]),
        ("edit_words", "Units are missing"),
        ("edit_points", points),
    ];
    staff.post(BANK, &fields)
}

#[test]
fn a_reusable_comment_changes_every_report_that_has_it_and_only_marks_that_rest_on_those() {
    let site = Site::serve(&[]);
    let roster = "login,group\nstudent-01,Red\nstudent-02,Red\nstudent-03,\nstudent-04,\n";
    let (mut staff, mut sql) = (site.set_up_class(roster, "group"), site.sql());
    let [mut group, mut revises, mut waits] =
        ["student-01", "student-03", "student-04"].map(|login| site.activate(&mut staff, login));
    let marks = |staff: &mut Client| {
        [1, 2, 3, 4].map(|n| exported_row(staff, &format!("student-0{n}"))["mark"].clone())
    };
    set_rubric(&mut staff, "Discussion: 5\nPlots: 10");
    let add = |words, points| {
        [
            ("action", "add"),
            ("new_words1", words),
            ("new_points1", points),
        ]
    };
    staff
        .post(BANK, &add("No <units>", "2"))
        .assert_says(422, "with a sign");
    for _double_click in 0..2 {
        staff
            .post(BANK, &add("No <units>", "-2"))
            .assert_says(200, "No &#60;units&#62;");
    }
    staff.post(BANK, &add("A fine Bode plot", "+3"));
    set_rubric(&mut staff, "Discussion: 5").assert_says(422, "has reusable comments");
    set_rubric(&mut staff, "Plots: 10\nDiscussion: 5");
    let stored = "SELECT string_agg(concat_ws(' ', id, position, points), ', ' ORDER BY id) FROM rubric_comments";
    assert_eq!(sql.text(stored), "1 0 -2, 2 0 3");

    for student in [&mut group, &mut revises, &mut waits] {
        student.upload(OWN, &pdf("first"));
    }
    let mut mark = |id: u32, fields: &[(&str, &str)]| {
        staff.post(
            &format!("/reports/{id}"),
            &[&[("version", "1")], fields].concat(),
        )
    };
    mark(1, &[("apply1", "on")]).assert_says(422, "or tick a comment");
    mark(1, &[("apply9", "on"), ("points0", "1"), ("points1", "1")])
        .assert_says(422, "deleted a comment");
    let typed = [
        ("apply1", "on"),
        ("comment", "Half written"),
        ("new_words1", "Too brief"),
        ("new_points1", "-1,5"),
    ];
    let added = mark(1, &typed);
    added.assert_says(200, "Half written");
    added.assert_says(200, "<output id=\"total\">11.5<");
    assert_eq!(
        sql.text("SELECT count(*) FROM reports WHERE is_marked"),
        "0"
    );
    mark(1, &[("apply1", "on"), ("apply3", "on")]);
    mark(2, &[("apply1", "on"), ("points0", "1"), ("points1", "5")]);
    mark(3, &[("apply1", "on"), ("apply2", "on"), ("points1", "0")]);
    revises.upload(OWN, &pdf("second"));
    mark(4, &[("points0", "9"), ("points1", "5")]);
    waits.upload(OWN, &pdf("second"));
    assert_eq!(marks(&mut staff), ["11.5", "11.5", "14", "10"]);

    staff
        .post(BANK, &[("edit", "1")])
        .assert_says(200, "Change it on 3 reports");
    edit(&mut staff, "change", ["1", "1", "2"], "-0.5")
        .assert_says(422, "on 3 reports. Confirm again");
    edit(&mut staff, "change", ["1", "1", "3"], "-0.5").assert_says(200, "changed on 3 reports");
    assert_eq!(marks(&mut staff), ["13", "13", "14", "10"]);
    assert_eq!(
        sql.text("SELECT item_points FROM reports WHERE id = 2"),
        "{0.5,5}"
    );
    edit(&mut staff, "change", ["1", "1", "3"], "-7").assert_says(422, "someone else");
    edit(&mut staff, "change", ["1", "2", "3"], "-7");
    assert_eq!(marks(&mut staff), ["6.5", "6.5", "14", "6"]);
    assert_eq!(
        sql.text("SELECT is_marked FROM reports WHERE id = 5"),
        "false"
    );
    let audit = staff.get("/courses/1/audit");
    audit.assert_says(200, "Units are missing (−7)");
    audit.assert_says(200, "It was on 3 reports.");
    audit.assert_says(200, "A reusable comment was changed or deleted.");

    let page = group.get(OWN);
    page.assert_says(200, "Units are missing (−7)");
    assert!(!page.text().contains("Bode") && !revises.get(OWN).text().contains("Units"));
    sql.run("UPDATE assignments SET release = 'by_hand'");
    assert!(!group.get(OWN).text().contains("Units"));

    edit(&mut staff, "delete", ["1", "3", "3"], "").assert_says(200, "deleted from 3 reports");
    assert_eq!(marks(&mut staff), ["13.5", "13.5", "14", "10"]);
    staff
        .get("/reports/1")
        .assert_says(200, "name=\"points0\" value=\"10\"");

    staff.post(
        "/courses/1/copy",
        &[("title", "Control"), ("term", "Spring")],
    );
    staff
        .get("/assignments/2/comments")
        .assert_says(200, "Too brief <span class=\"quiet\">on 0 reports");
    admin(site.data.path(), &["erase-student", "student-01", "--yes"]).unwrap();
    edit(&mut staff, "change", ["3", "1", "1"], "-5");
    assert_eq!(exported_row(&mut staff, "student-02")["mark"], "10");
}

#[test]
fn no_two_markers_are_given_one_report_and_a_skip_or_a_lapse_frees_it() {
    let site = Site::demo();
    let [mut first, mut second] =
        ["instructor", "assistant"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    set_rubric(&mut first, "Plots: 10");
    for login in ["student-01", "student-02", "student-03"] {
        site.sign_in(login, DEMO_PASSWORD).upload(OWN, &pdf(login));
    }
    let go = |marker: &mut Client, path: &str| marker.post(path, &[]).header("location").to_owned();
    let mut given = std::thread::scope(|scope| {
        let clicks = [&first, &second, &first, &second]
            .map(|marker| scope.spawn(|| go(&mut marker.clone(), NEXT)));
        clicks.map(|click| click.join().unwrap())
    });
    assert_eq!(given[..2], given[2..], "a second click gives the same");
    if given[0] == "/reports/2" {
        std::mem::swap(&mut first, &mut second);
    }
    given.sort();
    assert_eq!(given[1..3], ["/reports/1", "/reports/2"]);
    let mut sql = site.sql();
    let holder = "SELECT name FROM users JOIN report_leases ON user_id = id WHERE report_id = 1";
    let name = sql.text(holder);
    second
        .get("/reports/1")
        .assert_says(200, &format!("<strong>{name}</strong> is marking"));
    second.post("/reports/1/lease", &[]).assert_says(200, &name);
    second
        .get("/assignments/1/reports")
        .assert_says(200, "Other markers have 1 of those");

    assert_eq!(go(&mut first, "/reports/1/skip"), "/reports/3");
    let marking = [("version", "1"), ("points0", "5")];
    assert_eq!(
        second.post("/reports/2", &marking).header("location"),
        "/reports/1"
    );
    assert_eq!(go(&mut first, "/reports/3/skip"), "/assignments/1/reports");
    sql.run("UPDATE report_leases SET expires_at = now()");
    assert_eq!(
        go(&mut first, NEXT),
        "/reports/1",
        "the oldest skip comes first"
    );
    second.get("/reports/3");
    assert_eq!(
        first.post("/reports/1", &marking).header("location"),
        "/assignments/1/reports"
    );

    // A form that comes back for another reason still finds that someone else has marked the report.
    let stale = second.post("/reports/1", &[("version", "1"), ("points0", "11")]);
    stale.assert_says(422, "name=\"version\" value=\"1\"");
    let stale = second.post("/reports/1", &[("version", "1"), ("points0", "6")]);
    stale.assert_says(422, "name=\"version\" value=\"2\"");
}

/// A PDF whose pages all have this size and these contents.
fn drawing(pages: usize, media_box: &str, filter: &str, contents: &str) -> Vec<u8> {
    let kids: String = (0..pages)
        .map(|page| format!("{} 0 R ", page + 4))
        .collect();
    let mut text = format!(
        "%PDF-1.4\n1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj\n\
         2 0 obj <</Type/Pages/Kids[{kids}]/Count {pages}>> endobj\n\
         3 0 obj <</Length {}{filter}>> stream\n{contents}\nendstream endobj\n",
        contents.len()
    );
    for page in 0..pages {
        text += &format!(
            "{} 0 obj <</Type/Page/Parent 2 0 R/MediaBox[{media_box}]/Contents 3 0 R>> endobj\n",
            page + 4
        );
    }
    (text + "trailer <</Root 1 0 R>>\n%%EOF\n").into_bytes()
}

fn size(png: &Reply) -> [u32; 2] {
    assert_eq!((png.status, png.header("content-type")), (200, "image/png"));
    [16, 20].map(|at| u32::from_be_bytes(png.body[at..at + 4].try_into().unwrap()))
}

#[test]
fn pages_are_drawn_within_limits_and_a_bad_file_leaves_the_download() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_course();
    let mut student = site.activate(&mut staff, "student-01");
    set_rubric(&mut staff, "Plots: 10");
    let square = "0 0 1 rg 10 10 20 20 re f";
    // More shapes than the time and memory allow.
    let heavy = "0 0 m 9 27 l 1 26 l 9 0 l f\n".repeat(300_000);
    for file in [
        drawing(101, "0 0 700 50", "", square),
        drawing(1, "0 0 1000 9000000", "", square),
        drawing(1, "0 0 700 50", "/Filter/DCTDecode", "not a JPEG"),
        pdf("no pages"),
        drawing(1, "0 0 9 27", "", &heavy),
    ] {
        assert_eq!(student.upload(OWN, &file).status, 303);
    }
    let long = staff.get("/reports/1");
    long.assert_says(200, "Only the first 100 pages");
    long.assert_says(200, "/reports/1/pages/100\" width=\"1400\" height=\"100\"");
    assert_eq!(size(&staff.get("/reports/1/pages/100")), [1400, 100]);
    for page in ["0", "101", "-1"] {
        assert_eq!(staff.get(&format!("/reports/1/pages/{page}")).status, 404);
    }
    assert_eq!(student.get("/reports/1/pages/100").status, 403);
    assert_eq!(size(&staff.get("/reports/2/pages/1")), [1, 4200]);
    let with_a_notice = size(&staff.get("/reports/3/pages/1"));
    assert_eq!(with_a_notice, [1400, 180]);
    staff
        .get("/reports/4")
        .assert_says(200, "This PDF cannot be shown here");
    staff
        .get("/reports/4/pages/1")
        .assert_says(422, "could not be drawn");
    staff
        .get("/reports/5/pages/1")
        .assert_says(422, "could not be drawn");
    let marked = staff.post("/reports/5", &[("version", "1"), ("points0", "5")]);
    assert_eq!(marked.status, 303);
}

#[test]
fn the_list_is_paged_and_the_zip_has_each_present_students_latest_report() {
    let site = Site::serve(&[]);
    let others: String = (3..=60).map(|n| format!("student-{n:02},\n")).collect();
    let roster = format!("login,group\nstudent-01,Red\nstudent-02,Red\n{others}");
    let (mut staff, mut sql) = (site.set_up_class(&roster, "group"), site.sql());
    let mut student = site.activate(&mut staff, "student-01");
    set_rubric(&mut staff, "Plots: 10");
    student.upload(OWN, &pdf("first"));
    student.upload(OWN, &pdf("second"));
    sql.run(
        "INSERT INTO reports (assignment_id, uploaded_by, file_name, pdf, received_at)
             SELECT 1, id, '../x.pdf', login::bytea, now() FROM users
             WHERE login BETWEEN 'student-03' AND 'student-55' ORDER BY login;
         INSERT INTO report_authors SELECT 1, uploaded_by, id FROM reports WHERE id > 2;
         UPDATE enrolments SET dropped_at = now() FROM users WHERE id = user_id AND login = 'student-04';
         UPDATE users SET login = '../student/03' WHERE login = 'student-03'",
    );
    let rows = |page: Reply| {
        ["href=\"/reports/", "Not handed in"].map(|row| page.text().matches(row).count())
    };
    let list = staff.get("/assignments/1/reports");
    list.assert_says(200, "53 handed in, 53 to mark");
    list.assert_says(200, "href=\"/courses/1/students/2\">student-01<");
    assert_eq!(rows(list), [50, 0]);
    assert_eq!(rows(staff.get("/assignments/1/reports?page=2")), [3, 5]);
    assert_eq!(
        rows(staff.get("/assignments/1/reports?unmarked=true&page=2")),
        [3, 0]
    );

    assert_eq!(student.get("/assignments/1/reports.zip").status, 403);
    let bytes = staff.get("/assignments/1/reports.zip").body;
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    assert_eq!(zip.len(), 54);
    let mut read = |name: &str| {
        let mut text = String::new();
        zip.by_name(name)
            .unwrap()
            .read_to_string(&mut text)
            .unwrap();
        text
    };
    assert_eq!(
        read("student-01+student-02_report-2.pdf").as_bytes(),
        pdf("second")
    );
    assert_eq!(read("___student_03_report-3.pdf"), "student-03");
    let index = read("index.csv");
    assert!(index.contains("student-02,student-02,student-01+student-02_report-2.pdf"));
    assert!(!index.contains("student-04"));
}

#[test]
fn a_change_to_a_comment_is_neither_missed_nor_undone_by_another_marker() {
    let site = Site::demo();
    let [mut staff, mut assistant, mut student] =
        ["instructor", "assistant", "student-01"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    set_rubric(&mut staff, "Plots: 10");
    student.upload(OWN, &pdf("mine"));
    staff.post(
        BANK,
        &[
            ("action", "add"),
            ("new_words0", "No units"),
            ("new_points0", "-2"),
        ],
    );
    assistant
        .get("/reports/1")
        .assert_says(200, "name=\"worth1\" value=\"-2\"");
    edit(&mut staff, "change", ["1", "1", "0"], "-5").assert_says(200, "changed on");

    let marking = [("version", "1"), ("apply1", "on"), ("worth1", "-2")];
    assistant
        .post("/reports/1", &marking)
        .assert_says(422, "became worth −5");
    let shown_again = edit(&mut assistant, "add", ["1", "1", "0"], "-2");
    assert!(
        shown_again
            .text()
            .contains("name=\"edit_version\" value=\"1\"")
    );
    let refused = edit(&mut assistant, "change", ["1", "1", "0"], "-2");
    refused.assert_says(422, "someone else has just used or edited");
    refused.assert_says(422, "name=\"edit_version\" value=\"2\"");
}

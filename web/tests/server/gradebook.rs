//! The course gradebook: the screen, the exports, and the statistics.

use serde_json::Value;

use crate::support::{Client, DEMO_PASSWORD, Site, row_of};

/// The demo, in which only assignments 1 and 2 are published, with weights 3 and 1.
/// `student-01` has 87.5 of 100, `student-03` is held and `student-04` has handed in nothing.
pub fn course() -> (Site, Client) {
    let site = Site::demo();
    site.sql().run(
        "UPDATE assignments SET published_at = NULL WHERE id > 2;
         UPDATE assignments SET title = 'Lab ' || id;
         UPDATE submissions SET score = 87.46 WHERE id = 1;
         UPDATE users SET name = '=1+1' WHERE login = 'student-01';
         UPDATE enrolments SET student_id = '00' || user_id, section = 'S' || user_id % 2",
    );
    let mut staff = site.sign_in("instructor", DEMO_PASSWORD);
    let saved = staff.post(
        "/courses/1/weights",
        &[("weight.1", "3"), ("weight.2", "1")],
    );
    staff
        .get(saved.header("location"))
        .assert_says(200, "Saved.");
    (site, staff)
}

/// The text of each cell in a student's row of the page.
fn on_screen(page: &str, login: &str) -> Vec<String> {
    let row = page.split_once(&format!(">{login}")).unwrap().1;
    let cells = row.split("</tr>").next().unwrap().split("<td").skip(1);
    let text = |cell: &str| {
        let pieces = cell
            .split('<')
            .filter_map(|piece| Some(piece.split_once('>')?.1));
        pieces
            .collect::<String>()
            .trim()
            .replace("Pending", "")
            .replace('–', "")
    };
    cells.map(text).collect()
}

#[test]
fn the_export_and_the_api_equal_the_screen_weights_included() {
    let (site, mut staff) = course();
    staff.make_token();
    let page = staff.get("/courses/1/gradebook").text();
    let sheet = staff.get("/courses/1/gradebook.csv?so_far=true");
    let api: Value =
        serde_json::from_slice(&staff.get("/api/v1/courses/1/gradebook").body).unwrap();
    let students = api["students"].as_array().unwrap();
    assert_eq!(students.len(), 6);
    for student in students {
        let login = student["login"].as_str().unwrap();
        let row = row_of(&sheet, login).unwrap();
        let headings = [
            "total_so_far",
            "Lab 1 (out of 100) [weight 3]",
            "Lab 2 (out of 100) [weight 1]",
            "total_percent",
        ];
        assert_eq!(
            on_screen(&page, login),
            headings.map(|heading| row[heading].clone())
        );
        let marks = &student["marks"];
        let sent = [
            &student["total_so_far"],
            &marks[0]["score"],
            &marks[1]["score"],
            &student["total_percent"],
        ];
        assert_eq!(
            sent.map(Value::as_f64),
            headings.map(|heading| row[heading].parse().ok())
        );
    }
    assert_eq!(on_screen(&page, "student-01"), ["87.5", "87.5", "", "65.6"]);
    assert_eq!(on_screen(&page, "student-03"), ["", "", "", ""]);
    assert_eq!(on_screen(&page, "student-04"), ["", "", "", "0"]);
    assert_eq!(row_of(&sheet, "student-01").unwrap()["name"], "'=1+1");

    let bad = staff.post(
        "/courses/1/weights",
        &[("weight.1", "5"), ("weight.2", "NaN")],
    );
    bad.assert_says(400, "weight of Lab 2");
    let audited =
        "SELECT string_agg(before || '>' || after, ' ') FROM audit_log WHERE action = 'weight'";
    assert_eq!(site.sql().text(audited), "1>3");
}

#[test]
fn filters_and_pages_select_students() {
    let (site, mut staff) = course();
    site.sql().run(
        "UPDATE assignments SET due_at = now() - interval '1 hour', late_percent_per_day = 10 WHERE id = 1;
         UPDATE submissions SET received_at = now() - interval '1 day' WHERE id <> 1",
    );
    for (query, count) in [
        ("status=held", 2),
        ("status=held&section=s1", 1),
        ("late=true", 1),
        ("search=T-04", 1),
        ("group=x", 0),
    ] {
        let page = staff.get(&format!("/courses/1/gradebook?{query}"));
        page.assert_says(200, &format!("{count} of 6 students"));
        let sheet = staff.get(&format!("/courses/1/gradebook.csv?{query}"));
        assert_eq!(sheet.text().lines().count(), count + 1);
    }
    staff
        .get("/assignments/1/marks")
        .assert_says(200, "1 day late</span><span class=\"advice\">−8.7 points");
    site.sql().run(
        "WITH made AS (INSERT INTO users (login, name, email, site_role)
           SELECT 'student-' || n, 'Student ' || n, '', 'member' FROM generate_series(100, 159) n RETURNING id)
         INSERT INTO enrolments (course_id, user_id, role) SELECT 1, id, 'student' FROM made",
    );
    let rows = [1, 2, 3].map(|at| {
        let page = staff.get(&format!("/courses/1/gradebook?page={at}")).text();
        page.matches("scope=\"row\"").count()
    });
    assert_eq!(rows, [50, 16, 16], "a page past the end is the last");
}

#[test]
fn each_lms_gets_its_own_shape() {
    let (_site, mut staff) = course();
    for (shape, expected) in [
        (
            "canvas",
            "Student,ID,SIS User ID,SIS Login ID,Section,Lab 1,Lab 2\n    Points Possible,,,,,100,100\n'=1+1,,003,student-01,S1,87.5,\n",
        ),
        (
            "moodle",
            "First name,Last name,ID number,Email address,Username,Lab 1,Lab 2\n,'=1+1,003,student-01@example.edu,student-01,87.5,\n",
        ),
        (
            "blackboard",
            "\"Last Name\",\"First Name\",\"Username\",\"Student ID\",\"Lab 1 [Total Pts: 100 Score]\",\"Lab 2 [Total Pts: 100 Score]\"\n\"'=1+1\",\"\",\"student-01\",\"003\",\"87.5\",\"\"\n",
        ),
        (
            "brightspace",
            "OrgDefinedId,Username,Lab 1 Points Grade,Lab 2 Points Grade,End-of-Line Indicator\n#003,#student-01,87.5,,#\n",
        ),
    ] {
        let path = format!("/courses/1/gradebook.csv?search=student-01&shape={shape}");
        assert_eq!(staff.get(&path).text(), expected);
    }
}

#[test]
fn statistics_put_the_hardest_first_and_count_only_runs_that_count() {
    let (site, mut staff) = course();
    site.sql().run(
        r#"UPDATE submissions SET report_json = '{"notes": ["\u0000"],
            "criteria": [{"title": "Easy", "points": 4, "max_points": 4}],
            "questions": [{"title": "Hard ' || id || '", "points": ' || (id = 1)::int || ', "max_points": 4}]}'
           WHERE report_json IS NOT NULL"#,
    );
    let page = staff.get("/assignments/1/statistics");
    page.assert_says(200, "2 of 6 students");
    let text = page.text();
    let (hard, easy) = text.split_once("Easy").unwrap();
    assert!(hard.contains("Hard 1") && hard.contains("12.5%") && easy.contains("100%"));
}

//! The dashboards, the statistics, and sorting.

use serde_json::{Value, json};

use crate::support::{
    Client, DEMO_PASSWORD, NEW_ASSIGNMENT, Site, cells_of_row, pdf, row_of, set_first_criterion,
};

fn demo_as<const N: usize>(logins: [&str; N]) -> (Site, [Client; N]) {
    let site = Site::demo();
    let clients = logins.map(|login| site.sign_in(login, DEMO_PASSWORD));
    (site, clients)
}

/// The words of each link in the course page's list.
fn listed(client: &mut Client) -> Vec<String> {
    let page = client.get("/courses/1").text();
    let list = page
        .split_once("class=\"tasks\"")
        .map_or("", |(_, rest)| rest.split("</ul>").next().unwrap());
    let words = |item: &str| {
        item.split_once('>')
            .unwrap()
            .1
            .split('<')
            .next()
            .unwrap()
            .to_owned()
    };
    list.split("<li>").skip(1).map(words).collect()
}

#[test]
fn all_that_waits_is_listed_for_those_who_can_do_it_until_it_is_done() {
    let (site, [mut staff, mut assistant, mut student]) =
        demo_as(["instructor", "assistant", "student-01"]);
    assert_eq!(listed(&mut staff), ["2 held runs to review"]);
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    assert_eq!(listed(&mut student), ["Hand in the report"]);
    student.upload("/assignments/1/report", &pdf("mine"));
    assert_eq!(listed(&mut student), ["Hand in a run"]);
    student.post("/assignments/1/request", &[("body", "Why?")]);
    set_first_criterion(&mut staff, 1, 5.0);
    staff.post(
        "/assignments/1/policy",
        &[("due", "2020-01-01T09:00"), ("release", "by_hand")],
    );
    staff.post("/courses/1/assignments", &NEW_ASSIGNMENT);
    staff.post("/assignments/10/policy", &[("opens", "2020-01-01T09:00")]);
    staff.post("/courses/1/people", &[("login", "student-07")]);
    site.sql().run("UPDATE submissions SET state = 'failed', score = NULL, report_json = NULL, graded_revision = NULL WHERE id = 4");
    let all = [
        "1 held run to review",
        "1 regrade request to answer",
        "1 student&#39;s run failed to grade",
        "1 report to mark",
        "3 runs to regrade after an edit",
        "1 mark to release",
        "A draft to publish by 2020-01-01 09:00 UTC",
        "1 student has not joined yet",
    ];
    assert_eq!(listed(&mut staff), all);
    assert_eq!(listed(&mut assistant), all[..4]);
    for (status, count) in [
        ("handed_in", 4),
        ("overdue", 3),
        ("held", 1),
        ("to_mark", 1),
        ("failed", 1),
    ] {
        let page = staff.get(&format!("/assignments/1/marks?status={status}"));
        page.assert_says(200, &format!("{count} of 7 students"));
    }

    staff.post("/assignments/1/request?student=3", &[("body", "Because.")]);
    staff.post("/reports/1", &[("version", "1"), ("points0", "5")]);
    staff.post("/assignments/1/release", &[]);
    assert_eq!(listed(&mut assistant), [all[0], all[2]]);
    assert!(
        !listed(&mut staff)
            .iter()
            .any(|chore| chore.contains("release"))
    );
}

#[test]
fn a_dashboard_takes_as_many_queries_for_nine_labs_as_for_one() {
    let (site, mut clients) = demo_as(["instructor", "student-01"]);
    let mut sql = site.sql();
    sql.run("ALTER SYSTEM SET log_statement = 'all'");
    sql.run("SELECT pg_reload_conf()");
    let logged = || {
        let log = std::fs::read_to_string(site.data.path().join("postgres.log")).unwrap();
        log.matches("LOG:  execute").count()
    };
    // Idle workers ask for jobs now and then, so the fewest of several tries is the page's own.
    let mut queries = || {
        clients.each_mut().map(|client| {
            let mut once = || {
                let before = logged();
                assert_eq!(client.get("/courses/1").status, 200);
                logged() - before
            };
            once();
            (0..12).map(|_| once()).min().unwrap()
        })
    };
    let for_nine = queries();
    sql.run("DELETE FROM variants WHERE assignment_id > 1; DELETE FROM assignments WHERE id > 1");
    assert_eq!(queries(), for_nine);
    assert!(
        for_nine.iter().all(|count| (5..30).contains(count)),
        "{for_nine:?}"
    );
}

#[test]
fn statistics_tell_blank_from_wrong_and_name_the_slip_and_who_made_it() {
    let (site, [mut staff, mut student]) = demo_as(["instructor", "student-04"]);
    let log = site.good_log(&mut student, "student-04");
    let page = student.get("/assignments/1?reference=true").text();
    let field = page.split_once("name=\"answer.mt\" value=\"").unwrap().1;
    let flipped = format!("-{}", field.split('"').next().unwrap());
    let sent = student.post_multipart(
        "/assignments/1/submissions",
        &[("answer.mt", &flipped)],
        Some(&log),
    );
    student.result(sent.header("location"));
    site.sql().run(
        "UPDATE submissions SET score = CASE id WHEN 1 THEN 100 WHEN 2 THEN 10 ELSE 70 END;
         UPDATE enrolments SET section = CASE WHEN user_id < 5 THEN 'A' ELSE 'B&C' END WHERE user_id < 8",
    );

    staff.make_token();
    let figures: Value =
        serde_json::from_slice(&staff.get("/api/v1/assignments/1/statistics").body).unwrap();
    let keys = [
        "mean",
        "median",
        "standard_deviation",
        "marked",
        "pending",
        "histogram",
    ];
    assert_eq!(
        json!(keys.map(|key| &figures[key])),
        json!([60.0, 70.0, 37.42, 3, 2, [0, 1, 0, 0, 0, 0, 0, 1, 0, 1]])
    );
    let sections = figures["sections"].as_array().unwrap().iter();
    assert_eq!(
        json!(
            sections
                .map(|own| [&own["section"], &own["median"]])
                .collect::<Vec<_>>()
        ),
        json!([["A", 55.0], ["B&C", 70.0], [null, null]])
    );

    let page = staff.get("/assignments/1/statistics").text();
    assert_eq!(
        cells_of_row(&page, "1 × Check the sign.")[2..],
        ["1", "0", "1", "1"]
    );
    let row = page.split_once("Check the sign.").unwrap().1;
    let path = row
        .split_once("href=\"")
        .unwrap()
        .1
        .split('?')
        .next()
        .unwrap();
    for (query, names) in [
        ("", &["student-04", "student-02"][..]),
        ("outcome=wrong", &["student-04"]),
        ("outcome=blank", &["student-02"]),
        ("section=B%26C", &["student-04"]),
    ] {
        assert_eq!(
            logins_on(&mut staff, &format!("{path}?{query}")),
            names,
            "{query}"
        );
    }
    let plot = staff.get("/assignments/1/responses");
    plot.assert_says(200, "Each of 3 runs");
    plot.assert_says(200, "Average step: rotor");
    staff
        .get("/assignments/1/responses?section=A")
        .assert_says(200, "Each of 2 runs");
    staff
        .get("/assignments/2/responses")
        .assert_says(200, "No run counts yet");
}

/// In the order in which a page shows them.
fn logins_on(client: &mut Client, path: &str) -> Vec<String> {
    let page = client.get(path).text();
    page.split("\">student-")
        .skip(1)
        .map(|rest| format!("student-{}", &rest[..2]))
        .collect()
}

#[test]
fn tables_sort_with_blanks_last_and_a_perfect_student_has_full_marks_so_far() {
    let (_site, [mut staff, mut student]) = demo_as(["instructor", "student-01"]);
    for path in [
        "/assignments/1/marks?sort=mark.1",
        "/courses/1/gradebook?sort=so_far",
    ] {
        assert_eq!(
            logins_on(&mut staff, path)[..3],
            ["student-02", "student-01", "student-03"]
        );
        let path = format!("{path}&descending=true");
        assert_eq!(
            logins_on(&mut staff, &path)[..3],
            ["student-01", "student-02", "student-03"]
        );
    }
    assert_eq!(
        logins_on(&mut staff, "/courses/1/gradebook?sort=mark.99").len(),
        6
    );
    student.get("/courses/1").assert_says(200, ">100%<");
    staff
        .get("/courses/1/students/3")
        .assert_says(200, ">100%<");
    let row = row_of(
        &staff.get("/courses/1/gradebook.csv?so_far=true"),
        "student-01",
    )
    .unwrap();
    assert_eq!(
        [&row["total_so_far"], &row["total_percent"]],
        ["100", "11.1"]
    );
    let released = staff.get("/courses/1/gradebook.csv").text();
    assert!(released.lines().next().unwrap().ends_with(",total_percent"));
    staff
        .post("/courses/1/weights", &[("drop_lowest", "-1")])
        .assert_says(400, "whole number from 0");
}

//! The right answers that staff see, and whether a score is before or after the late penalty.

use crate::support::{Client, DEMO_PASSWORD, Reply, Site, pdf};

fn right_answers(page: &Reply) -> Vec<String> {
    assert_eq!(page.status, 200);
    let text = page.text();
    let cells = text.split("class=\"right\">").skip(1);
    cells
        .map(|cell| cell.split('<').next().unwrap().to_owned())
        .collect()
}

fn edit(staff: &mut Client, change: impl FnOnce(String) -> String) {
    let toml = change(
        staff
            .get("/assignments/1/export?file=assignment.toml")
            .text(),
    );
    let page = staff.get("/assignments/1/edit").text();
    let revision = page.split("name=\"revision\" value=\"").nth(1).unwrap();
    let revision = revision.split('"').next().unwrap();
    let fields = [("toml", &*toml), ("brief", "Brief"), ("revision", revision)];
    assert_eq!(staff.post("/assignments/1/edit", &fields).status, 303);
}

#[test]
fn staff_alone_see_each_students_right_answers_even_after_an_edit() {
    let site = Site::demo();
    let [mut student, mut staff] =
        ["student-02", "instructor"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    let mut sql = site.sql();
    let id = sql.text("SELECT id FROM users WHERE login = 'student-02'");
    let thread = format!("/assignments/1/request?student={id}");

    // The first student ran the reference design, and the second did not.
    let preview = staff.get("/assignments/1/preview");
    preview.assert_says(200, "depends on the student&#39;s own design");
    assert_eq!(
        right_answers(&preview),
        right_answers(&staff.get("/submissions/1"))
    );
    let key = right_answers(&staff.get("/submissions/2"));
    assert_eq!(key.len(), 3);
    let reference = staff.get(&format!("/assignments/1/preview?student={id}"));
    assert_ne!(right_answers(&reference), key);
    staff
        .get("/assignments/2/preview")
        .assert_says(200, "Depends on the student&#39;s own run");

    student.post("/assignments/1/request", &[("body", "Why no points?")]);
    assert_eq!(right_answers(&staff.get(&thread)), key);
    let mut viewer = site.sign_in("assistant", DEMO_PASSWORD);
    viewer.post("/courses/1/view-as", &[("login", "student-02")]);
    for client in [&mut student, &mut viewer] {
        for path in ["/submissions/2", &thread] {
            let page = client.get(path);
            assert!(right_answers(&page).is_empty() && !page.text().contains("ight answer"));
            assert!(!page.text().contains(&key[0]));
        }
    }

    // Typed in as they are shown, they earn every point.
    let log = student.get("/submissions/2/log").body;
    let names = ["answer.pendulum-poles", "answer.mt", "answer.rise-time"];
    let answers: Vec<_> = names
        .into_iter()
        .zip(key.iter().map(String::as_str))
        .collect();
    let sent = student.post_multipart("/assignments/1/submissions", &answers, Some(&log));
    let result = student.result(sent.header("location")).text();
    assert_eq!(result.matches("Correct.").count(), 3, "{key:?} {result}");

    edit(&mut staff, |toml| {
        let parts: Vec<&str> = toml.split("[[questions]]").collect();
        let reworded = parts[2].replace("What is the peak", "Find the peak");
        [parts[0], parts[3], &reworded, parts[1]].join("\n[[questions]]")
    });
    let page = staff.get("/submissions/2");
    page.assert_says(200, "edited after this run was graded");
    let unknown = "Unknown: the question was edited after grading";
    assert_eq!(right_answers(&page), [&key[0], unknown, &key[2]]);
}

#[test]
fn a_penalised_score_says_whether_it_is_before_or_after_the_penalty() {
    let site = Site::demo();
    let [mut student, mut staff] =
        ["student-01", "instructor"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    staff.post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    student.upload("/assignments/1/report", &pdf("late"));
    staff.post("/reports/1", &[("version", "1"), ("points0", "8")]);
    student.post("/assignments/1/request", &[("body", "Why?")]);
    let mut sql = site.sql();
    let id = sql.text("SELECT id FROM users WHERE login = 'student-01'");
    let thread = format!("/assignments/1/request?student={id}");
    let pages = [
        (false, "/submissions/1", "<span>before the late penalty"),
        (
            false,
            "/submissions/1",
            "54 / 110</strong> after the late penalty",
        ),
        (false, "/assignments/1", "before the penalty"),
        (
            false,
            "/assignments/1/report",
            "8 / 10 before the late penalty",
        ),
        (false, &thread, "54 / 110</strong> after the late penalty"),
        (true, &thread, "100 / 100</a> before the late penalty"),
        (
            true,
            "/submissions/1/review",
            "before the late penalty of 50%",
        ),
        (
            true,
            "/submissions/1/evidence",
            "before the late penalty of 50%",
        ),
        (true, "/assignments/1/reports", "before the penalty"),
        (
            true,
            "/reports/1",
            "<span class=\"advice\">before the late penalty",
        ),
    ];
    let mut clients = [student, staff];
    for (is_staff, path, _) in pages {
        let page = clients[usize::from(is_staff)].get(path).text();
        assert!(
            !page.contains("the late penalty") && !page.contains("the penalty"),
            "{path}"
        );
    }
    sql.run("UPDATE assignments SET due_at = now() - interval '23 hours', late_percent_per_day = 50, penalises_late_reports = true;
             UPDATE submissions SET received_at = now()");
    for (is_staff, path, words) in pages {
        clients[usize::from(is_staff)]
            .get(path)
            .assert_says(200, words);
    }
}

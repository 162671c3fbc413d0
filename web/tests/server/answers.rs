//! Numeric questions, and what a student's pages must keep back.

use upright_grader::lab::image;

use crate::support::{DEMO_PASSWORD, Site};

/// In the demo, assignment 2 is `rotor-id` and 3 is `pendulum-id`.
const HAND_IN: &str = "/assignments/2/submissions";

fn count(site: &Site) -> String {
    site.sql().text("SELECT count(*) FROM submissions JOIN variants ON variants.id = variant_id WHERE assignment_id = 2")
}

#[test]
fn a_bad_number_loses_nothing_and_a_stored_log_takes_new_answers() {
    let site = Site::demo();
    let mut student = site.sign_in("student-04", DEMO_PASSWORD);
    let log = student.post("/assignments/2/kit", &[]).body;
    let typed = [("answer.a", "77,5"), ("answer.b", "1,234")];
    let refused = student.post_multipart(HAND_IN, &typed, Some(&log));
    refused.assert_says(422, "thousands comma");
    let on_kit = student.post("/assignments/2/kit", &[("submit", "true")]);
    on_kit.assert_says(422, "thousands comma");
    assert_eq!(count(&site), "0");
    let page = student.get("/assignments/2");
    page.assert_says(200, "value=\"77,5\"");
    page.assert_says(200, "value=\"kept\" selected>run.txt");

    let mut hand_in = |fields: &[(&str, &str)]| {
        let reply = student.post_multipart(HAND_IN, fields, None);
        reply.header("location").to_owned()
    };
    let first = hand_in(&[("answer.b", "99"), ("log", "kept")]);
    assert_eq!(hand_in(&[("answer.b", " 99 "), ("log", "kept")]), first);
    student.result(&first).assert_says(200, ">2 / 100<");
    assert!(student.get(&format!("{first}/log")).body == log);

    student.save_reference_answers(2);
    assert_eq!(count(&site), "1");
    let earlier = [("log", first.rsplit('/').next().unwrap())];
    let second = student.post_multipart(HAND_IN, &earlier, None);
    student
        .result(second.header("location"))
        .assert_says(200, ">100 / 100<");
    student.get(&first).assert_says(200, "77,5");
    assert_eq!(count(&site), "2");

    let mut classmate = site.sign_in("student-05", DEMO_PASSWORD);
    classmate
        .post_multipart(HAND_IN, &earlier, None)
        .assert_says(422, "Choose a log");
}

/// The page without the tables under its plots, whose measured angles may hold any digits.
fn without_samples(page: &str) -> String {
    let parts = page
        .split("</figure>")
        .map(|part| match part.rfind("<figure") {
            Some(figure) => &part[..figure + part[figure..].find("<tbody").unwrap()],
            None => part,
        });
    parts.collect()
}

#[test]
fn identification_labs_do_not_show_what_they_ask_for() {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    let mut student = site.activate(&mut instructor, "student-01");
    let mut sql = site.sql();
    for (id, lab) in [(2, "rotor-id"), (3, "pendulum-id")] {
        let new = [("lab", lab), ("title", ""), ("accept_virtual", "true")];
        instructor.post("/courses/1/assignments", &new);
        instructor.post(&format!("/assignments/{id}/publish"), &[]);
    }
    sql.run(
        "UPDATE variants SET variant_json = jsonb_set(variant_json::jsonb, '{profile}',
         variant_json::jsonb->'profile' || '{\"a\": 0.4413, \"b\": 1.3579, \"c\": 0.8826}')",
    );
    let [rotor, pendulum] = [2, 3].map(|id| {
        let page = student.get(&format!("/assignments/{id}?reference=true"));
        let run = student.post(&format!("/assignments/{id}/kit"), &[("submit", "true")]);
        let path = run.header("location").to_owned();
        let result = student.result(&path);
        result.assert_says(200, "Not answered");
        let log = student.get(&format!("{path}/log"));
        (
            page.text() + &without_samples(&result.text()) + &log.text(),
            path,
        )
    });
    for coefficient in ["0.441", "1.357", "1.358", "0.882", "0.883"] {
        // Times in the log and coordinates in the plots may hold the same digits by chance.
        let mut words = rotor
            .0
            .lines()
            .filter(|line| !line.starts_with(|c: char| c.is_ascii_digit()));
        assert_eq!(words.find(|line| line.contains(coefficient)), None);
    }
    instructor
        .get(&pendulum.1)
        .assert_says(200, "A pendulum with");
    assert!(!pendulum.0.contains("A pendulum with"));
}

#[test]
fn instructions_and_downloads_follow_the_assignment() {
    let site = Site::demo();
    let mut student = site.sign_in("student-04", DEMO_PASSWORD);
    let (lift, block) = ("When the kit asks, lift", "/assignments/1/image?block=true");
    assert!(!student.get("/assignments/1").text().contains(lift));
    student.get("/assignments/5").assert_says(200, lift);
    student
        .get("/assignments/2")
        .assert_says(200, "It asks for no gains");
    assert_eq!(student.get(block).status, 404);

    site.sql().run(
        "UPDATE assignments SET spec_toml = E'own_code = true\\n'
         || replace(spec_toml, '[experiment]', E'[experiment]\\nbaud = 115200') WHERE id = 1",
    );
    let page = student.get("/assignments/1");
    page.assert_says(200, "Download config block");
    page.assert_says(200, "picocom -b 115200");
    let (block, own) = (
        student.get(block).body,
        student.get("/assignments/1/image").body,
    );
    let other = student.get("/assignments/2/image").body;
    assert!(block.len() < own.len() && image::transplant(&other, &block).unwrap() == own);
}

#[test]
fn the_fitted_kit_is_kept_back_while_another_lab_asks_for_it() {
    let site = Site::demo();
    let [mut student, mut staff] =
        ["student-01", "instructor"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    let page = student.get("/submissions/1");
    page.assert_says(200, "another lab asks you to measure them");
    assert!(!page.text().contains("Fitted"));
    staff.get("/submissions/1").assert_says(200, "Fitted");
    site.sql()
        .run("UPDATE assignments SET due_at = NULL, closes_at = now() WHERE id = 3");
    student.get("/submissions/1").assert_says(200, "Fitted");
}

#[test]
fn a_form_from_an_older_page_erases_nothing_and_hands_in_nothing_unseen() {
    let site = Site::demo();
    let mut student = site.sign_in("student-04", DEMO_PASSWORD);
    let saved = student.post(
        "/assignments/2/answers",
        &[("answer.a", "0,25"), ("answer.b", "1.5")],
    );
    saved.assert_says(200, "Read as 0.25");
    let old_page = [
        ("from_page", "true"),
        ("submit", "true"),
        ("answer.a", ""),
        ("was.a", ""),
        ("answer.b", "1.4"),
        ("was.b", "1.4"),
        ("answer.c", "0.5"),
        ("was.c", ""),
    ];
    let reply = student.post("/assignments/2/kit", &old_page);
    let page = student.get(reply.header("location"));
    for words in [
        "changed an answer on another page",
        "value=\"0,25\"",
        "value=\"1.5\"",
        "value=\"0.5\"",
        "3 of 9 saved",
    ] {
        page.assert_says(200, words);
    }
    assert_eq!(count(&site), "0");
}

#[test]
fn work_that_the_api_turns_away_erases_no_saved_answer() {
    let site = Site::demo();
    let mut student = site.sign_in("student-04", DEMO_PASSWORD);
    student.make_token();
    student.post("/assignments/2/answers", &[("answer.a", "0.25")]);
    site.sql()
        .run("UPDATE assignments SET due_at = NULL, closes_at = now() WHERE id = 2");
    let barred = student.post_multipart(
        &format!("/api/v1{HAND_IN}"),
        &[("answer.b", "1.5")],
        Some(b"log"),
    );
    assert_eq!(barred.status, 409);
    student
        .get("/assignments/2")
        .assert_says(200, "2 of 9 saved");
}

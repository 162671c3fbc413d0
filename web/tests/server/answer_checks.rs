//! The limit on feedback about answers.

use serde_json::Value;

use crate::support::{Client, DEMO_PASSWORD, Site, row_of};

/// In the demo, assignment 2 is `rotor-id`, whose run earns 2 points and answers 98.
const LAB: &str = "/assignments/2";

/// Runs the virtual kit, and returns the result's path once it is graded.
fn hand_in(student: &mut Client, answers: &[(&str, &str)]) -> String {
    let fields = [answers, &[("submit", "true")]].concat();
    let reply = student.post(&format!("{LAB}/kit"), &fields);
    let path = reply.header("location").to_owned();
    student.result(&path).assert_says(200, "Verified");
    path
}

/// A student who has used every check on guesses, and their instructor.
fn after_three_guesses() -> (Site, Client, Client) {
    let site = Site::demo();
    let [mut student, staff] =
        ["student-04", "instructor"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    for (guess, left) in [
        ("11", "You have 2 of 3"),
        ("12", "You have 1 of 3"),
        ("13", "no check left"),
    ] {
        let path = hand_in(&mut student, &[("answer.a", guess)]);
        student.get(&path).assert_says(200, "Not correct");
        student.get(LAB).assert_says(200, left);
    }
    (site, student, staff)
}

fn mark(staff: &mut Client) -> String {
    row_of(&staff.get(&format!("{LAB}/marks.csv")), "student-04").unwrap()["mark"].clone()
}

fn let_the_wait_end(site: &Site) {
    site.sql()
        .run("UPDATE submissions SET check_at = check_at - interval '200 hours'");
}

fn json(client: &mut Client, path: &str) -> Value {
    serde_json::from_slice(&client.get(&format!("/api/v1{path}")).body).unwrap()
}

#[test]
fn answers_beyond_the_last_check_count_but_nothing_shows_what_they_earn_until_their_time() {
    let (site, mut student, mut staff) = after_three_guesses();
    student.make_token();
    student.save_reference_answers(2);
    let path = hand_in(&mut student, &[]);
    assert_eq!(mark(&mut staff), "100");
    staff.get(&path).assert_says(200, ">100 / 100<");
    student.get(&path).assert_says(200, "Not checked yet.");
    for page in [&path, LAB, "/courses/1"] {
        let text = student.get(page).text();
        assert!(
            !text.contains("100 / 100")
                && !text.contains("Correct.")
                && !text.contains("number\">100<"),
            "{page}"
        );
    }
    let graded = json(&mut student, &path);
    assert_eq!(
        (
            &graded["submission"]["score"],
            &graded["submission"]["unchecked_answers"]
        ),
        (&Value::Null, &"waiting".into())
    );
    let questions = graded["report"]["questions"].as_array().unwrap();
    assert!(questions.len() == 9 && questions.iter().all(|row| row["score"] == 0.0));

    let_the_wait_end(&site);
    student.get(&path).assert_says(200, ">100 / 100<");
    student.get(LAB).assert_says(200, "100 / 100");
}

#[test]
fn of_the_answers_that_wait_together_only_the_last_earn_points_and_going_back_to_one_works() {
    let (site, mut student, mut staff) = after_three_guesses();
    student.save_reference_answers(2);
    let right = hand_in(&mut student, &[]);
    let caution = "will take their place";
    assert!(
        !student
            .get(&format!("{LAB}/bench/status"))
            .text()
            .contains(caution)
    );
    student
        .post(&format!("{LAB}/answers"), &[("answer.a", "14")])
        .assert_says(200, caution);
    student
        .get(&format!("{LAB}/bench/status"))
        .assert_says(200, caution);
    hand_in(&mut student, &[]);
    assert_eq!(mark(&mut staff), "97");
    student.get(&right).assert_says(200, "took their place");
    student.save_reference_answers(2);
    assert_ne!(hand_in(&mut student, &[]), right);
    assert_eq!(mark(&mut staff), "100");

    // A file that is refused takes nothing's place.
    let junk = student.post_multipart(
        &format!("{LAB}/submissions"),
        &[("answer.a", "15")],
        Some(b"junk"),
    );
    student.result(junk.header("location"));
    let_the_wait_end(&site);
    assert_eq!(mark(&mut staff), "100");
}

#[test]
fn right_answers_and_further_runs_use_no_check_and_an_instructor_can_lift_the_limit() {
    let (site, mut guesser, _) = after_three_guesses();
    let mut student = site.sign_in("student-05", DEMO_PASSWORD);
    hand_in(&mut student, &[]);
    student.save_reference_answers(2);
    hand_in(&mut student, &[]);
    student.get(LAB).assert_says(200, "You have 3 of 3");

    let log = guesser.post(&format!("{LAB}/kit"), &[]).body;
    let again = guesser.upload(&format!("{LAB}/submissions"), &[&log[..], b"\n"].concat());
    guesser
        .result(again.header("location"))
        .assert_says(200, "Not correct");
    let waiting = hand_in(&mut guesser, &[("answer.a", "14")]);
    guesser.get(&waiting).assert_says(200, "Not checked yet.");
    site.sql().run("UPDATE assignments SET spec_toml = E'answer_checks = \"unlimited\"\\n' || spec_toml WHERE id = 2");
    guesser.get(&waiting).assert_says(200, "Not correct");
}

#[test]
fn waiting_answers_are_checked_by_the_due_date() {
    let (site, mut student, _) = after_three_guesses();
    let mut sql = site.sql();
    sql.run("UPDATE assignments SET due_at = now() + interval '1 hour' WHERE id = 2");
    hand_in(&mut student, &[("answer.a", "14")]);
    assert_eq!(
        sql.text(
            "SELECT max(check_at) = (SELECT due_at FROM assignments WHERE id = 2) FROM submissions"
        ),
        "true"
    );
}

#[test]
fn late_answers_do_not_replace_those_on_time_even_if_the_deadline_moves_afterwards() {
    let (site, mut student, mut staff) = after_three_guesses();
    student.save_reference_answers(2);
    hand_in(&mut student, &[]);
    let mut sql = site.sql();
    sql.run("UPDATE assignments SET due_at = now(), late_percent_per_day = 50 WHERE id = 2");
    hand_in(&mut student, &[("answer.a", "14")]);
    assert_eq!(mark(&mut staff), "100");
    sql.run("UPDATE assignments SET due_at = now() + interval '1 day' WHERE id = 2");
    assert_eq!(mark(&mut staff), "100");
}

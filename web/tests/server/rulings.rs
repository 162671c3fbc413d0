//! A ruling belongs to the run, whatever file carries it.

use std::io::Write;

use crate::support::{Client, Site, exported_row, with_a_gap};

fn status(student: &mut Client, log: &[u8]) -> (String, &'static str) {
    let result = student.submit(log);
    (result.clone(), status_of(student, &result))
}

fn status_of(client: &mut Client, result: &str) -> &'static str {
    let page = client.result(result).text();
    let summary = page
        .split("class=\"summary\"")
        .nth(1)
        .unwrap()
        .split("</p>")
        .next()
        .unwrap();
    let labels = [
        "Verified",
        "Held for review",
        "Cleared by staff",
        "Not counted",
    ];
    labels
        .into_iter()
        .find(|label| summary.contains(label))
        .unwrap()
}

fn decide(staff: &mut Client, result: &str, ruling: &str, seen: &str) {
    let reply = staff.post(
        &format!("{result}/decisions"),
        &[("ruling", ruling), ("note", "Seen"), ("seen", seen)],
    );
    assert_eq!(reply.status, 303, "{}", reply.text());
}

fn without_line(log: &[u8], number: usize) -> Vec<u8> {
    let mut lines: Vec<&[u8]> = log.split_inclusive(|&byte| byte == b'\n').collect();
    lines.remove(number);
    lines.concat()
}

#[test]
fn an_upheld_run_stays_upheld_in_any_file_from_anyone_in_the_group_until_it_is_cleared() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class("login,group\nstudent-01,Red\nstudent-02,Red\n", "group");
    let [mut author, mut mate] =
        ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut author, "student-01");
    let (before, _) = status(&mut author, &without_line(&log, 4000));
    let (first, _) = status(&mut author, &log);
    decide(&mut staff, &first, "upheld", "0");
    assert_eq!(status_of(&mut author, &before), "Not counted");

    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(&log).unwrap();
    let unix = String::from_utf8(log.clone())
        .unwrap()
        .replace('\r', "")
        .into_bytes();
    for file in [
        [&log[..], b"\n"].concat(),
        unix,
        packed.finish().unwrap(),
        without_line(&log, 5000),
        with_a_gap(&log),
    ] {
        assert_eq!(status(&mut mate, &file).1, "Not counted");
    }
    assert_eq!(exported_row(&mut staff, "student-02")["mark"], "");
    staff
        .get("/submissions/3/review")
        .assert_says(200, "for another file of this same run");

    // The mate's virtual kit is another, so the same gains give a new run.
    let fresh = site.good_log(&mut mate, "student-02");
    assert_eq!(status(&mut mate, &fresh).1, "Verified");
    decide(&mut staff, "/submissions/3", "cleared", "1");
    let statuses =
        [&*first, &before, "/submissions/7"].map(|result| status_of(&mut author, result));
    assert_eq!(
        statuses,
        ["Cleared by staff", "Verified", "Held for review"]
    );
}

#[test]
fn clearing_covers_only_what_staff_saw_and_upholding_a_copy_never_touches_its_source() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_class("login\nstudent-01\nstudent-02\n", "student");
    let [mut author, mut copier] =
        ["student-01", "student-02"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut author, "student-01");
    let (copy, _) = status(&mut copier, &log);
    decide(&mut staff, &copy, "upheld", "0");
    let (sound, verdict) = status(&mut author, &log);
    assert_eq!(verdict, "Verified");

    let damaged = with_a_gap(&log);
    let (held, _) = status(&mut author, &damaged);
    decide(&mut staff, &held, "cleared", "0");
    assert_eq!(
        status(&mut author, &[&damaged[..], b"\n"].concat()).1,
        "Cleared by staff"
    );
    assert_eq!(
        status(&mut author, &without_line(&damaged, 4000)).1,
        "Held for review"
    );
    decide(&mut staff, &held, "upheld", "2");
    assert_eq!(status_of(&mut author, &sound), "Verified");
    assert_eq!(
        status(&mut author, &[&log[..], b"\n"].concat()).1,
        "Verified"
    );
}

#[test]
fn a_ruling_reaches_a_newcomer_to_the_group_but_never_the_group_that_was_copied() {
    let site = Site::serve(&[]);
    let roster = "login,group\nstudent-01,Red\nstudent-02,Red\nstudent-03,Blue\nstudent-04,Blue\n";
    let mut staff = site.set_up_class(roster, "group");
    let [mut red, mut leaver, mut blue, mut newcomer] =
        ["student-01", "student-02", "student-03", "student-04"]
            .map(|login| site.activate(&mut staff, login));
    let (reds, blues) = (
        site.good_log(&mut red, "student-01"),
        site.good_log(&mut blue, "student-03"),
    );
    for log in [&reds, &blues] {
        let (result, _) = status(&mut red, log);
        decide(&mut staff, &result, "upheld", "0");
    }
    staff.upload(
        "/courses/1/roster",
        b"login,group\nstudent-02,Blue\nstudent-04,Red\n",
    );
    assert_eq!(status(&mut newcomer, &reds).1, "Not counted");
    assert_eq!(status(&mut leaver, &blues).1, "Verified");
    for login in ["student-02", "student-03"] {
        assert_eq!(exported_row(&mut staff, login)["standing"], "final");
    }
}

#[test]
fn a_sound_log_that_follows_an_upheld_damaged_one_goes_back_to_staff() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_course();
    let mut student = site.activate(&mut staff, "student-01");
    let log = site.good_log(&mut student, "student-01");
    let (damaged, _) = status(&mut student, &with_a_gap(&log));
    decide(&mut staff, &damaged, "upheld", "0");
    let (sound, verdict) = status(&mut student, &log);
    assert_eq!(verdict, "Held for review");
    assert_eq!(
        exported_row(&mut staff, "student-01")["standing"],
        "pending"
    );
    let case = staff.get(&format!("{sound}/review"));
    case.assert_says(200, "Review (1 waiting)");
    case.assert_says(200, "It may be the undamaged original");
    decide(&mut staff, &damaged, "cleared", "1");
    assert_eq!(status_of(&mut student, &sound), "Verified");
    decide(&mut staff, &damaged, "upheld", "2");
    decide(&mut staff, &sound, "cleared", "0");
    assert_eq!(status_of(&mut student, &sound), "Cleared by staff");
    assert_eq!(status_of(&mut student, &damaged), "Not counted");
}
